"""Filling in the days that a holding lacks, so that a short history never shortens the others'."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from ...arrays import Bools, Floats, Ints
from .ridge import fit_ridge

LEAST_RETURNS = 20
_MOST_REGRESSORS, _BLOCK = 20, 64
_MONTH, _NEAREST_SPANS = 21, 5


class SpanReturns(NamedTuple):
    """Runs of days, from each of the `starts` up to its `stop`, of which only the `total` log return is known."""

    starts: Ints
    stops: Ints
    totals: Floats


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's threads wait for each other after every small product, which on a busy machine takes many times longer."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> ThreadpoolController:
    # scipy has a BLAS of its own, which is found only once it is loaded.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


def count_observed(returns: Floats, spans: Mapping[int, SpanReturns]) -> list[int]:
    """Count each row's own returns, of single days and of spans."""
    days = np.full(len(returns), returns.shape[1])
    gapped = _rows_with_gaps(returns)
    days[gapped] -= np.isnan(returns[gapped]).sum(axis=1)
    return [count + (spans[row].totals.size if row in spans else 0) for row, count in enumerate(days.tolist())]


@one_blas_thread()
def extend(returns: Floats, seed_of: Callable[[int], int], spans: Mapping[int, SpanReturns] | None = None) -> None:
    """Replace each row's NaNs, in place, by a ridge regression on other rows plus its own resampled residuals.

    The longest histories go first and then serve the shorter, so two young holdings keep their correlation. The
    rows that have `spans` go last. `seed_of` gives the seed of a row's draws.
    """
    spans, gapped = spans or {}, _rows_with_gaps(returns)
    missing = dict(zip(gapped.tolist(), np.isnan(returns[gapped]), strict=True))
    counts = {row: np.count_nonzero(own) for row, own in missing.items()}
    short = sorted(missing.keys() - spans.keys(), key=lambda row: (counts[row], row))
    whole = np.ones(len(returns), bool)
    whole[gapped] = False
    for row in short:
        returns[row, missing[row]] = 0.0
    for row, alike in zip(short, _most_alike(returns, missing, short, whole), strict=True):
        seen, gaps = _places(~missing[row]), _places(missing[row])
        own = returns[row, seen]
        regressors = returns[alike[: own.size // 5]]
        slopes, residuals = fit_ridge(regressors[:, seen], own)
        # Every residual is drawn equally often, so their variance is kept.
        draws = np.random.default_rng(seed_of(row)).permutation(counts[row]) * own.size // counts[row]
        returns[row, gaps] = slopes @ regressors[:, gaps] + (residuals - residuals.sum() / own.size)[draws]
    whole[short] = True
    for row in sorted(spans, key=lambda row: counts.get(row, 0) - spans[row].totals.size):
        _bridge(returns[row], returns[whole], spans[row], seed_of(row))
        whole[row] = True


def _rows_with_gaps(returns: Floats) -> Ints:
    return np.flatnonzero(np.isnan(returns @ np.ones(returns.shape[1])))


def _places(chosen: Bools) -> slice | Ints:
    """Return the places that are true. One run of them, as a young holding has, is a slice, which copies nothing."""
    places = np.flatnonzero(chosen)
    return slice(places[0], places[-1] + 1) if places.size and places[-1] - places[0] < places.size else places


def _bridge(own: Floats, others: Floats, spans: SpanReturns, seed: int) -> None:
    """Fill in the days of a seldom priced holding, in place, so that those of each span add up to its total.

    The regression is on the others' returns over the same spans. Day by day they would seem unrelated.
    """
    gaps, single = np.isnan(own), np.flatnonzero(~np.isnan(own))
    starts, stops = np.append(spans.starts, single), np.append(spans.stops, single + 1)
    sums, root = np.cumulative_sum(others, axis=1, include_initial=True), np.sqrt(stops - starts)
    regressors, target = (sums[:, stops] - sums[:, starts]) / root, np.append(spans.totals, own[single]) / root
    likeness = np.abs(regressors @ target) / np.maximum(np.linalg.norm(regressors, axis=1), 1e-12)
    chosen = np.argsort(-likeness, kind="stable")[: min(_MOST_REGRESSORS, target.size // 5)]
    slopes, residuals = fit_ridge(regressors[chosen], target)
    residuals -= residuals.mean()
    scales = _residual_scales(others[chosen], starts, stops, residuals)
    totals = np.cumulative_sum(scales**2, include_initial=True)
    residuals /= np.sqrt(totals[stops] - totals[starts]) / root
    draws = np.random.default_rng(seed).permutation(gaps.sum()) * target.size // gaps.sum()
    own[gaps] = slopes @ others[chosen][:, gaps] + scales[gaps] * residuals[draws]
    for start, stop, total in zip(*spans, strict=True):
        own[start:stop] += (total - own[start:stop].sum()) / (stop - start)


def _residual_scales(others: Floats, starts: Ints, stops: Ints, residuals: Floats) -> Floats:
    """Return each day's relative deviation: half as the others' variance is then, and half as the nearest spans' is.

    A crisis raises a holding's own risk too, and so few residuals could not show that alone.
    """
    squares, days = others**2, np.arange(others.shape[1])
    squares = squares[squares.any(axis=1)]
    market = (squares / squares.mean(axis=1, keepdims=True)).mean(axis=0) if len(squares) else np.ones(days.size)
    order = np.argsort(starts)
    own = residuals[order] ** 2 / max(float(np.mean(residuals**2)), 1e-300)
    own = np.interp(days, (starts + stops)[order] / 2, _smoothed(own, _NEAREST_SPANS))
    return np.asarray(np.sqrt(np.maximum((_smoothed(market, _MONTH) + own) / 2, 0.01)))


def _smoothed(values: Floats, width: int) -> Floats:
    return np.asarray(scipy.ndimage.uniform_filter1d(values, width, mode="mirror"))


def _most_alike(returns: Floats, missing: Mapping[int, Bools], rows: list[int], whole: Bools) -> list[Ints]:
    """Return for each of some rows those that it is most correlated with on its own days, the likest first.

    They are among the `whole` ones and the earlier of the `rows`, whose missing days must be zero.
    """
    found, may_serve = [], whole.copy()
    squares = returns**2 if rows else returns
    for first in range(0, len(rows), _BLOCK):
        block = rows[first : first + _BLOCK]
        seen = 1.0 - np.array([missing[row] for row in block])
        likeness = np.abs(returns[block] @ returns.T) / np.maximum(np.sqrt(seen @ squares.T), 1e-12)
        for row, own in zip(block, likeness, strict=True):
            others = np.flatnonzero(may_serve)
            found.append(others[np.argsort(-own[others], kind="stable")[:_MOST_REGRESSORS]])
            may_serve[row] = True
    return found
