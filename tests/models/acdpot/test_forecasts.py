"""Forecasts, paths and diagnostics of a fit."""

import math

import numpy as np
import pytest
from acd_events import draw_events
from samples import dated, sp500
from scipy import stats
from statsmodels.stats.diagnostic import anderson_statistic

import tailcast as tc
from tailcast.models.acdpot.conditional_tail import ConditionalTail
from tailcast.models.acdpot.diagnostics import anderson_darling, goodness_of_fit, pearson
from tailcast.models.acdpot.family import FAMILY
from tailcast.models.acdpot.fitting import fit_events
from tailcast.models.acdpot.simulation import PATHS
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.tails.peaks import spliced_draw
from tailcast.models.window import Window

LEVELS = np.array([0.95, 0.99, 0.999])
# These end in October 2008.
CRISIS = sp500()[1000:2465]


def test_a_forecast_follows_the_printed_formula():
    fit = tc.fit(CRISIS, "acdpot-acd-weibull-linear")
    w, a, b, k, xi, omega, beta1, beta2, threshold = fit.params.values()
    times = np.flatnonzero(threshold < -CRISIS)
    psi = np.diff(times).mean()
    for duration in np.diff(times):
        psi = w + a * duration + b * psi
    phi, wait = psi / math.gamma(1 + 1 / k), CRISIS.size - times[-1]
    chance = 1 - math.exp(-k / phi * (wait / phi) ** (k - 1))
    scale = omega + beta1 * (-CRISIS[times[-1]] - threshold) + beta2 / psi
    var = threshold + scale / xi * (((1 - LEVELS) / chance) ** -xi - 1)
    risk = fit.spec.forecast(fit.estimate, Window(CRISIS), LEVELS)
    np.testing.assert_allclose(risk.var, var)
    np.testing.assert_allclose(risk.es, (var + scale - xi * threshold) / (1 - xi))


@pytest.mark.parametrize("name", FAMILY.examples)
def test_in_sample_var_is_each_days_forecast(name):
    fit = tc.fit(CRISIS, name)
    var, first = fit.spec.fitted_var(fit.estimate, Window(CRISIS), LEVELS), np.argmax(fit.params["threshold"] < -CRISIS)
    assert np.isnan(var[: first + 1]).all()
    for day in [*range(first + 1, CRISIS.size, 13), CRISIS.size - 1]:
        np.testing.assert_allclose(var[day], fit.spec.forecast(fit.estimate, Window(CRISIS[:day]), LEVELS).var)


@pytest.mark.parametrize("name", ["gLog-ACD2", "gACDe"])
def test_a_chain_of_warm_fits_follows_the_cold_ones(name):
    model, warm = parse_model(name), None
    for start in range(1400, 1460):
        window = sp500()[start : start + 2000]
        warm, cold = model.estimate(Window(window), Target(), warm), model.estimate(Window(window), Target(), None)
        assert warm.loglik == pytest.approx(cold.loglik, abs=0.01)
        np.testing.assert_array_equal(warm.state.body, cold.state.body)


def test_a_var_under_the_threshold_is_noted():
    forecasts = tc.roll(dated(sp500()[:1300]), "gLog-ACD2", start="2014-01-01", levels=[0.95])
    assert set(forecasts["flag"]) == {None, "note:below_threshold"}


def test_a_scale_that_runs_away_gets_a_warning():
    structure, random = parse_model("gLog-ACD3-discrete").structure, np.random.default_rng(0)
    x = np.array([1.0, 0.5, 0.0, 0.4, 0.0, 1.0, 4.0, 0.3, 0.13, 0.9, 0])
    durations, excesses = draw_events(x, structure.form(10.0, 0.7, 5.0), True, 500, random)
    calm = random.uniform(-1, 1, int(durations.sum()) + 1)
    calm[np.append(0, durations.cumsum()).astype(int)] = -1 - excesses
    fit, crash = tc.fit(calm, structure.name, threshold=1.0), np.append(calm, np.full(30, -2.0))
    usual, wild = (fit.spec.forecast(fit.estimate, Window(history), LEVELS) for history in (calm, crash))
    assert wild.var[1] > 3 * np.max(-crash)
    assert (usual.flags["warning:scale_beyond_sample"], wild.flags["warning:scale_beyond_sample"]) == (False, True)


