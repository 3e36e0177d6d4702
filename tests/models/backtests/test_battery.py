from itertools import product

import numpy as np
import pytest
from forecasts import normal_var_es, riskmetrics
from hypothesis import given
from hypothesis import strategies as st
from samples import reference
from scipy import optimize, stats

from tailcast.models.backtests import coverage
from tailcast.models.backtests.battery import ES_TESTS, VAR_TESTS, es_tests, var_tests
from tailcast.models.backtests.duration import duration_statistics
from tailcast.models.backtests.exact import coverage_tests
from tailcast.models.backtests.histories import Histories
from tailcast.models.backtests.monte_carlo import right_forecast
from tailcast.models.backtests.p_values import monte_carlo_p_value
from tailcast.models.backtests.scores import fz0, pinball
from tailcast.models.backtests.traffic_light import plus_factor, rolling_violations, traffic_light, zone_limits


def all_tests(losses, var, es, level):
    return var_tests(losses, var, level) | es_tests(losses, var, es, level)


@pytest.mark.parametrize("index", range(4))
def test_statistics_match_the_peers(index):
    case = reference("backtests")["cases"][index]
    losses, var, es, level = riskmetrics(case)
    ours, peers = all_tests(losses, var, es, level), case | {"dq": case["dq_engle_manganelli"]}
    for name in ("kupiec", "independence", "conditional_coverage", "dq", "duration"):
        assert ours[name].statistic == pytest.approx(peers[name]["statistic"], abs=1e-7)
        assert ours[name].p_value == pytest.approx(peers[name]["p"], abs=1e-6)
    shape = duration_statistics(Histories.observed(losses, var))[1][0]
    assert shape == pytest.approx(case["duration"]["weibull_b"], abs=1e-4)
    assert ours["mcneil_frey"].statistic == pytest.approx(case["mcneil_frey_rugarch"]["t_statistic_standardised"])
    calibration = case["nolde_ziegel"]["hommel"]
    assert ours["nolde_ziegel"].p_value == pytest.approx(calibration["pvalue_twosided_simple"], rel=1e-7)
    assert ours["nolde_ziegel_general"].p_value == pytest.approx(calibration["pvalue_twosided_general"], rel=1e-7)
    assert pinball(losses, var, level).mean() == pytest.approx(case["quantile_loss"], rel=1e-12)
    assert fz0(losses, var, es, level).mean() == pytest.approx(case["fz0_loss"], rel=1e-12)


def test_the_tests_that_have_no_peer_match_their_formulas():
    random, days, a = np.random.default_rng(3), 400, 0.1
    sigma = np.exp(random.normal(0, 0.3, days))
    losses, (var, es) = sigma * random.standard_t(5, days), normal_var_es(sigma, 1 - a)
    losses[[0, 2, -1]] = 5
    hits, ours = losses > var, all_tests(losses, var, es, 1 - a)
    share = hits * stats.expon.cdf(losses, var, es - var) - a / 2
    memory = sum((np.mean(share[lag:] * share[:-lag]) / np.mean(share**2)) ** 2 for lag in range(1, 6))
    assert ours["acerbi_szekely_z1"].statistic == pytest.approx(1 - np.mean((losses / es)[hits]))
    assert ours["acerbi_szekely_z2"].statistic == pytest.approx(1 - np.mean(hits * losses / es) / a)
    assert ours["du_escanciano"].statistic == pytest.approx(share.mean() * np.sqrt(days / (a * (1 / 3 - a / 4))))
    assert ours["du_escanciano_conditional"].statistic == pytest.approx(days * memory)
    # The first and last days are violations, so no spell is censored.
    waits = np.diff(np.flatnonzero(hits))
    weibull = optimize.minimize(lambda x: -stats.weibull_min.logpdf(waits, np.exp(x[0]), 0, np.exp(x[1])).sum(), [0, 2])
    ratio = 2 * (-weibull.fun - stats.expon.logpdf(waits, 0, waits.mean()).sum())
    assert ours["duration"].statistic == pytest.approx(ratio, abs=1e-6)


@pytest.mark.parametrize(("days", "level", "drift"), [(250, 0.99, 0.3), (20, 0.8, 0.3), (7, 0.6, 0.3), (90, 0.9, 0)])
def test_the_simulation_computes_the_statistics_that_are_reported(days, level, drift):
    right = right_forecast(days, level)
    var = np.exp(np.random.default_rng(1).normal(0, drift, days))
    scores = right.scores | {"dq_var": right.one_lag.statistics(var), "dq": right.four_lags.statistics(var)}
    tail = right.tail(0.25)
    scores |= tail.scores
    for history in range(60):
        own, losses = right.sample.history == history, np.zeros(days)
        losses[right.sample.day[own]] = var[right.sample.day[own]] + tail.sample.depth[own]
        reported = all_tests(losses, var, var + 1, level)
        for name, simulated in scores.items():
            value = reported[name].statistic
            value = np.nan if value is None else abs(value) if name == "du_escanciano" else value
            assert simulated[history] == pytest.approx(value, rel=1e-8, abs=1e-8, nan_ok=True), name


