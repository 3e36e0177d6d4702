"""The kernels, against ACDm, finite differences, and the printed equations written out plainly."""

import math
from itertools import product

import numpy as np
import pytest
from gradients import assert_gradient_matches
from samples import reference, sp500
from scipy import special, stats

import tailcast as tc
from tailcast.models.acdpot.kernels.densities import BURR, GENGAMMA, duration_terms
from tailcast.models.acdpot.kernels.likelihood import SHAPE, SIGMA, XI, W, objective
from tailcast.models.acdpot.kernels.recursions import LOG_PSI, expected_path
from tailcast.models.acdpot.parts import DISTRIBUTIONS, MEANS, SCALES
from tailcast.models.acdpot.structure import Structure
from tailcast.models.acdpot.waiting import Waiting

RANDOM = np.random.default_rng(0)
DURATIONS, EXCESSES = RANDOM.geometric(0.12, 120).astype(float), RANDOM.exponential(size=121)


def inner_point(structure):
    """Return an x at which no free parameter is idle."""
    x = structure.starts(8.0)[1]
    return np.clip(x + np.random.default_rng(1).uniform(0.01, 0.05, x.size), *structure.bounds)


def scipy_distribution(distribution, params, psi):
    if distribution == "burr":
        k, gamma2 = params["k"], params["gamma2"]
        frozen = stats.burr12(k, 1 / gamma2)
    elif distribution == "gengamma":
        frozen = stats.gengamma(params["q"] ** -2, params["q"] / params["sigma"])
    else:
        frozen = stats.weibull_min(params.get("k", 1.0))
    return frozen.dist(*frozen.args, scale=psi / frozen.mean())


def plain_psi(structure, params, x):
    def lags(name, count):
        return [params[name]] if name in params else [params[f"{name}{lag + 1}"] for lag in range(count)]

    psi = [x.mean()]
    for i in range(x.size):
        total = params["w"]
        for lag, a in enumerate(lags("a", structure.p)):
            past = max(i - lag, 0)
            ratio = x[past] / psi[past]
            if structure.mean == "boxcox":
                total += a * special.boxcox(ratio, params["delta"])
            elif structure.mean == "exacd":
                total += a * ratio + lags("delta", structure.p)[lag] * abs(ratio - 1)
            else:
                total += a * (x[past] if structure.mean == "acd" else math.log(x[past]))
        for lag, b in enumerate(lags("b", structure.q)):
            total += b * (psi[max(i - lag, 0)] if structure.mean == "acd" else math.log(psi[max(i - lag, 0)]))
        psi.append(total if structure.mean == "acd" else math.exp(total))
    return np.array(psi)


def plain_scales(scale, params, x, y, psi, unit):
    omega, beta1, beta2, beta3 = (params.get(name) for name in ("omega", "beta1", "beta2", "beta3"))
    times, scales = np.append(0, np.cumsum(x)), [y.mean()]
    forms = {
        "constant": lambda i: beta1,
        "linear": lambda i: omega + beta1 * y[i] + beta2 / psi[i],
        "poly": lambda i: omega + beta1 * y[i] + beta2 / psi[i] ** beta3,
        "hawkes": lambda i: omega + beta1 * (1 + beta2 * y[: i + 1]) @ np.exp(-beta3 * (times[i + 1] - times[: i + 1])),
        "ard": lambda i: omega + beta1 * scales[i] + beta2 / x[i] ** beta3,
        "power": lambda i: omega + beta1 * y[i] + unit * psi[i] ** -beta2,
    }
    for i in range(x.size):
        scales.append(forms[scale](i))
    return np.array(scales[1:])


ALL = [Structure(*parts) for parts in product(MEANS, DISTRIBUTIONS, SCALES, (False, True))]
ORDERS = [Structure(mean, "burr", "poly", False, p, q) for mean in MEANS for p, q in ((2, 1), (1, 2), (3, 2), (2, 3))]


