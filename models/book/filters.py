"""A factor's volatility, and the paths that rescaling its past gives.

The expected size of a move is a constant plus moving averages of past sizes and falls, as in `har`. The weights come
from weighted least squares under a Gaussian prior, which needs no search and so no starting values.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..har.design import Averages, first_averages, shrunk_mean, updated
from ..har.likelihood import smoothed
from ..har.pooled import EARNINGS_TERMS
from ..har.simulation import STEADY_DECAY
from ..numerics.compiled import exact, gil_kernel, kernel
from ..numerics.elementary import exp
from ..numerics.newton_step import bounded_step
from .factors import LEAST_LOG_RETURN
from .signals import PriceSignals, no_signals

# Those of `har`'s averages, of which the last is not used.
_RATES = (0.4, 0.08, 0.015, 0.3, 0.06, 0.0)
_TERMS, _FALLS = 6, 4
_CENTRE = np.array([0.12, 0.14, 0.47, 0.27, 0.11, 0.14])
# Each weight strays a little alone. Together they may give way to the constant, and the falls may count for nothing.
_CALM, _SYMMETRIC = np.eye(_TERMS)[0] - _CENTRE, _CENTRE * (np.arange(_TERMS) >= _FALLS)
_PRECISION = np.linalg.inv(
    np.diag(np.square([0.04, 0.04, 0.06, 0.06, 0.03, 0.04]))
    + 0.4**2 * np.outer(_CALM, _CALM)
    + 0.6**2 * np.outer(_SYMMETRIC, _SYMMETRIC)
)
# In the fit a move counts up to this many expected sizes, and its size has this relative variance.
_LARGEST_SIZE, _DISPERSION = 6.0, 0.8
_LOWER = np.where(np.arange(_TERMS) < _FALLS, 0.0, -1.0)
_ROUNDS, _BLOCK = 3, 504
_MOST_LOG_RETURN = 10.0


class FilteredReturns(NamedTuple):
    """A log return is mean + unit · size · residual. `averages` and `size` are those after the last day.

    With `signals`, the size has the factors of the day's events and implied volatility. `lag` is the logarithm of
    the next day's steady size over its usual one.
    """

    mean: float
    unit: float
    weights: Floats
    averages: Averages
    residuals: Floats
    size: float
    signals: PriceSignals | None = None
    lag: float = 0.0

    @property
    def deviation(self) -> float:
        """The standard deviation of the next day's log return."""
        return self.unit * self.size * float(self.residuals.std())

    @property
    def leverage(self) -> float:
        """What a fall adds to the next day's expected size, and a rise takes from it, as a share of its own size."""
        return float(self.weights[_FALLS:] @ _RATES[_FALLS - 1 : _TERMS - 1])

    def next_day(self) -> Floats:
        """Return the `paths` of one day, with each residual in turn."""
        if self.signals:
            return self.paths(np.arange(self.residuals.size)[None])
        return _simple(self.residuals, self.unit * self.size * math.exp(self.lag), self.mean)

    def paths(self, picks: Ints) -> Floats:
        """Return each path's simple return. `picks` has rows of the residuals, in the shape (days, paths)."""
        ahead, news = no_signals(len(picks)), self.residuals
        if self.signals:
            ahead = self.signals.ahead(len(picks))
            if ahead.reports.max() > 1:
                # A report adds a move of its own, which is drawn from other days than the market's.
                news = np.random.default_rng(self.signals.seed).permutation(news)
        # Its size follows the day's volatility only in part, as in `har`.
        calm = self.size ** -EARNINGS_TERMS["report_in_calm"][0]
        scales, report_sizes = ahead.implied * ahead.events / ahead.reports, calm * np.sqrt(ahead.reports**2 - 1)
        scales = scales * np.exp(self.lag * STEADY_DECAY ** np.arange(len(picks)))
        sums = _sum_paths(self.residuals, news, self.weights, self.averages, picks, scales, report_sizes, ahead.kept)
        return _simple(sums, self.unit, len(picks) * self.mean)


@gil_kernel
def _simple(sums: Floats, unit: float, drift: float) -> Floats:
    returns = np.empty(sums.size)
    for path in range(sums.size):
        returns[path] = exp(min(unit * sums[path] + drift, _MOST_LOG_RETURN)) - 1.0
    return returns


def filter_returns(log_returns: Floats, signals: PriceSignals | None = None, steady: bool = False) -> FilteredReturns:
    """Filter one factor's past. A `steady` size is smoothed as `har`'s σ is, and jumps only at events."""
    past = signals.past if signals else no_signals(log_returns.size)
    scales = past.events * past.implied if signals else past.events
    mean, unit, weights, averages, shocks, sizes = _filter(log_returns, scales, past.kept)
    if not steady:
        return FilteredReturns(mean, unit, weights, averages, shocks, sizes.item(-1), signals)
    logs = np.log(sizes * np.append(past.implied, signals.ahead(1).implied if signals else 1.0))
    lags = smoothed(logs) - logs
    return FilteredReturns(
        mean, unit, weights, averages, shocks * np.exp(-lags[:-1]), sizes.item(-1), signals, lags.item(-1)
    )


@kernel
def _standardise(log_returns: Floats) -> tuple[Floats, float, float]:
    """Return shocks with a mean of 0 and a mean size of 1, their shrunk mean, and their former mean size."""
    days, total, squares, sizes = log_returns.size, 0.0, 0.0, 0.0
    shocks = np.empty(days)
    for day in range(days):
        shocks[day] = max(log_returns[day], LEAST_LOG_RETURN)
        total += shocks[day]
    for day in range(days):
        shocks[day] -= total / days
        squares, sizes = squares + shocks[day] ** 2, sizes + abs(shocks[day])
    inverse = 1.0 / max(sizes / days, 1e-300)
    for day in range(days):
        shocks[day] *= inverse
    return shocks, shrunk_mean(total / days, squares / days**2, days), sizes / days


