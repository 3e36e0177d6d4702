"""Filling in the days that a holding lacks, so that a short history never shortens the others'."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints

LEAST_RETURNS = 20
_MOST_REGRESSORS, _BLOCK = 20, 64
# For each day observed, on standardised regressors.
_PENALTIES = np.array([1e-4, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0])


def extend(returns: Floats, seeds: Sequence[int]) -> None:
    """Replace each row's NaNs, in place, by a ridge regression on other rows plus its own resampled residuals.

    The longest histories go first and then serve the shorter, so two young holdings keep their correlation.
    """
    missing = np.isnan(returns)
    counts = missing.sum(axis=1)
    whole = counts == 0
    short = np.argsort(counts, kind="stable")[whole.sum() :]
    for row, likeness in zip(short, _likeness(returns, missing, short), strict=True):
        seen, gaps = ~missing[row], missing[row]
        own = returns[row, seen]
        alike = np.argsort(-likeness, kind="stable")
        regressors = returns[alike[whole[alike]][: min(_MOST_REGRESSORS, own.size // 5)]]
        slopes, residuals = ridge(regressors[:, seen], own)
        # Every residual is drawn equally often, so their variance is kept.
        draws = np.random.default_rng(seeds[row]).permutation(counts[row]) * own.size // counts[row]
        returns[row, gaps] = slopes @ regressors[:, gaps] + (residuals - residuals.mean())[draws]
        whole[row] = True


def ridge(regressors: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Return the slopes on the rows, and the residuals of each day left out, which also choose the penalty.

    The residuals of the fit itself would be too small where the days are few.
    """
    if not len(regressors):
        return np.empty(0), target
    scale = np.maximum(np.sqrt(np.mean(regressors**2, axis=1)), 1e-12)
    scaled = regressors / scale[:, None]
    squares, axes = np.linalg.eigh(scaled @ scaled.T)
    components = axes.T @ scaled
    inverse = 1 / (squares + target.size * _PENALTIES[:, None])
    slopes = inverse * (components @ target)
    left_out = (target - slopes @ components) / np.maximum(1 - inverse @ components**2, 1e-6)
    best = np.argmin(np.sum(left_out**2, axis=1))
    return axes @ slopes[best] / scale, left_out[best]


def _likeness(returns: Floats, missing: Bools, rows: Ints) -> Iterator[Floats]:
    """Yield, for each of some rows, the size of its correlation with every row on its own days, times a constant."""
    if not rows.size:
        return
    known = np.where(missing, 0.0, returns)
    squares = known**2
    for first in range(0, rows.size, _BLOCK):
        block = rows[first : first + _BLOCK]
        yield from np.abs(known[block] @ known.T) / np.maximum(np.sqrt(1.0 * ~missing[block] @ squares.T), 1e-12)
