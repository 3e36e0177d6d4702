"""The compiled likelihood, against finite differences, plain loops and other packages."""

import math

import numpy as np
import pytest
from gradients import assert_gradient_matches
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import reference, sp500
from scipy import special, stats
from textbook import coordinates, log_likelihood, objective_at

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.volatility.kernels.beta_t import beta_t_forward
from tailcast.models.volatility.kernels.convolution import LAGS, convolve, convolve_backward
from tailcast.models.volatility.kernels.likelihood import objective

COMMON = {"mu": 0.03, "ar1": 0.3, "ar2": -0.2, "ar3": 0.1, "ma1": -0.25, "ma2": 0.15, "nu": 6.5, "xi": 0.85}
SHORT = {"omega": 0.03, "alpha": 0.06, "gamma": 0.1, "beta": 0.85}
ORDERS = {"omega": 0.03, "alpha1": 0.04, "alpha2": 0.05, "gamma1": 0.6, "gamma2": -0.3, "beta1": 0.5, "beta2": 0.35}
LONG = {"omega": 0.04, "phi": 0.2, "d": 0.45, "beta": 0.55}
CASES = {
    "garch-normal": SHORT,
    "garch10-t": ORDERS | {"omega": 1.0},
    "ar1-gjr-t": SHORT,
    "arma32-aparch22-skewt": ORDERS | {"delta": 1.4},
    "arma32-aparch22-t": ORDERS | {"delta": 1.4},
    "arma01-aparch-t": SHORT | {"delta": 0.6},
    "figarch-skewt": LONG,
    # These weights turn negative, so the penalty is in play.
    "figarch-t": {"omega": 0.3, "phi": 0.8, "d": 0.2, "beta": 0.7},
    "ar2-fiaparch-t": LONG | {"gamma": 0.5, "delta": 1.3},
    "fiaparch-normal": LONG | {"gamma": -0.3, "delta": 0.7},
    "hygarch-t": LONG | {"alpha": 0.9},
    "arma11-betat2-t": {"omega": 0.1, "phi1": 0.99, "phi2": 0.9, "kappa1": 0.03, "kappa2": 0.01, "kappa3": 0.04},
    "ewma-skewt": {},
}


@pytest.mark.parametrize("name", CASES)
def test_gradient(name):
    check_gradient(name, 2300)


def check_gradient(name, days):
    spec = parse_model(name).specification
    x, free = coordinates(spec, COMMON | CASES[name]), np.less(*spec.bounds)

    def of_free(values, sample, gradient):
        full, slopes = x.copy(), np.empty(x.size)
        full[free] = values
        value = objective(full, sample, slopes)
        gradient[:] = slopes[free]
        return value

    assert_gradient_matches(of_free, x[free], spec.sample(sp500()[:days]))


def plain_shocks(params, returns, p, q):
    deviations, shocks = returns - params["mu"], np.zeros(returns.size)
    for t in range(returns.size):
        shocks[t] = deviations[t] - sum(params[f"ar{i}"] * deviations[t - i] for i in range(1, min(p, t) + 1))
        shocks[t] -= sum(params[f"ma{j}"] * shocks[t - j] for j in range(1, min(q, t) + 1))
    return shocks


