"""The joint-tail estimator, against the paper's steps written out, and against distributions with a known tail."""

import runpy

import numpy as np
import pytest
from samples import REPOSITORY
from scipy import optimize, stats

from tailcast.models.extremes import joint, weights
from tailcast.models.extremes.dependence import choose_k
from tailcast.models.extremes.margins import fit_margins

DISTRIBUTIONS = runpy.run_path(str(REPOSITORY / "benchmarks/joint_coverage.py"))
EQUAL = np.full(3, 1 / 3)


def step_by_step(maxima, k, function, loss):
    margins = fit_margins(maxima, k)
    g, a, b = (values[:, None] for values in margins[:3])

    def back(points):
        return a * (points**g - 1) / g + b

    c = optimize.brentq(lambda c: function(back(c))[0] - loss, 1, 1e9, xtol=1e-12)
    with np.errstate(divide="ignore"):
        count = np.sum(function(back(c * np.maximum(1 + g * (maxima - b) / a, 0) ** (1 / g))) > loss + 1e-7)
    return count / (maxima.shape[1] * c), c, count


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_follows_the_papers_steps_with_a_bounded_margin_too(seed):
    maxima, shares = DISTRIBUTIONS["logistic"](np.random.default_rng(seed), 300), np.array([0.5, 0.3, 0.2])
    maxima[2] = 12 - 10 / maxima[2] ** 1.5
    margins = fit_margins(maxima, 50)
    assert margins.shape[2] < 0
    for event, function, loss in ((shares, lambda x: shares @ x, 9), (None, lambda x: x.min(axis=0), 5)):
        assert joint.estimate(maxima, margins, event, loss) == pytest.approx(step_by_step(maxima, 50, function, loss))
    assert joint.estimate(maxima, margins, None, 100) == (0, np.inf, 0)


@pytest.mark.parametrize("distribution", ["logistic", "multivariate_t"])
def test_the_estimate_var_and_es_are_near_a_known_truth(distribution):
    random = np.random.default_rng(1)
    huge = DISTRIBUTIONS[distribution](random, 1_000_000)
    sums = EQUAL @ huge
    var = np.quantile(sums, 0.999)
    truth, found = [0.001, np.mean(huge.min(axis=0) > 0.7 * var), var, sums[sums > var].mean()], []
    for _ in range(15):
        maxima = DISTRIBUTIONS[distribution](random, 3000)
        margins = fit_margins(maxima, 250)
        events = [joint.estimate(maxima, margins, *case).probability for case in ((EQUAL, var), (None, 0.7 * var))]
        found.append([*events, *joint.survival(maxima, margins, EQUAL).risk(0.999)])
    ratios = np.median(found, axis=0) / truth
    assert ratios[:2] == pytest.approx(1, abs=0.35)
    assert ratios[2:] == pytest.approx(1, abs=0.15)


def test_the_interval_covers_the_truth_with_as_few_maxima_as_the_paper_has():
    random, covered = np.random.default_rng(5), []
    loss = np.quantile(EQUAL @ DISTRIBUTIONS["logistic"](random, 500_000), 0.999)
    for _ in range(30):
        maxima = DISTRIBUTIONS["logistic"](random, 92)
        k = choose_k(maxima)
        lower, upper = joint.bootstrap_interval(maxima, k, EQUAL, loss, joint.resamples(maxima, k, 150))
        covered.append(lower <= 0.001 <= upper < 0.1)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("shape", [-0.2, 0.3, 0.9, 1.3])
def test_for_one_series_var_and_es_are_those_of_a_gpd(shape):
    maxima = stats.genpareto.ppf((np.arange(1000)[None] + 0.5) / 1000, shape, loc=1)
    margins = fit_margins(maxima, 100)
    curve = joint.survival(maxima, margins, np.ones(1))
    (g,), (a,), (b,) = margins[:3]
    var = stats.genpareto.isf(0.01, g, b, a)
    es = pytest.approx((var + a - g * b) / (1 - g), rel=2e-3) if shape < 1 else None
    assert curve.risk(0.999) == (pytest.approx(var, rel=2e-3), es)
    assert curve.risk(0.8) == (None, None)
    assert joint.estimate(maxima, margins, np.ones(1), var).probability == pytest.approx(0.001)


@pytest.mark.parametrize("copies", [1, 2])
def test_the_safest_weights_shun_the_wild_series(copies):
    random = np.random.default_rng(6)
    maxima = np.vstack([DISTRIBUTIONS["logistic"](random, 1000) for _ in range(copies)])
    maxima[0] *= 3
    margins, equal = fit_margins(maxima, 150), np.full(3 * copies, 1 / (3 * copies))
    safest = weights.safest(maxima, margins, equal, 12)
    assert (safest[0], safest.sum()) == pytest.approx((0, 1), abs=0.051)
    together = weights.over_weights(maxima, margins, np.array([safest, equal]), 12).probability
    assert together.tolist() == pytest.approx([joint.estimate(maxima, margins, w, 12)[0] for w in (safest, equal)])
    assert together[0] < together[1] / 2
    assert (np.diff(joint.survival(maxima, margins, equal).probability) <= 0).all()
