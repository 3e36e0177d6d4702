import numpy as np
import pytest
from gradients import assert_gradient_matches
from hypothesis import given
from hypothesis import strategies as st
from samples import arch_returns, reference, sp500
from scipy import integrate, stats

import tailcast as tc
from tailcast.models.tails import gpd
from tailcast.models.tails.empirical import empirical_risk
from tailcast.models.tails.peaks import fit_peaks, spliced_draw, spliced_risk
from tailcast.models.tails.selection import order_statistic, part_at, unsorted_quantile

EXCESSES = np.random.default_rng(0).exponential(size=200)


@pytest.mark.parametrize("shape", [-0.1, -1e-4, 0.0, 1e-9, 5e-4, 0.3])
def test_the_gpd_likelihood_is_right_and_smooth_through_zero(shape):
    value = gpd.objective(np.array([shape, 1.2]), EXCESSES, np.empty(2))
    assert value == pytest.approx(-stats.genpareto.logpdf(EXCESSES, shape, scale=1.2).sum(), rel=1e-11)
    assert_gradient_matches(gpd.objective, [shape, 1.2], EXCESSES)
    assert gpd.excess_quantile(0.01, shape, 1.2) == pytest.approx(stats.genpareto.isf(0.01, shape, scale=1.2))


@pytest.mark.parametrize(("entry", "quantile"), [(0, 0.9), (2, 0.95)])
def test_pot_matches_evd(entry, quantile):
    peer, fit = reference("gpd")["gpd"]["fits"][entry], tc.fit(sp500(), "pot", quantile=quantile)
    assert list(fit.params.values()) == pytest.approx([peer["shape"], peer["scale"], peer["threshold"]], abs=1e-5)
    assert fit.loglik == pytest.approx(peer["loglik"], abs=1e-7)
    assert [fit.std_errors["xi"], fit.std_errors["beta"]] == pytest.approx(
        [peer["se_shape"], peer["se_scale"]], rel=1e-3
    )


def test_pot_risk_matches_evir():
    peer = reference("gpd")["gpd"]["fits"][4]["risk"]
    ours = tc.roll(arch_returns(), "pot", start="2019-01-01", window="expanding", levels=[row["p"] for row in peer])
    assert ours["var"].to_list() == pytest.approx([row["VaR"] for row in peer], rel=3e-4)
    assert ours["es"].to_list() == pytest.approx([row["ES"] for row in peer], rel=3e-4)


@pytest.mark.parametrize("seed", range(30))
def test_a_gpd_fit_converges_to_scipys_optimum_or_a_bound(seed):
    excesses = stats.genpareto.rvs(-0.35 + 0.035 * seed, size=120, random_state=seed)
    ours, (shape, _, scale) = gpd.fit_gpd(excesses), stats.genpareto.fit(excesses, floc=0)
    assert ours.converged
    if gpd.LOWEST_SHAPE < shape < gpd.HIGHEST_SHAPE:
        assert ours.loglik >= stats.genpareto.logpdf(excesses, shape, scale=scale).sum() - 1e-6


def test_a_tail_with_no_mean_is_held_at_the_bound_and_flagged():
    risk = fit_peaks(np.random.default_rng(1).pareto(0.8, 3000)).risk(np.array([0.99]))
    assert risk.flags["warning:tail_index_on_bound"]
    assert np.isfinite(risk.es).all()


def test_es_is_the_mean_of_var_over_higher_levels_on_both_sides_of_the_threshold():
    tail = (np.sort(np.random.default_rng(2).uniform(-2, 1, 20_000)), 1.0, 0.03, 0.2, 0.7)
    risk = spliced_risk(*tail, np.array([0.9, 0.99]))
    assert risk.flags["note:below_threshold"].tolist() == [True, False]
    for level, es in zip([0.9, 0.99], risk.es, strict=True):
        area = integrate.quad(lambda p: spliced_risk(*tail, np.array([p])).var[0], level, 1, epsabs=1e-5, epsrel=1e-4)
        assert es == pytest.approx(area[0] / (1 - level), rel=1e-3)
    draws = [spliced_draw(*tail, uniform) for uniform in np.linspace(0, 1, 20_000, endpoint=False)]
    assert np.quantile(draws, [0.9, 0.99]) == pytest.approx(risk.var, rel=5e-3)


def test_empirical_risk_against_a_count_by_hand():
    risk = empirical_risk(np.arange(1.0, 251.0), np.array([0.99, 0.999]))
    assert risk.var == pytest.approx(np.quantile(np.arange(1.0, 251.0), [0.99, 0.999]))
    assert risk.es == pytest.approx([(250 + 249 + 0.5 * 248) / 2.5, 250])
    assert risk.flags["note:beyond_sample"].tolist() == [False, True]


@given(st.integers(1, 400), st.integers(0, 3), st.floats(0, 1), st.booleans())
def test_selection_agrees_with_sorting_whatever_the_ties(size, digits, probability, ordered):
    sample = np.random.default_rng(size).normal(size=size).round(digits)
    sample, rank = np.sort(sample) if ordered else sample, int(probability * (size - 1))
    assert order_statistic(sample, rank) == np.sort(sample)[rank]
    assert unsorted_quantile(sample, probability) == pytest.approx(np.quantile(sample, probability), abs=1e-14)
    body, excesses = part_at(sample, sample[rank])
    np.testing.assert_array_equal(body, sample[sample <= sample[rank]])
    np.testing.assert_array_equal(excesses, sample[sample > sample[rank]] - sample[rank])


@pytest.mark.parametrize("probed", [-9.0, 0.0, 9.0])
@pytest.mark.parametrize("probability", [0.0, 0.5, 0.9, 1.0])
def test_selection_is_not_misled_by_the_values_that_it_probes(probed, probability):
    sample = np.random.default_rng(0).normal(size=1920)
    sample[::30] = probed
    assert unsorted_quantile(sample, probability) == pytest.approx(np.quantile(sample, probability), abs=1e-14)


def test_a_level_under_the_threshold_takes_the_samples_own_quantile():
    losses = np.random.default_rng(3).standard_t(4, 5000)
    assert fit_peaks(losses).risk(np.array([0.8, 0.99])).var[0] == pytest.approx(np.quantile(losses, 0.8), rel=1e-3)