def test_every_gradient():
    for structure in ALL + ORDERS:
        assert_gradient_matches(objective, inner_point(structure), structure.events(DURATIONS, EXCESSES, 4.0), 1e-4)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize(
    ("distribution", "shape"), [*product(("burr", "gengamma"), (0.0, 5e-4, 0.005, 0.9)), ("gengamma", 2.0)]
)
def test_gradients_at_the_limits_of_the_distributions(distribution, shape, discrete):
    structure = Structure("boxcox", distribution, "linear", discrete)
    x = inner_point(structure)
    x[SHAPE], x[XI], x[-1] = shape, 0.0, 0.0
    assert_gradient_matches(objective, x, structure.events(DURATIONS, EXCESSES, 4.0))


def test_every_likelihood_is_that_of_the_printed_equations():
    unit = 1.7
    for structure in ALL + ORDERS:
        x = inner_point(structure)
        params = {shown.name: shown.value for shown in structure.shown(x, unit, 4.0)}
        psi = plain_psi(structure, params, DURATIONS)[:-1]
        distribution = scipy_distribution(structure.distribution, params, psi)
        waits = (
            np.log(distribution.sf(DURATIONS - 1) - distribution.sf(DURATIONS))
            if structure.discrete
            else distribution.logpdf(DURATIONS)
        )
        scales = plain_scales(structure.scale, params, DURATIONS, EXCESSES, psi, unit)
        plain = waits.sum() + stats.genpareto.logpdf(EXCESSES[1:], params["xi"], scale=scales).sum()
        ours = -objective(x, structure.events(DURATIONS, EXCESSES / unit, 4.0), np.empty(x.size))
        assert ours - DURATIONS.size * math.log(unit) == pytest.approx(plain, abs=1e-4), structure.name


def test_a_nested_model_is_a_point_of_the_wider_one():
    for outer in ALL + ORDERS + [Structure(p=2, q=2)]:
        for inner in outer.nested:
            x = inner_point(inner)
            wide = outer.embed(inner, x, 4.0)
            narrow = objective(x, inner.events(DURATIONS, EXCESSES, 4.0), np.empty(x.size))
            same = objective(wide, outer.events(DURATIONS, EXCESSES, 4.0), np.empty(wide.size))
            assert same == pytest.approx(narrow, abs=1e-3), (outer.name, inner.name)


