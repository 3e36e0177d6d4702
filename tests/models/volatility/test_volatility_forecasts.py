"""Forecasts of one day and of several, against plain versions and a known truth."""

import numpy as np
import pytest
from samples import arch_returns, dated, simulate_gjr, sp500

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.volatility.state import residuals
from tailcast.models.window import Window

NAMES = ["arma22-aparch22-skewt", "gjr-t-evt", "ar1-fiaparch-t-fhs", "hygarch-t", "betat2-t", "ewma-normal"]
LEVELS = np.array([0.95, 0.99])


@pytest.mark.parametrize("name", NAMES)
def test_a_simulated_path_is_what_the_filter_makes_of_its_returns(name):
    history = sp500()[1500:2450]
    state = parse_model(name).estimate(Window(history[:-5]), Target(), None).state
    z, filtered = np.random.default_rng(0).standard_t(5, 12), state.filter(history)
    days = [slice(day, day + 1) for day in range(z.size)]
    shocks = [sigma * z[day] for sigma, day in zip(state.spec.recursion.paths(filtered, z, days), days, strict=True)]
    path = state.spec.mean.paths(state.spec.split(state.x)[0], history / state.unit, filtered.shocks, shocks)
    extended = np.append(history, state.unit * np.concatenate(list(path)))
    # Paths do not round the cusp of a δ under 1.
    np.testing.assert_allclose(residuals(state.filter(extended))[-z.size :], z, rtol=1e-3)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("side", ["long", "short"])
def test_a_forecast_between_refits_is_the_fitted_var_of_its_day(name, side):
    model, history = parse_model(name), sp500()[2000:2610]
    estimate = model.estimate(Window(history[:600]), Target(side), None)
    fitted = model.fitted_var(estimate, Window(history), LEVELS)
    for day in (600, 601, 609):
        np.testing.assert_allclose(model.forecast(estimate, Window(history[:day]), LEVELS).var, fitted[day], rtol=1e-9)


def true_losses(variance, horizon, random, paths=200_000):
    """Continue the model of `simulate_gjr`, and return each path's summed and last return."""
    total = np.zeros(paths)
    for _ in range(horizon):
        shock = np.sqrt(variance * 5 / 7) * random.standard_t(7, paths)
        total += 0.03 + shock
        variance = 0.02 + (0.03 + 0.12 * (shock < 0)) * shock**2 + 0.89 * variance
    return total, 0.03 + shock


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_ten_day_forecasts_match_the_true_model(side, sign):
    returns, sigma = simulate_gjr(20_001, seed=2)
    truths = true_losses(sigma[-1] ** 2, 10, np.random.default_rng(0))
    names = ["gjr-t", "gjr-t-ahead", "gjr-t-evt-ahead", "gjr-t-fhs-ahead"]
    for name, truth in zip(names, [truths[0], *[truths[1]] * 3], strict=True):
        model = parse_model(name)
        estimate = model.estimate(Window(returns[:-1]), Target(side), None)
        losses = model.simulate(estimate, Window(returns[:-1]), 10, np.random.default_rng(1))
        np.testing.assert_allclose(np.quantile(losses, LEVELS), np.quantile(sign * truth, LEVELS), rtol=0.06)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_var_covers_a_known_model(horizon, side, sign):
    """Each forecast is scored by the true probability of a loss beyond it, which is far less noisy than one outcome."""
    model, random, rates = parse_model("gjr-t-evt"), np.random.default_rng(0), []
    for seed in range(30):
        returns, sigma = simulate_gjr(2001, seed)
        window = returns[:-1]
        estimate = model.estimate(Window(window), Target(side), None)
        var = model.forecast(estimate, Window(window), LEVELS).var
        if horizon > 1:
            var = np.quantile(model.simulate(estimate, Window(window), horizon, random), LEVELS)
        losses = sign * true_losses(sigma[-1] ** 2, horizon, random, paths=20_000)[0]
        rates.append(np.mean(losses[:, None] > var, axis=0))
    np.testing.assert_allclose(np.mean(rates, axis=0), 1 - LEVELS, rtol=0.15)


def test_the_monte_carlo_error_of_the_ten_day_var_is_under_two_percent():
    model, window = parse_model("gjr-t-evt"), sp500()[-2000:]
    estimate = model.estimate(Window(window), Target(), None)
    var = [
        np.quantile(model.simulate(estimate, Window(window), 10, np.random.default_rng(seed)), 0.99)
        for seed in range(15)
    ]
    assert 0 < np.std(var, ddof=1) / np.mean(var) < 0.02


def test_beta_t_stays_sane_where_falls_raise_volatility_and_rises_lower_it():
    var = tc.roll(arch_returns(), "betat2-t-evt", "2008-07-01", "2008-12-31", window=700, levels=[0.99])["var"]
    assert 2 < var.min() < var.max() < 25


def test_stale_prices_and_a_wrong_one_are_flagged():
    settings = {"start": "2012-09-24", "levels": [0.99], "refit_every": 100}
    with pytest.warns(tc.DataWarning):
        stale = tc.roll(dated(np.append(sp500()[:600], np.resize([1e-4, -1e-4], 120))), "ewma-t", **settings)
    with pytest.warns(tc.DataWarning):
        # No split's ratio explains this fall.
        wrong = tc.roll(dated(np.append(sp500()[:720], -430.0)), "garch-t", **settings)
    assert "warning:volatility_collapsed" in stale["flag"][-1]
    assert "warning:volatility_exploded" in wrong["flag"][-1]
