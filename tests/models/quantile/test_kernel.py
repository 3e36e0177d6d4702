"""The kernel estimators against their moment conditions, a plain slow version, and a known truth."""

import numpy as np
import pytest
from samples import sp500
from scipy.optimize import brentq

import tailcast as tc
from tailcast.models.quantile.kernel.curve import LOCAL_CONSTANT, OUTSIDE_SUPPORT, fit_curve, rearrange
from tailcast.models.quantile.kernel.quantiles import conditional_quantiles
from tailcast.models.quantile.kernel.weights import fill_gaussian, tilt_by_likelihood, tilt_linearly
from tailcast.models.statistics.processes import normal_arch, normal_arch_quantile
from tailcast.models.window import Window


def plain_weights(x, at, bandwidth, weighted):
    gaps = x - at
    kernel = np.exp(-0.5 * (gaps / bandwidth) ** 2)
    if weighted:
        g = gaps * kernel
        root = brentq(lambda m: np.sum(g / (1 + m * g)), -(1 - 1e-9) / g.max(), -(1 - 1e-9) / g.min(), xtol=1e-14)
        weights = kernel / (1 + root * g)
    else:
        weights = kernel * (kernel @ gaps**2 - gaps * (kernel @ gaps))
    return weights / weights.sum()


def fast_weights(x, at, bandwidth, tilt):
    gaps, weights = np.empty(x.size), np.empty(x.size)
    fill_gaussian(x, at, bandwidth, gaps, weights)
    return tilt(gaps, weights), weights


@pytest.mark.parametrize("tilt", [tilt_linearly, tilt_by_likelihood])
@pytest.mark.parametrize("seed", range(10))
def test_weights_meet_their_moment_conditions(tilt, seed):
    random = np.random.default_rng(seed)
    x = random.standard_t(5, 500)
    at, bandwidth = np.quantile(x, random.choice([0.005, 0.3, 0.995])), random.uniform(0.3, 2)
    exists, weights = fast_weights(x, at, bandwidth, tilt)
    assert exists
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights @ (x - at) == pytest.approx(0, abs=1e-11)
    assert weights == pytest.approx(plain_weights(x, at, bandwidth, tilt is tilt_by_likelihood), abs=1e-10)
    assert tilt is tilt_linearly or weights.min() > 0


@pytest.mark.parametrize(
    ("tilt", "x", "at"),
    [
        (tilt_by_likelihood, [0.0, 1.0, 2.0], 2.0),
        (tilt_by_likelihood, [0.0, 1.0, 2.0], -1.0),
        (tilt_by_likelihood, [1.0, 1.0, 1.0], 1.0),
        (tilt_linearly, [1.0, 1.0, 1.0], 1.0),
        (tilt_linearly, [1.0, 1.0, 1.0], 0.3),
    ],
)
def test_plain_kernel_weights_stand_in_where_no_others_exist(tilt, x, at):
    exists, weights = fast_weights(np.array(x), at, 1.0, tilt)
    kernel = np.exp(-0.5 * (np.array(x) - at) ** 2)
    assert not exists
    assert weights == pytest.approx(kernel / kernel.sum())


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("decimals", [9, 0])
def test_quantiles_equal_those_of_a_sorted_distribution_on_a_fine_grid(weighted, decimals):
    losses = -sp500()[2200:2500].round(decimals)
    x, y, at, tails = losses[:-1], losses[1:], np.array([-5.5, -1.0, 0.2, 7.5]), np.array([0.001, 0.05, 0.3, 0.9])
    fast, _ = conditional_quantiles(x, y, at, np.full(4, 1.5), 0.2, tails, weighted)
    grid = np.linspace(y.min() - 0.2, y.max() + 0.2, 20_001)
    smoothed = np.clip((grid[:, None] - y) / 0.4 + 0.5, 0, 1)
    distributions = np.array([smoothed @ plain_weights(x, value, 1.5, weighted) for value in at])
    assert weighted or np.diff(distributions).min() < -1e-6, "the case should need sorting"
    slow = [grid[np.sort(distribution).searchsorted(1 - tails)] for distribution in distributions]
    assert fast == pytest.approx(np.array(slow), abs=0.004)


@pytest.mark.parametrize("model", ["dkll", "wdkll"])
def test_the_var_of_an_arch_process_is_found_to_within_12_percent(model):
    for seed in range(20):
        returns = normal_arch(4000, np.random.default_rng(seed))
        fit = tc.fit(returns, model, level=0.95)
        var = fit.spec.fitted_var(fit.estimate, Window(returns), np.array([0.95]))[1:, 0]
        assert np.mean(np.abs(var / -normal_arch_quantile(returns[:-1], 0.05) - 1)) < 0.12


def test_rearranging_keeps_the_values_and_leaves_one_valley():
    raw, arranged = (fit_curve(-sp500(), 0.05, rearranged=flag, bandwidth=0.4).var for flag in (False, True))
    lowest = raw.argmin()
    assert not np.array_equal(raw, arranged)
    assert arranged.tolist() == sorted(raw[:lowest], reverse=True) + sorted(raw[lowest:])


def test_a_dip_where_the_data_are_sparse_is_raised_to_the_valley():
    curve = np.array([2.0, 3.0, 1.0, 5.0, 4.0, 0.5])
    rearrange(curve, 1, 3)
    assert curve.tolist() == [3.0, 2.0, 1.0, 1.0, 4.0, 5.0]


def test_a_return_outside_the_grid_takes_the_edge_and_is_flagged():
    losses = -sp500()
    curve = fit_curve(losses, 0.05)
    assert curve.grid[[0, -1]] == pytest.approx(np.quantile(losses[:-1], [0.005, 0.995]))
    for loss in (-30.0, 0.37, 30.0):
        var, flags = curve.tomorrow(np.array([loss]))
        assert var == pytest.approx(np.interp(loss, curve.grid, curve.var))
        assert flags[OUTSIDE_SUPPORT] == (abs(loss) == 30)


def test_limit_moves_leave_no_root_at_the_edge_and_the_forecast_says_so():
    curve = fit_curve(np.clip(-sp500(), -2, 2), 0.05, weighted=True)
    (var, flags), (_, inner_flags) = curve.tomorrow(np.array([2.0])), curve.tomorrow(np.array([0.0]))
    assert 1.5 < var < 2.2
    assert flags[LOCAL_CONSTANT]
    assert not inner_flags[LOCAL_CONSTANT]


def test_a_given_bandwidth_holds_everywhere():
    fit = tc.fit(sp500(), "dkll-evt", bandwidth=0.05)
    curve = fit.estimate.state.moderate.state
    assert fit.params["loss_bandwidth"] < fit.params["bandwidth"] == 0.05
    losses, widths = -sp500(), np.full(curve.grid.size, 0.05)
    raw, _ = conditional_quantiles(losses[:-1], losses[1:], curve.grid, widths, 0.025, np.array([0.075]), False)
    assert curve.raw == pytest.approx(raw[:, 0])