@pytest.mark.parametrize("name", FAMILY.examples)
def test_one_simulated_day_has_the_forecasts_quantiles(name):
    fit = tc.fit(CRISIS, name)
    losses = fit.spec.simulate(fit.estimate, Window(CRISIS), 1, np.random.default_rng(0))
    beyond = (losses[:, None] > fit.spec.forecast(fit.estimate, Window(CRISIS), LEVELS).var).mean(axis=0)
    assert (np.abs(beyond - (1 - LEVELS)) < 3.5 * np.sqrt(LEVELS * (1 - LEVELS) / PATHS)).all()


@pytest.mark.parametrize("name", FAMILY.examples)
def test_paths_are_one_day_forecasts_fed_back(name):
    fit, horizon, paths = tc.fit(CRISIS, name), 12, 15
    tail, random, slow = fit.estimate.state, np.random.default_rng(5), []
    for _ in range(paths):
        losses = -CRISIS
        for _ in range(horizon):
            _, chances, scales = tail.daily(np.append(losses, 0.0))
            loss = spliced_draw(tail.body, tail.threshold, chances[-1], tail.xi, scales[-1], random.random())
            losses = np.append(losses, loss)
        slow.append(losses[-horizon:].sum())
    fast = fit.spec.simulate(fit.estimate, Window(CRISIS), horizon, np.random.default_rng(5))
    np.testing.assert_allclose(fast[:paths], slow, atol=0.05)


def test_anderson_darling_has_the_tabled_critical_values():
    values = np.random.default_rng(0).exponential(size=300)
    assert anderson_darling(values).statistic == pytest.approx(anderson_statistic(values, stats.expon, False, (0, 1)))
    ideal = stats.expon.ppf((np.arange(300) + 0.5) / 300)
    results = [anderson_darling(ideal * stretch) for stretch in np.linspace(1, 1.3, 400)]
    statistics, p_values = np.array(sorted((result.statistic, result.p_value) for result in results)).T
    np.testing.assert_allclose(np.interp([1.933, 2.492, 3.878], statistics, p_values), [0.1, 0.05, 0.01], atol=2e-4)


def test_pearson_matches_scipy():
    values = np.random.default_rng(0).random(300)
    assert pearson(values).p_value == pytest.approx(stats.chisquare(np.bincount((values * 20).astype(int))).pvalue)


@pytest.mark.parametrize("suffix", ["", "-discrete"])
def test_the_right_model_passes_the_six_tests_and_a_wrong_distribution_fails(suffix):
    right, wrong = (
        parse_model(f"acdpot-log-{distribution}-linear{suffix}").structure for distribution in ("gengamma", "exp")
    )
    x = np.array([1.2, 0.2, 0.1, 0.3, 0.1, 0.5, 1, 0.25, 0.13, 0.92, 0])
    passes = {right: [], wrong: []}
    for seed in range(30):
        events = draw_events(x, right.form(10.0, 0.7, 5.0), right.discrete, 600, np.random.default_rng(seed))
        for structure, rows in passes.items():
            tests = goodness_of_fit(ConditionalTail(fit_events(structure, *events, 1.0), 1.0, np.zeros(1)))
            rows.append([test.passed for test in tests.values()])
    assert len(tests) == 6
    assert np.mean(passes[right], axis=0).min() > 0.8
    assert np.mean(passes[wrong], axis=0)[:3].max() < 0.2


def test_the_likelihood_ratio_test_of_the_marks():
    constant, hawkes = tc.fit(sp500(), "gACD1"), tc.fit(sp500(), "gACD4")
    test = hawkes.findings.tests["predictable_marks"]
    assert test.statistic == pytest.approx(2 * (hawkes.loglik - constant.loglik))
    assert test.p_value == pytest.approx(stats.chi2.sf(test.statistic, 3), abs=0)
    assert len(constant.findings.tests) == 5
    assert constant.findings.tests["predictable_marks_hawkes"].statistic == pytest.approx(test.statistic)
    shuffled = np.random.default_rng(0).permutation(sp500())
    assert tc.fit(shuffled, "gACD2").findings.tests["predictable_marks"].passed


@pytest.mark.parametrize("name", FAMILY.examples)
def test_the_pictures_are_finite(name):
    charts = tc.fit(CRISIS, name).findings.charts
    assert len(charts) == 7
    assert all(
        np.isfinite(curve.y).all() and curve.x.size == curve.y.size for chart in charts for curve in chart.curves
    )
