"""Fits: names, the grid, the papers' sample, known parameters, and bad input."""

from datetime import date
from functools import cache

import numpy as np
import pytest
from acd_events import draw_events
from samples import dated, shared_returns, sp500

import tailcast as tc
from tailcast.models.acdpot.family import FAMILY
from tailcast.models.acdpot.fitting import fit_events, fitted_errors
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.window import Window

DEFAULT = "acdpot-log-gengamma-linear"


@cache
def dax():
    return shared_returns("papers/dax_weekdays.csv", end=date(2008, 1, 18))


@pytest.mark.parametrize(
    ("alias", "name"),
    [
        ("gLog-ACD2", DEFAULT),
        ("bEXACDl", "acdpot-exacd-burr-linear"),
        ("gBCACDe", "acdpot-boxcox-gengamma-power"),
        ("bACDu", "acdpot-acd-burr-constant"),
        ("gACD5-discrete", "acdpot-acd-gengamma-ard-discrete"),
        ("acdpot-acd11-exp-hawkes", "acdpot-acd-exp-hawkes"),
        ("ACDPOT-log12-weibull-poly", "acdpot-log12-weibull-poly"),
    ],
)
def test_names(alias, name):
    assert parse_model(alias) == parse_model(name)
    assert parse_model(alias).name == name


@pytest.mark.parametrize("name", ["acdpot-log-gengama-linear", "gACD6", "acdpot-acd01-exp-ard", "acdpot-log-burr"])
def test_a_wrong_name_gets_the_nearest(name):
    with pytest.raises(tc.InputError, match="Did you mean"):
        parse_model(name)


def test_the_grid_has_each_model_in_both_likelihoods():
    kinds = [parse_model(name).likelihood_kind for name in set(FAMILY.grid)]
    assert (kinds.count("continuous"), kinds.count("discrete")) == (96, 96)


@pytest.mark.parametrize("sample", ["dax", "short", "independent"])
def test_the_grid_converges_and_no_model_is_below_one_that_it_nests(sample):
    if sample == "dax":
        returns, names = dax()["ret"].to_numpy().copy(), FAMILY.grid[:96]
    else:
        returns = sp500()[:600] if sample == "short" else np.random.default_rng(2).standard_t(4, 1000)
        names = FAMILY.grid
    fits = {model.structure: model.estimate(Window(returns), Target(), None) for model in map(parse_model, names)}
    for outer, fit in fits.items():
        assert fit.converged, outer.name
        assert all(fit.loglik > fits[inner].loglik - 0.05 for inner in outer.nested), outer.name


def test_the_papers_dax_sample():
    for name, loglik in {"gLog-ACD2": -1870.01, "gLog-ACD3": -1867.43, "gACD3": -1867.87, "bACD4": -1867.02}.items():
        assert loglik - 0.005 <= tc.fit(dax(), name).loglik < loglik + 2
    fit = tc.fit(dax(), "gLog-ACD2")
    known = {
        "w": 0.153,
        "a": 0.13,
        "b": 0.832,
        "sigma": 1.06,
        "xi": 0.025,
        "omega": 0.28,
        "beta1": 0.063,
        "beta2": 4.77,
    }
    assert {name: fit.params[name] for name in known} == pytest.approx(known, rel=0.02)
    assert fit.on_bound == ["q"]
    assert fit.std_errors["q"] is None
    assert fit.bic == pytest.approx(9 * np.log(470) - 2 * fit.loglik)