@exact
def _size(weights: Floats | Averages, averages: Averages) -> float:
    """Return the expected size of the next move. A rally can take the sum below zero, so it has a floor."""
    fast, medium, slow, fast_fall, medium_fall, _ = averages
    sizes = weights[0] + weights[1] * fast + weights[2] * medium + weights[3] * slow
    return float(max(sizes + weights[4] * fast_fall + weights[5] * medium_fall, 0.5 * sizes, 0.1))


@exact
def _fixed(weights: Floats) -> Averages:
    """A loop vectorises if it reads the weights from a tuple, which none of its writes can change."""
    return weights[0], weights[1], weights[2], weights[3], weights[4], weights[5]


@exact
def _column(averages: Floats, at: int) -> Averages:
    return averages[0, at], averages[1, at], averages[2, at], averages[3, at], averages[4, at], 0.0


@kernel
def _filter(log_returns: Floats, scales: Floats, kept: Floats) -> tuple[float, float, Floats, Averages, Floats, Floats]:
    """Return the mean, the unit, the weights, the last averages, the residuals, and each day's size and the next's."""
    shocks, mean, unit = _standardise(log_returns)
    days, averages, weights = shocks.size, first_averages(shocks), _CENTRE.copy()
    past, sizes, step = np.empty((_TERMS - 1, days)), np.empty(days + 1), np.empty(_TERMS)
    # The averages do not depend on the weights, so the rounds have no recursion, and vectorise.
    for day in range(days):
        past[0, day], past[1, day], past[2, day], past[3, day], past[4, day], _ = averages
        averages = updated(averages, _RATES, abs(shocks[day]) * kept[day], shocks[day] * kept[day])
    for day in range(days):
        shocks[day] /= scales[day]
    lower, upper = _LOWER.copy(), np.full(_TERMS, np.inf)
    for _ in range(_ROUNDS):
        curvature, gradient = _least_squares(past, shocks, weights)
        bounded_step(weights, gradient, curvature, lower, upper, step)
        for term in range(_TERMS):
            weights[term] += step[term]
    own = _fixed(weights)
    for day in range(days):
        sizes[day] = size = _size(own, _column(past, day))
        shocks[day] /= size
    sizes[days] = _size(own, averages)
    return mean, unit, weights, averages, shocks, sizes


@kernel
def _least_squares(past: Floats, shocks: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the curvature and gradient of the squared errors and the prior, with each day weighted by its size."""
    own, zeros = _fixed(weights), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    # Sums that are kept in tuples stay in registers, so one pass over the days gives them all.
    rows, targets = (zeros, zeros, zeros, zeros, zeros, zeros), zeros
    for day in range(shocks.size):
        fast, medium, slow, fast_fall, medium_fall, _ = averages = _column(past, day)
        inverse = 1.0 / _size(own, averages)
        terms = _plus(zeros, inverse, (1.0, fast, medium, slow, fast_fall, medium_fall))
        targets = _plus(targets, min(abs(shocks[day]) * inverse, _LARGEST_SIZE), terms)
        rows = (
            _plus(rows[0], terms[0], terms),
            _plus(rows[1], terms[1], terms),
            _plus(rows[2], terms[2], terms),
            _plus(rows[3], terms[3], terms),
            _plus(rows[4], terms[4], terms),
            _plus(rows[5], terms[5], terms),
        )
    curvature, gradient = np.empty((_TERMS, _TERMS)), np.empty(_TERMS)
    for i in range(_TERMS):
        for j in range(_TERMS):
            curvature[i, j] = (rows[i][j] if i < j else rows[j][i]) / _DISPERSION + _PRECISION[i, j]
    for i in range(_TERMS):
        gradient[i] = -targets[i] / _DISPERSION
        for j in range(_TERMS):
            gradient[i] += curvature[i, j] * weights[j] - _PRECISION[i, j] * _CENTRE[j]
    return curvature, gradient


@kernel
def _plus(sums: Averages, factor: float, terms: Averages) -> Averages:
    return (
        sums[0] + factor * terms[0],
        sums[1] + factor * terms[1],
        sums[2] + factor * terms[2],
        sums[3] + factor * terms[3],
        sums[4] + factor * terms[4],
        sums[5] + factor * terms[5],
    )


@kernel
def _sum_paths(
    residuals: Floats,
    news: Floats,
    weights: Floats,
    last: Averages,
    picks: Ints,
    scales: Floats,
    report_sizes: Floats,
    kept: Floats,
) -> Floats:
    own, sums = _fixed(weights), np.zeros(picks.shape[1])
    state, draws = np.empty((_TERMS - 1, _BLOCK)), np.empty(_BLOCK)
    # A block of paths takes each day together, which vectorises and stays in the cache.
    for first in range(0, sums.size, _BLOCK):
        totals = sums[first : first + _BLOCK]
        for term in range(_TERMS - 1):
            state[term] = last[term]
        for day in range(picks.shape[0]):
            rows, scale, report, share = picks[day, first : first + _BLOCK], scales[day], report_sizes[day], kept[day]
            for path in range(totals.size):
                draws[path] = residuals[np.uint64(rows[path])]
            for path in range(totals.size if report else 0):
                draws[path] += report * news[rows[path]]
            for path in range(totals.size):
                averages = _column(state, path)
                shock = _size(own, averages) * scale * draws[path]
                averages = updated(averages, _RATES, abs(shock) * share, shock * share)
                state[0, path], state[1, path], state[2, path], state[3, path], state[4, path], _ = averages
                totals[path] += shock
    return sums