def rejections(draw, runs, days=500, level=0.975, truth=stats.laplace):
    """Return each test's share of rejections, where the forecast is that of `truth` and `draw` gives losses."""
    random, sigma = np.random.default_rng(7), np.exp(0.5 * np.sin(np.arange(days) / 40))
    var = truth.ppf(level)
    es = truth.expect(lambda x: x, lb=var, conditional=True)
    results = [all_tests(sigma * draw(random, days), sigma * var, sigma * es, level) for _ in range(runs)]
    return {name: np.mean([bool(result[name].rejected) for result in results]) for name in (*VAR_TESTS, *ES_TESTS)}


@pytest.mark.parametrize("truth", [stats.norm(), stats.t(3)], ids=["normal", "t(3)"])
def test_a_right_model_is_rejected_about_one_time_in_twenty_at_most(truth):
    shares = rejections(lambda random, days: truth.rvs(days, random_state=random), 600, 1000, truth=truth)
    for name, share in shares.items():
        # The tests of ES allow for two tails, and so reject less often under either.
        assert (0.02 if name in VAR_TESTS else 0) < share < 0.08, name


@pytest.mark.parametrize("level", [0.7, 0.95])
def test_exact_p_values_are_those_of_listing_every_history(level):
    histories = np.array(list(product([False, True], repeat=9)))
    counts = histories.sum(axis=1)
    weights, ours = (1 - level) ** counts * level ** (9 - counts), [coverage_tests(hits, level) for hits in histories]
    scores = {
        "binomial": [-coverage.binomial(count, 9, level).p_value for count in counts],
        "kupiec": [coverage.kupiec(count, 9, level).statistic for count in counts],
        "independence": [coverage.independence(hits).statistic for hits in histories],
        "conditional_coverage": [coverage.conditional_coverage(hits, level).statistic for hits in histories],
    }
    for name, listed in scores.items():
        values = np.array(listed, dtype=float)
        worse = (values > values[:, None] + 1e-9) + 0.5 * (np.abs(values - values[:, None]) <= 1e-9)
        expected = np.where(np.isnan(values), np.nan, worse @ weights / weights[~np.isnan(values)].sum())
        np.testing.assert_allclose(np.array([t[name].p_value_mc for t in ours], dtype=float), expected, atol=1e-9)


def test_the_same_violations_get_the_same_verdict_whatever_the_other_days_did():
    random, var = np.random.default_rng(0), np.ones(250)
    quiet = {var_tests(random.uniform(-1, 1, 250), var, 0.99)["kupiec"].p_value_mc for _ in range(20)}
    assert list(quiet) == [pytest.approx(0.99**250 / 2 + stats.binom.sf(6, 250, 0.01))]
    hits = np.isin(np.arange(250), [3, 4, 90, 200])
    first, second = (all_tests(np.where(hits, 2, random.uniform(-1, 1, 250)), var, 1.3 * var, 0.99) for _ in "ab")
    assert first == second


def test_a_longer_simulation_continues_a_shorter_one():
    short, long = right_forecast(1500, 0.99).sample, right_forecast(2500, 0.99).sample
    np.testing.assert_array_equal(short.day, long.day[long.day < 1500])
    assert (long.counts.mean(), long.with_shape(0.2).depth.mean()) == pytest.approx((25, 1), rel=0.03)


def test_every_test_rejects_a_wrong_model_far_more_often():
    def storms(random, days):
        return random.laplace(size=days) * np.where(np.arange(days) % 125 < 20, 6, 0.7)

    for name, share in rejections(storms, 60).items():
        assert share > 0.6, name


def test_half_of_the_ties_count_and_undefined_draws_are_left_out():
    scores = np.array([*[0.0] * 500, *[1.0] * 400, *[2.0] * 99, *[np.nan] * 500])
    assert monte_carlo_p_value(1.0, scores) == 0.3
    assert monte_carlo_p_value(1.0, scores[850:]) is None


@given(
    st.lists(st.sampled_from([-2.0, -1.0, 0.0, 1.0, 1.5, 9.0]), max_size=14),
    st.sampled_from([0.6, 0.99]),
    st.sampled_from([-1.0, 0.0, 1.0]),
    st.sampled_from([0.0, 1.0, 2.0]),
)
def test_any_history_gives_numbers_or_reasons(losses, level, size, spread):
    var = np.full(len(losses), size)
    for test in all_tests(np.array(losses), var, var + spread, level).values():
        if test.statistic is None:
            assert (test.p_value, test.p_value_mc, bool(test.note)) == (None, None, True)
        else:
            assert np.isfinite(test.statistic)
            assert 0 <= test.p_value <= 1
            assert test.note if test.p_value_mc is None else 0 < test.p_value_mc <= 1


def test_the_light_is_basels():
    assert [plus_factor(count, 250, 0.99).statistic for count in range(4, 12)] == [0, 0.4, 0.5, 0.65, 0.75, 0.85, 1, 1]
    assert plus_factor(5, 250, 0.975).statistic is plus_factor(5, 500, 0.99).statistic is None
    for level in (0.95, 0.975, 0.99, 0.999, 0.9999):
        zones = [traffic_light(count, 250, level).note for count in range(60)]
        assert zone_limits(level) == (zones.count("green"), zones.index("red"))
    hits = np.random.default_rng(0).random(300) < 0.1
    assert rolling_violations(hits).tolist() == [hits[end - 250 : end].sum() for end in range(250, 301)]
