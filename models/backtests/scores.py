"""Losses that score forecasts, and tests of whether one model scores better than another. Lower is better."""

from functools import lru_cache

import numpy as np
import scipy

from ..arrays import Floats
from ..findings import TestResult

LEAST_DAYS = 30
_RESAMPLES = 1000
# The two-point Gauss-Laguerre rule, for a mean over an exponential tail: depths and their weights.
_TAIL_RULE = ((2 - 2**0.5, (2 + 2**0.5) / 4), (2 + 2**0.5, (2 - 2**0.5) / 4))
# Where a model has no ES, ES − VaR is taken to be this share of VaR, as with a moderately heavy tail.
_USUAL_SPREAD = 0.25


def pinball(losses: Floats, var: Floats, level: float) -> Floats:
    """Score VaR on each day: (hit − a)·(L − VaR), whose mean the true quantile minimises.

    >>> pinball(np.array([3.0, 0.0]), np.array([2.0, 2.0]), 0.99).round(2).tolist()
    [0.99, 0.02]
    """
    return ((losses > var) - (1 - level)) * (losses - var)


def fz0(losses: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """Score VaR and ES on each day: max(L − VaR, 0)/(a·ES) + VaR/ES + ln ES − 1 (Patton, Ziegel and Chen 2019)."""
    return np.asarray(np.maximum(losses - var, 0) / ((1 - level) * es) + var / es + np.log(es) - 1)


def implied_variances(var: Floats, es: Floats, level: float, score: str) -> Floats:
    """Return in [i, j] the variance that violations give to a day's difference of two scores, if model i is right.

    `var` and `es` have a column for each model. Most of that variance comes from rare days. A sample that happens to
    lack them favours the lower VaR on every day, and by its own variance would be sure that the right model is worse.
    """
    a = 1 - level
    slopes = 1 / (a * es) if score == "fz0" else np.ones_like(var)
    spreads = np.where(np.isnan(es), _USUAL_SPREAD * np.abs(var), es - var)
    variances = np.zeros((var.shape[1], var.shape[1]))
    for right in range(var.shape[1]):
        for depth, weight in _TAIL_RULE:
            penalties = slopes * np.maximum((var[:, right] + depth * spreads[:, right])[:, None] - var, 0)
            variances[right] += a * weight * np.mean((penalties - penalties[:, [right]]) ** 2, axis=0)
    return variances


def diebold_mariano(differences: Floats, least_variance: float = 0.0, overlap: int = 1) -> TestResult:
    """Test, on both sides, that daily differences of scores have mean zero (Diebold and Mariano 1995).

    The variance is Newey and West's, with ⌊4·(days/100)^(2/9)⌋ lags, and two more for each other period that overlaps
    one. It is at least `least_variance` for each of the `overlap` periods that share a day.
    """
    days = differences.size
    if days < LEAST_DAYS * overlap:
        return TestResult.undefined(f"needs {LEAST_DAYS * overlap} shared days, and has {days}")
    centred, lags = differences - differences.mean(), int(4 * (days / 100) ** (2 / 9)) + 2 * (overlap - 1)
    memory = sum((1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    variance = max((centred @ centred + 2 * memory) / days, least_variance * overlap)
    if variance <= 1e-20 * (differences @ differences) / days:
        return TestResult.undefined("the scores differ by the same amount every day")
    statistic = float(differences.mean() / np.sqrt(variance / days))
    return TestResult(statistic, float(2 * scipy.special.ndtr(-abs(statistic))))


def confidence_set(
    scores: Floats, resamples: int = _RESAMPLES, least_variances: Floats | float = 0.0, overlap: int = 1
) -> Floats:
    """Return each model's p-value for being in the set of the best (Hansen, Lunde and Nason 2011, the range test).

    `scores` has a row for each day and a column for each model. Models with equal scores get equal p-values.
    `least_variances[i, j]` and `overlap` bound the variance by which i is found worse than j, as in `diebold_mariano`.
    """
    means = scores.mean(axis=0)
    errors = _resampled_means(scores - means, resamples, overlap)
    gaps = errors[:, None] - errors[None]
    scale = np.maximum(np.sqrt((gaps**2).mean(axis=2)), 1e-12 * np.abs(scores).mean() + 1e-300)
    least = np.sqrt(least_variances * overlap / len(scores))
    observed, simulated = (means[:, None] - means) / np.maximum(scale, least), gaps / scale[..., None]
    # Scores that differ by the same amount every day give the bootstrap nothing to draw: a normal stands in.
    pairwise = np.where(least > scale, 2 * scipy.special.ndtr(-np.abs(observed)), 0.0)
    p_values, left, highest = np.ones(means.size), np.arange(means.size), 0.0
    while (worst := observed[np.ix_(left, left)].max(axis=1)).max() > 0:
        pairs = np.ix_(left, left)
        resampled = (simulated[pairs].max(axis=(0, 1)) > worst.max()).mean()
        highest = max(highest, float(resampled), float(pairwise[pairs].flat[observed[pairs].argmax()]))
        p_values[left[worst == worst.max()]] = highest
        left = left[worst < worst.max()]
    return p_values


def _resampled_means(scores: Floats, resamples: int, overlap: int) -> Floats:
    """Return models × resamples of the stationary bootstrap.

    A block's sum is the difference of two running sums, so the work grows with the blocks and not with the days.
    """
    running = np.cumsum(np.vstack([np.zeros(scores.shape[1]), scores, scores]), axis=0)
    return np.asarray(np.ascontiguousarray((_blocks(len(scores), resamples, overlap) @ running).T) / len(scores))


@lru_cache(maxsize=8)
def _blocks(days: int, resamples: int, overlap: int) -> "scipy.sparse.csr_array":
    """Return a row for each resample: −1 where a block starts, 1 where it stops. The mean length is √(days·overlap)."""
    random, block = np.random.default_rng(days), int(np.sqrt(days * overlap))
    most = int(days / block + 6 * np.sqrt(days / block))
    ends = np.minimum(random.geometric(1 / block, (resamples, most)).cumsum(axis=1), days)
    ends[:, -1] = days
    starts = random.integers(days, size=ends.shape)
    edges = np.hstack([starts, starts + np.diff(ends, axis=1, prepend=0)])
    rows, signs = np.repeat(np.arange(resamples), 2 * most), np.tile(np.repeat([-1.0, 1.0], most), resamples)
    return scipy.sparse.csr_array((signs, (rows, edges.ravel())), (resamples, 2 * days + 1))
