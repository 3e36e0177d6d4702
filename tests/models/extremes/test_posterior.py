"""The bias-reduced estimate, against a plain integration and against known truths."""

import runpy

import numpy as np
import pytest
from samples import REPOSITORY
from scipy import stats

from tailcast.models.extremes.margins import fit_margins, shape_limits
from tailcast.models.extremes.posterior import fit_posterior

BENCHMARK = runpy.run_path(str(REPOSITORY / "benchmarks/joint_coverage.py"))


def test_the_posterior_equals_a_plain_integration_of_scipys_gev():
    losses = stats.genextreme.rvs(-0.3, 3, 1, 150, random_state=1)
    found = fit_posterior(losses)
    u, top = found.threshold, losses[losses > found.threshold]
    axes = np.linspace(-0.595, 1.995, 90), np.geomspace(0.3, 12, 70), np.geomspace(0.06, 0.4, 30)
    shape, scale, rate = (axis.ravel() for axis in np.meshgrid(*axes))
    gev = stats.genextreme(-shape, u + scale * (rate**shape - 1) / shape, scale * rate**shape)
    weight = np.exp(gev.logpdf(top[:, None]).sum(axis=0) + (150 - top.size) * gev.logcdf(u) - 0.3 * shape)
    plain = np.quantile(gev.sf(15), [0.5, 0.025, 0.975], weights=weight, method="inverted_cdf")
    assert found.probability(15) == pytest.approx(plain, rel=0.05, abs=2e-5)


@pytest.mark.parametrize("name", ["logistic, γ = 1/3", "t(3)", "Gaussian copula, Burr", "Clayton, mixed GPD"])
def test_the_estimate_is_as_often_high_as_low_and_its_interval_covers(name):
    random = np.random.default_rng(3)
    pool = (BENCHMARK["DESIGN"] | BENCHMARK["HELD_OUT"])[name](random, 400_000).mean(axis=0)
    loss = np.quantile(pool, 0.999)
    median, lower, upper = np.array([fit_posterior(random.choice(pool, 92)).probability(loss) for _ in range(150)]).T
    assert 0.37 < np.mean(median < 0.001) < 0.63
    assert 0.9 <= np.mean((lower <= 0.001) & (upper >= 0.001)) < 1


def test_var_and_es_are_near_the_truth_and_var_inverts_the_probability():
    truth = stats.genextreme(-0.3, 3, 1)
    found = fit_posterior(truth.ppf((np.arange(4000) + 0.5) / 4000))
    var, es = found.risk(0.999)
    assert (var.median, es) == pytest.approx((truth.ppf(0.999), truth.expect(lb=truth.ppf(0.999)) / 0.001), rel=0.04)
    assert found.probability(var.median).median == pytest.approx(0.001, rel=0.02)
    assert found.risk(0.5) == (None, None)
    assert found.probability(truth.median()).median == pytest.approx(0.5)
    assert fit_posterior(stats.pareto.ppf((np.arange(900) + 0.5) / 900, 0.7)).risk(0.99)[1] is None


@pytest.mark.parametrize("seed", range(5))
def test_the_probability_falls_with_the_loss_whatever_the_unit_and_with_ties_or_a_bad_tick(seed):
    losses = np.random.default_rng(seed).standard_t(3, 40 * (seed + 1)).round(2)
    losses[0] *= 100**seed
    found, moved = fit_posterior(losses), fit_posterior(3 + losses / 100)
    curve = np.array([found.probability(found.threshold + step) for step in np.geomspace(0.01, 1000, 12)])
    assert (np.diff(curve, axis=0) <= 0).all()
    assert (np.diff(curve[:, [1, 0, 2]]) >= 0).all()
    assert moved.probability(3.06) == pytest.approx(found.probability(6))


def test_losses_that_hardly_differ_have_no_estimate():
    assert fit_posterior(np.append(np.zeros(90), [1, 2])) is None


@pytest.mark.parametrize("k", [15, 19])
def test_the_band_of_the_shape_covers_it_in_a_small_sample(k):
    lower, upper = shape_limits(
        fit_margins(np.random.default_rng(0).exponential(size=(1000, 92)) ** (-1 / 3), k).shape, k
    )
    assert 0.91 < np.mean((lower < 1 / 3) & (upper > 1 / 3)) < 0.99