def test_the_dax_backtest_of_2008():
    returns = shared_returns("papers/dax_weekdays.csv")
    forecasts = tc.roll(returns, "gACD2", "2008-01-20", "2009-01-16", "expanding", levels=[0.95, 0.99, 0.999])
    violations = forecasts.filter(forecasts["loss"] > forecasts["var"])["level"].to_list()
    assert [violations.count(level) for level in (0.95, 0.99, 0.999)] == [25, 6, 1]


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        # σ, the shape, ξ; ω and the scale's three; w, a, b and d, all as the kernels hold them.
        ("acd-exp-constant", [1, 0, 0.2, 0.7, 0, 0, 1, 1.0, 0.15, 0.75, 0]),
        ("acd-burr-hawkes", [0.7, 0.3, 0.1, 0.4, 0.08, 0.06, 0.1, 1.0, 0.15, 0.75, 0]),
        ("log-gengamma-linear", [1.0, 0.4, 0.1, 0.3, 0.1, 0.5, 1, 0.25, 0.13, 0.92, 0]),
        ("boxcox-gengamma-poly", [0.9, 0.6, 0.05, 0.4, 0.1, 0.6, 2, 0.25, 0.2, 0.9, 0.6]),
        ("exacd-weibull-ard", [0.8, 0, 0.1, 0.15, 0.5, 0.4, 0.6, 0.25, 0.3, 0.9, 0.1]),
        ("log21-burr-power", [0.7, 0.3, 0.1, 0.3, 0.1, 1, 0.6, 0.3, 0.1, 0.1, 0.8, 0, 0]),
        ("log-gengamma-linear-discrete", [1.2, 0.5, 0.1, 0.3, 0.1, 0.5, 1, 0.25, 0.13, 0.92, 0]),
        ("acd-burr-ard-discrete", [0.9, 0.3, 0.1, 0.15, 0.5, 0.4, 0.6, 1.0, 0.15, 0.75, 0]),
    ],
)
def test_simulated_parameters_are_recovered_within_three_errors(name, truth):
    structure, x = parse_model(f"acdpot-{name}").structure, np.array(truth, dtype=float)
    events = draw_events(x, structure.form(10.0, 0.7, 5.0), structure.discrete, 6000, np.random.default_rng(3))
    fitted = fit_events(structure, *events, 1.0)
    errors = fitted_errors(fitted)
    true, found = (
        np.array([shown.value for shown in parameters])
        for parameters in (structure.shown(x, 1.0, 5.0), structure.shown(fitted.optimum.x, 1.0, fitted.reference))
    )
    assert fitted.optimum.converged
    assert np.abs((found - true) / errors.plain).max() < 3
    np.testing.assert_allclose(errors.robust, errors.plain, rtol=0.3)


def test_the_short_side_is_the_long_side_of_the_mirror_image():
    assert tc.fit(sp500(), DEFAULT, side="short").params == tc.fit(-sp500(), DEFAULT).params


def test_the_threshold_is_a_quantile_or_a_loss():
    by_quantile = tc.fit(sp500(), DEFAULT, quantile=0.93)
    assert by_quantile.params["threshold"] == pytest.approx(np.quantile(-sp500(), 0.93))
    assert tc.fit(sp500(), DEFAULT, threshold=by_quantile.params["threshold"]).params == by_quantile.params


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 50}, r"None of the 5,030 losses exceeds the threshold, 50 \(the largest is 9.47\).*at least 30"),
        ({"threshold": 7}, r"Only 4 of the 5,030 losses .* at least 30. Lower the option `threshold` to under 4."),
        ({"quantile": 0.999}, r"Only 6 of the 5,030 losses .* Lower the option `quantile` to 0.994 or less"),
        ({"quantile": 90}, "between 0.5 and 1"),
        ({"quantile": float("nan")}, "between 0.5 and 1"),
        ({"threshold": -1.5}, "positive on either side"),
        ({"threshold": 1.5, "quantile": 0.95}, "Give only one"),
        ({"threshold": 0.001, "side": "short"}, "more than half"),
    ],
)
def test_a_bad_threshold_is_explained(options, message):
    with pytest.raises(tc.TailcastError, match=message):
        tc.fit(sp500(), DEFAULT, **options)


def test_many_ties_at_the_threshold_are_counted():
    rounded = np.round(sp500())
    counts = f"{np.sum(rounded == -1):,} of the 5,030 losses are tied at the threshold, 1, and {np.sum(rounded < -1)} "
    with pytest.raises(tc.FitError, match=counts):
        tc.fit(rounded * (1 + 1e-14 * np.random.default_rng(0).normal(size=rounded.size)), DEFAULT)
    assert tc.fit(np.round(sp500(), 1), DEFAULT).converged


def test_a_high_quantile_asks_for_the_history_that_it_needs():
    with pytest.raises(tc.InputError, match="at least 3000 returns"):
        tc.roll(dated(sp500()), DEFAULT, quantile=0.99)