@pytest.mark.parametrize(("sigma", "shape"), list(product((0.4, 1.1, 3.0), (0.0, 0.3, 0.9))))
@pytest.mark.parametrize("distribution", ["burr", "gengamma"])
def test_whole_days_are_integrated_accurately(distribution, sigma, shape):
    days = np.array([1.0, 2, 3, 4, 9, 30])
    events, log_psi = (
        Structure(distribution=distribution, discrete=True).events(days, np.ones(7), 4.0),
        np.full(6, math.log(5)),
    )
    waiting = Waiting(events.form.distribution, sigma, shape, True)
    exact = waiting.log_survival(days - 1, log_psi) + np.log(waiting.chance(days, log_psi))
    np.testing.assert_allclose(-duration_terms(sigma, shape, events, log_psi)[0], exact, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize(
    ("distribution", "params", "sigma", "shape"),
    [
        ("weibull", {"k": 0.8}, 1.25, 0.0),
        ("burr", {"k": 2.0, "gamma2": 1.2}, 0.5, 0.6),
        ("gengamma", {"sigma": 1.1, "q": 0.1}, 1.1, 0.1),
        ("gengamma", {"sigma": 1.1, "q": 1.4}, 1.1, 1.4),
        ("gengamma", {"sigma": 0.9, "q": 0.02}, 0.9, 0.02),
    ],
)
def test_tomorrows_chance_matches_scipy(distribution, params, sigma, shape):
    waits, peer, log_psi = np.array([1.0, 3, 40]), scipy_distribution(distribution, params, 8.0), np.log([8.0] * 3)
    continuous = Waiting(DISTRIBUTIONS[distribution].code, sigma, shape, False)
    np.testing.assert_allclose(continuous.chance(waits, log_psi), 1 - np.exp(-peer.pdf(waits) / peer.sf(waits)))
    whole = continuous._replace(discrete=True).chance(waits, log_psi)
    np.testing.assert_allclose(whole, 1 - peer.sf(waits) / peer.sf(waits - 1))


def test_the_chance_is_smooth_down_to_the_log_normal_and_holds_after_any_wait():
    waits, log_psi = np.array([1.0, 5, 300]), np.log([8.0] * 3)
    peer = stats.lognorm(1.1, scale=8 * math.exp(-(1.1**2) / 2))
    limit, under, over = (Waiting(GENGAMMA, 1.1, q, False).chance(waits, log_psi) for q in (0.0, 4.9999e-3, 5.0001e-3))
    np.testing.assert_allclose(limit, 1 - np.exp(-peer.pdf(waits) / peer.sf(waits)))
    np.testing.assert_allclose(under, over, rtol=1e-4)
    for distribution, discrete in product(
        (Waiting(BURR, 1.0, 0.0, False), Waiting(GENGAMMA, 1.0, 1.0, False)), (False, True)
    ):
        np.testing.assert_allclose(
            distribution._replace(discrete=discrete).chance(np.array([2e4]), log_psi), -math.expm1(-1 / 8)
        )


def from_acdm(entry):
    """Return the structure and x of one of ACDm's models."""
    given = entry["parameters"]
    w, a, b, delta = given["omega"], given["alpha1"], given["beta1"], given.get("delta1", 0.0)
    mean, recursion = {
        "ACD": ("acd", [w, a, b, 0]),
        "LACD1": ("log", [w, a, b, 0]),
        "LACD2": ("boxcox", [w + a, a, b, 1]),
        "BCACD": ("boxcox", [w + a, a * delta, b, delta]),
        "EXACD": ("exacd", [w + a, a - delta, b, a + delta]),
    }[entry["model"]]
    distribution, kappa, gamma = entry["distribution"], given.get("kappa", 1.0), given.get("gamma", 1.0)
    shape = {"burr": [1 / kappa, given.get("sigma2", 0) / kappa], "gengamma": [kappa**-0.5 / gamma, kappa**-0.5]}
    x = np.array([*shape.get(distribution, [1 / gamma, 0]), 0, 1, 0, 0, 1, *recursion], dtype=float)
    return Structure(mean, distribution.replace("exponential", "exp"), "constant"), x


def duration_loglik(events, x):
    return -duration_terms(x[SIGMA], x[SHAPE], events, expected_path(x[W:], events)[LOG_PSI])[0].sum()


def test_duration_likelihoods_match_acdm_at_fixed_parameters():
    entries = [entry for entry in reference("acd")["loglik_at_fixed_parameters"] if entry["model"] != "BACD"]
    losses = -sp500()
    durations = np.diff(np.flatnonzero(losses > np.quantile(losses, 0.9))).astype(float)
    assert len(entries) == 20
    for entry in entries:
        structure, x = from_acdm(entry)
        events = structure.events(durations, np.ones(durations.size + 1), 5.0)
        unrounded = events._replace(form=events.form._replace(rounding=1e-12))
        assert duration_loglik(unrounded, x) == pytest.approx(entry["loglik"], abs=1e-8), entry
        assert duration_loglik(events, x) == pytest.approx(entry["loglik"], abs=1e-4), entry


def test_fits_reach_acdms_and_have_its_standard_errors():
    for entry in reference("acd")["fits"]:
        if entry["model"] in ("BACD", "LACD2"):
            continue
        fit = tc.fit(sp500(), from_acdm(entry)[0].name)
        fitted = fit.estimate.state.fitted
        assert duration_loglik(fitted.events, fitted.optimum.x) > entry["loglik"] - 1e-3, entry
        if entry["model"] == "ACD" and entry["status"] == "converged":
            for ours, theirs in {"w": "omega", "a": "alpha1", "b": "beta1"}.items():
                assert fit.params[ours] == pytest.approx(entry["parameters"][theirs], rel=1e-3)
                assert fit.std_errors[ours] == pytest.approx(entry["standard_errors"][theirs], rel=0.02)