def plain_sigma(form, p, shocks):
    delta = p.get("delta", 2.0)
    if form == "betat2":
        sigma, slow, fast = [], 0.0, 0.0
        for shock in shocks:
            sigma.append(math.exp(p["omega"] + slow + fast))
            z = shock / sigma[-1]
            u = (p["nu"] + 1) * z**2 / (p["nu"] - 2 + z**2) - 1
            slow = p["phi1"] * slow + p["kappa1"] * u
            fast = p["phi2"] * fast + p["kappa2"] * u + p["kappa3"] * np.sign(-z) * (u + 1)
        return np.array(sigma)
    if form == "aparch22":
        news = [(np.abs(shocks) - p[f"gamma{i}"] * shocks) ** delta for i in (1, 2)]
        levels = [np.mean(shocks**2) ** (delta / 2)] * 2
        for t in range(shocks.size):
            past = [news[i][t - 1 - i] if t > i else news[i].mean() for i in (0, 1)]
            carried = p["beta1"] * levels[-1] + p["beta2"] * levels[-2]
            levels.append(p["omega"] + p["alpha1"] * past[0] + p["alpha2"] * past[1] + carried)
        return np.array(levels[2:]) ** (1 / delta)
    lags = np.arange(1001)
    difference = p.get("alpha", 1.0) * special.binom(p["d"], lags) * (-1.0) ** lags
    difference[0] = 1
    weights = -np.convolve(np.convolve(difference, [1, -p["phi"]]), p["beta"] ** lags)[1:1001]
    news = (np.abs(shocks) - p.get("gamma", 0.0) * shocks) ** delta
    filtered = np.convolve(np.append(np.full(1000, news.mean()), news[:-1]), weights, "valid")
    return (p["omega"] / (1 - p["beta"]) + filtered) ** (1 / delta)


@pytest.mark.parametrize("name", ["arma32-aparch22-t", "ar2-fiaparch-t", "hygarch-t", "arma11-betat2-t"])
def test_the_likelihood_is_that_of_the_textbook_equations(name):
    model, params, returns = parse_model(name), COMMON | CASES[name], sp500()[:1300]
    shocks = plain_shocks(params, returns, model.mean.p, model.mean.q)
    scale = plain_sigma(model.recursion.name, params, shocks) * math.sqrt(1 - 2 / params["nu"])
    expected = stats.t.logpdf(shocks, params["nu"], scale=scale).sum()
    assert log_likelihood(model, params, returns) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("shock", [0.0, 1e-200, 60.0, -1e8, 1e150, 1e200, np.inf, np.nan])
