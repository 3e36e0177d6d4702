"""Declustering, tail shapes and return levels, against peers and plain versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import reference, sp500, weekdays
from scipy import stats

from tailcast.models.extremes.decluster import blocks, intervals_index, runs, shared_quantile
from tailcast.models.extremes.dependence import chi_bar, choose_k, scaling_ratio
from tailcast.models.extremes.margins import fit_margins, shape_error
from tailcast.models.extremes.return_levels import RETURN_YEARS, fit_cluster_gpd, fit_gev


def test_the_shape_estimators_match_reins():
    for case in reference("gpd")["tail_index"]["values"]:
        margins = fit_margins(-sp500(), case["k"])
        expected = (case["moment"], case["hill"], case["x_k_plus_1"])
        assert (margins.shape, margins.hill, margins.location) == pytest.approx(expected, rel=1e-10)


def test_runs_and_the_extremal_index_match_evd():
    peers, losses = reference("gpd"), -sp500()
    threshold = peers["input"]["threshold"]
    for case in peers["runs_declustering"]["values"]:
        maxima = losses[runs(losses > threshold, case["run_length"]).peaks(losses)]
        assert (maxima.size, maxima.sum()) == (case["clusters"], pytest.approx(case["sum_of_cluster_maxima"]))
    assert intervals_index(losses > threshold) == pytest.approx(peers["ferro_segers"]["extremal_index"], rel=1e-10)
    distribution, peer = (
        fit_cluster_gpd(losses[runs(losses > threshold, 5).peaks(losses)], threshold, 20),
        peers["gpd"]["fits"][-1],
    )
    assert distribution.params[:2] == pytest.approx([peer["shape"], peer["scale"]], rel=1e-4)
    assert distribution.errors[:2] == pytest.approx([peer["se_shape"], peer["se_scale"]], rel=1e-2)
    assert distribution.loglik == pytest.approx(peer["loglik"])
    expected = stats.genpareto.isf(20 / 199 / RETURN_YEARS, peer["shape"], threshold, peer["scale"])
    assert distribution.levels == pytest.approx(expected, rel=1e-4)


@given(st.lists(st.booleans(), max_size=60), st.integers(1, 5), st.integers(1, 3))
def test_runs_equal_a_plain_loop(exceeds, run_length, min_size):
    clusters = []
    for row in np.flatnonzero(exceeds):
        if not clusters or row - clusters[-1][-1] > run_length:
            clusters.append([])
        clusters[-1].append(row)
    spans = runs(np.array(exceeds, dtype=bool), run_length, min_size)
    assert list(zip(*spans[:3], strict=True)) == [(c[0], c[-1], len(c)) for c in clusters if len(c) >= min_size]


@pytest.mark.parametrize(
    ("first", "count", "block", "sizes", "complete"),
    [
        ("2021-01-06", 10, "week", [3, 5, 2], [False, True, False]),
        ("2021-01-04", 40, "month", [20, 20], [True, True]),
        ("2021-02-01", 107, "quarter", [43, 64], [False, False]),
        ("2021-01-04", 261, "year", [260, 1], [True, False]),
        ("2021-01-04", 45, 20, [20, 20, 5], [True, True, False]),
    ],
)
def test_blocks_follow_the_calendar_and_mark_those_cut_short(first, count, block, sizes, complete):
    spans = blocks(weekdays(count, first), block)
    assert (spans.size.tolist(), spans.complete.tolist()) == (sizes, complete)


def test_a_tenth_of_the_days_count_however_many_series_there_are():
    losses = np.random.default_rng(0).standard_normal((4000, 30))
    quantile = shared_quantile(losses, np.ones(losses.shape, dtype=bool))
    assert (losses > np.quantile(losses, quantile, axis=0)).any(axis=1).mean() == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_the_moment_estimators_error_is_its_spread_in_simulation(shape):
    samples = stats.genpareto.rvs(shape, loc=100 if shape <= 0 else 1 / shape, size=(600, 2000), random_state=1)
    estimates = fit_margins(samples, 500).shape
    assert estimates.mean() == pytest.approx(shape, abs=0.03)
    assert estimates.std() == pytest.approx(shape_error(np.array(shape), 500), rel=0.12)


def test_chi_bar_tells_dependent_tails_from_independent_ones():
    random = np.random.default_rng(2)
    values = random.pareto(2, (3, 5000))
    values[1] = values[0] + random.uniform(size=5000)
    pairs = chi_bar(values, 150)
    assert pairs.chi_bar == pytest.approx([1, 0, 0], abs=0.25)
    assert pairs.rejected.tolist() == [False, True, True]


def test_the_chosen_k_keeps_the_scaling_ratio_near_one_and_is_regular():
    values = np.random.default_rng(3).pareto(3, (2, 2000)) + 1
    k = choose_k(values)
    assert fit_margins(values, k).regular.all()
    assert scaling_ratio(values, k, np.array([0.8, 1, 1.3])) == pytest.approx(1, abs=0.06)
    assert choose_k(np.zeros((2, 100))) is None


@pytest.mark.parametrize(("shape", "unit"), [(-0.2, 1), (0.0, 1e-3), (0.35, 100)])
def test_the_gev_matches_scipy_in_any_unit(shape, unit):
    maxima = stats.genextreme.rvs(-shape, 3, 1, size=200, random_state=4)
    c, location, scale = stats.genextreme.fit(maxima, -shape, loc=3, scale=1)
    distribution = fit_gev(maxima * unit, 4)
    assert distribution.params / [1, unit, unit] == pytest.approx([-c, scale, location], abs=1e-3)
    assert distribution.levels / unit == pytest.approx(
        stats.genextreme.isf(0.25 / RETURN_YEARS, c, location, scale), rel=2e-3
    )
    truth = unit * stats.genextreme.isf(0.25 / RETURN_YEARS, -shape, 3, 1)
    assert ((distribution.lower < truth) & (truth < distribution.upper)).all()
    assert 0.03 < distribution.errors[0] < 0.08


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=40), st.integers(1, 4))
def test_a_peak_is_the_first_of_a_spans_largest_losses(rows, length):
    losses = np.array(rows, dtype=float)
    for spans in (runs(losses[:, 0] > 1, length), blocks(weekdays(len(rows)), length)):
        expected = [
            (first + losses[first : last + 1].argmax(axis=0)).tolist() for first, last in zip(*spans[:2], strict=True)
        ]
        assert spans.peaks(losses).tolist() == expected
        assert spans.peaks(losses[:, 1]).tolist() == [pair[1] for pair in expected]
