"""Losses that score forecasts, and tests of whether one model scores better than another. Lower is better."""

import numpy as np
from scipy.special import ndtr

from ..arrays import Floats
from ..findings import TestResult

LEAST_DAYS = 30
_RESAMPLES = 1000


def pinball(losses: Floats, var: Floats, level: float) -> Floats:
    """Score VaR on each day: (hit − a)·(L − VaR), whose mean the true quantile minimises.

    >>> pinball(np.array([3.0, 0.0]), np.array([2.0, 2.0]), 0.99).round(2).tolist()
    [0.99, 0.02]
    """
    return ((losses > var) - (1 - level)) * (losses - var)


def fz0(losses: Floats, var: Floats, es: Floats, level: float) -> Floats:
    """Score VaR and ES on each day: max(L − VaR, 0)/(a·ES) + VaR/ES + ln ES − 1 (Patton, Ziegel and Chen 2019)."""
    return np.asarray(np.maximum(losses - var, 0) / ((1 - level) * es) + var / es + np.log(es) - 1)


def diebold_mariano(differences: Floats) -> TestResult:
    """Test, on both sides, that daily differences of scores have mean zero (Diebold and Mariano 1995).

    The variance is Newey and West's, with ⌊4·(days/100)^(2/9)⌋ lags.
    """
    days = differences.size
    if days < LEAST_DAYS:
        return TestResult.undefined(f"needs {LEAST_DAYS} shared days, and has {days}")
    centred, lags = differences - differences.mean(), int(4 * (days / 100) ** (2 / 9))
    memory = sum((1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1))
    variance = (centred @ centred + 2 * memory) / days
    if variance <= 1e-20 * (differences @ differences) / days:
        return TestResult.undefined("the scores differ by the same amount every day")
    statistic = float(differences.mean() / np.sqrt(variance / days))
    return TestResult(statistic, float(2 * ndtr(-abs(statistic))))


def confidence_set(scores: Floats, resamples: int = _RESAMPLES) -> Floats:
    """Return each model's p-value for being in the set of the best (Hansen, Lunde and Nason 2011, the range test).

    `scores` has a row for each day and a column for each model. Models with equal scores get equal p-values.
    """
    means = scores.mean(axis=0)
    errors = _resampled_means(scores - means, resamples)
    gaps = errors[:, None] - errors[None]
    scale = np.maximum(np.sqrt((gaps**2).mean(axis=2)), 1e-12 * np.abs(scores).mean() + 1e-300)
    observed, simulated = (means[:, None] - means) / scale, gaps / scale[..., None]
    p_values, left, highest = np.ones(means.size), np.arange(means.size), 0.0
    while (worst := observed[np.ix_(left, left)].max(axis=1)).max() > 0:
        highest = max(highest, float((simulated[np.ix_(left, left)].max(axis=(0, 1)) > worst.max()).mean()))
        p_values[left[worst == worst.max()]] = highest
        left = left[worst < worst.max()]
    return p_values


def _resampled_means(scores: Floats, resamples: int) -> Floats:
    """Return models × resamples of the stationary bootstrap, whose blocks have a mean length of √days.

    A block's sum is the difference of two running sums, so the work grows with the blocks and not with the days.
    """
    days = len(scores)
    random, block = np.random.default_rng(days), int(np.sqrt(days))
    most = int(days / block + 6 * np.sqrt(days / block))
    ends = np.minimum(random.geometric(1 / block, (resamples, most)).cumsum(axis=1), days)
    ends[:, -1] = days
    starts = random.integers(days, size=ends.shape)
    stops = starts + np.diff(ends, axis=1, prepend=0)
    running = np.cumsum(np.hstack([np.zeros((scores.shape[1], 1)), scores.T, scores.T]), axis=1)
    return np.array([(sums[stops] - sums[starts]).sum(axis=1) / days for sums in running])