@pytest.mark.parametrize(
    ("x", "nu"),
    [
        ([-0.1, 0.995, 0.92, 0.02, 0.04, 0.02], 6.0),
        ([5.0, 0.9999, 0.99, 0.5, 0.5, 0.0], 2.1),
        ([-5.0, 0.0, 0.0, 0.0, 0.5, -0.5], 1000.0),
        ([0.0, 0.9, 0.5, 0.5, 0.5, 0.5], 1000.0),
    ],
)
def test_beta_t_follows_its_equations_at_the_bounds_and_past_any_shock(x, nu, shock):
    shocks = np.insert(sp500()[:300], 200, shock)
    slow, fast, variance = np.empty((3, shocks.size + 1))
    beta_t_forward(np.array(x), nu, shocks, slow, fast, variance)
    omega, phi1, ratio, kappa1, both, kappa3 = x
    # Each day is checked from the one before, since at such parameters the filter can be chaotic.
    with np.errstate(all="ignore"):
        score = (nu + 1) * (shocks**2 / ((nu - 2) * variance[:-1] + shocks**2))
        next_fast = phi1 * ratio * fast[:-1] + (both - kappa1) * (score - 1) - kappa3 * np.sign(shocks) * score
        np.testing.assert_allclose(variance, np.exp(2 * (omega + slow + fast)), rtol=1e-12)
    np.testing.assert_allclose(slow, np.append(0, phi1 * slow[:-1] + kappa1 * (score - 1)), rtol=1e-13, atol=1e-13)
    np.testing.assert_allclose(fast, np.append(0, next_fast), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("shock", [0.0, -300.0])
@pytest.mark.parametrize("days", [2, 999, 1048, 1049, 2097])
@pytest.mark.parametrize(
    "params",
    [
        LONG | {"gamma": 0.5, "delta": 1.3},
        {"omega": 1e-3, "phi": 0.0, "d": 1.0, "beta": 0.999, "gamma": -0.9999, "delta": 1.0},
        {"omega": 5.0, "phi": 0.9, "d": 0.0, "beta": 0.0, "gamma": 0.9999, "delta": 4.0},
    ],
)
def test_long_memory_follows_its_equations_at_the_bounds_and_at_any_length(params, days, shock):
    spec, returns = parse_model("fiaparch-t").specification, np.insert(sp500()[: days - 1], days // 2, shock)
    params = params | {"mu": 0.03, "nu": 6.5}
    levels = spec.filter(coordinates(spec, params), returns, days).variance[:-1] ** (params["delta"] / 2)
    expected = plain_sigma("fiaparch", params, returns - 0.03) ** params["delta"]
    # A Fourier transform's error is a share of the largest number in it.
    largest = (2 * np.abs(returns).max()) ** params["delta"]
    np.testing.assert_allclose(levels, expected, rtol=1e-11, atol=1e-14 * largest)


@pytest.mark.parametrize("days", [2, 1048, 1049, 1050])
def test_the_gradient_of_long_memory_where_a_block_ends(days):
    check_gradient("ar2-fiaparch-t", days)


@pytest.mark.parametrize("name", ["gjr-t", "fiaparch-t", "betat2-t", "figarch-skewt", "garch-normal"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e200])
def test_a_return_that_is_no_number_gives_no_likelihood(name, bad):
    spec = parse_model(name).specification
    x = np.array([0.0, *spec.recursion.starts()[0], 0.125, 0.0])
    assert not np.isfinite(objective_at(x, spec.sample(np.insert(sp500()[:1500], 1200, bad))))


@settings(max_examples=20, deadline=None)
@given(st.integers(1, 5000))
def test_the_convolution_and_its_derivatives_are_exact_at_any_size(days):
    series, weights, pull = map(np.random.default_rng(days).standard_normal, (days, LAGS, days))
    out = np.zeros(days)
    by_series, by_weight = convolve_backward(convolve(series, weights, out), pull)
    later = np.append(pull, np.zeros(LAGS - 1))
    np.testing.assert_allclose(out, np.convolve(series, weights)[:days], atol=1e-10)
    np.testing.assert_allclose(by_series, np.correlate(later, weights), atol=1e-10)
    np.testing.assert_allclose(by_weight, np.correlate(later, series), atol=1e-10)


def ours(entry):
    """Return the model and the parameters of a peer's entry, under our names."""
    form = entry["model"].lower()
    form = {"sgarch": "garch", "gjrgarch": "gjr", "figarch_power_1": "fiaparch"}.get(form, form)
    distribution = {"norm": "normal", "std": "t", "sstd": "skewt"}.get(entry["distribution"], entry["distribution"])
    names = {"shape": "nu", "skew": "xi"}
    params = {names.get(name, name.rstrip("[1]")): value for name, value in entry["parameters"].items()}
    return parse_model(f"{form}-{distribution}"), params | ({"delta": 1.0} if form == "fiaparch" else {})


def peers_fits():
    return [entry for peer in ("arch", "rugarch", "fGarch") for entry in reference("garch")[peer]["fits"]]


def test_the_peers_likelihoods_are_matched_from_their_first_sigma():
    returns, entries = sp500(), [*reference("garch")["arch"]["at_fixed_parameters"], *peers_fits()]
    assert len(entries) > 25
    for entry in entries:
        model, params = ours(entry)
        spec, delta = model.specification, params.get("delta", 2.0)
        x, (first, _, last) = coordinates(spec, params), entry["sigma_first_second_last"]
        # The first σ^δ is linear in the pre-sample value.
        one, two = (spec.filter(x, returns, returns.size, value).variance[0] ** (delta / 2) for value in (1.0, 2.0))
        presample = 1 + (first**delta - one) / (two - one)
        tolerance = 1e-6 if delta >= 1 else 1e-3
        assert -objective_at(x, spec.sample(returns, presample)) == pytest.approx(entry["loglik"], abs=tolerance), entry
        assert spec.filter(x, returns, returns.size, presample).variance[-2] == pytest.approx(last**2, rel=tolerance)


def test_no_optimum_of_a_peer_is_higher_under_our_likelihood():
    for entry in peers_fits():
        model, params = ours(entry)
        assert tc.fit(sp500(), model.name).loglik > log_likelihood(model, params, sp500()) - 1e-6, entry
