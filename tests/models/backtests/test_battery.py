import numpy as np
import pytest
from forecasts import normal_var_es, riskmetrics
from hypothesis import given
from hypothesis import strategies as st
from samples import reference
from scipy import optimize, stats

from tailcast.models.backtests.battery import ES_TESTS, VAR_TESTS, es_tests, var_tests
from tailcast.models.backtests.duration import duration_statistics
from tailcast.models.backtests.histories import Histories
from tailcast.models.backtests.monte_carlo import monte_carlo_p_value, right_forecast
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
    for history in range(60):
        own, losses = right.sample.history == history, np.zeros(days)
        losses[right.sample.day[own]] = var[right.sample.day[own]] + right.sample.depth[own]
        reported = all_tests(losses, var, var + 1, level)
        for name, simulated in scores.items():
            value = -reported[name].p_value if name == "binomial" else reported[name].statistic
            value = np.nan if value is None else abs(value) if name == "du_escanciano" else value
            assert simulated[history] == pytest.approx(value, rel=1e-8, abs=1e-8, nan_ok=True), name


def rejections(draw, runs, days=500, level=0.975):
    """Return each test's share of rejections, where the forecast has an exponential tail and `draw` gives losses."""
    random, sigma = np.random.default_rng(7), np.exp(0.5 * np.sin(np.arange(days) / 40))
    var = -sigma * np.log(2 * (1 - level))
    results = [all_tests(sigma * draw(random, days), var, var + sigma, level) for _ in range(runs)]
    return {name: np.mean([bool(result[name].rejected) for result in results]) for name in (*VAR_TESTS, *ES_TESTS)}


def test_monte_carlo_p_values_reject_a_right_model_about_one_time_in_twenty():
    for name, share in rejections(lambda random, days: random.laplace(size=days), 700).items():
        assert 0.02 < share < 0.085, name


def test_every_test_rejects_a_wrong_model_far_more_often():
    def storms(random, days):
        return random.laplace(size=days) * np.where(np.arange(days) % 125 < 20, 6, 0.7)

    for name, share in rejections(storms, 60).items():
        assert share > 0.6, name


def test_ties_are_broken_evenly_and_undefined_draws_are_left_out():
    scores = np.array([*[0.0] * 50, *[1.0] * 40, *[2.0] * 9, *[np.nan] * 500])
    assert [monte_carlo_p_value(1.0, scores, uniform) for uniform in (0, 0.5, 0.999)] == [0.1, 0.3, 0.5]
    assert monte_carlo_p_value(1.0, scores[60:], 0.5) is None


@given(st.lists(st.sampled_from([-1.0, 1.0, 1.5, 9.0]), max_size=14), st.sampled_from([0.6, 0.99]), st.booleans())
def test_any_history_gives_numbers_or_reasons(losses, level, flat_tail):
    var = np.ones(len(losses))
    for test in all_tests(np.array(losses), var, var * (1 if flat_tail else 2), level).values():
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
