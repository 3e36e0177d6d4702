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
from ..numerics.compiled import exact, kernel
from .signals import PriceSignals, SizeFactors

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
_ROUNDS, _SWEEPS, _SETTLED = 3, 200, 1e-13
_BLOCK = 504
# What is left each day of a steady size's distance from the averages, as in `har`.
_STEADY_DECAY = 0.7


class FilteredReturns(NamedTuple):
    """A log return is mean + unit · size · residual. `averages` are those after the last day.

    With `signals`, the size has the factors of the day's events and implied volatility. `lag` is the logarithm of
    the next day's steady size over its usual one.
    """

    mean: float
    unit: float
    weights: Floats
    averages: Averages
    residuals: Floats
    signals: PriceSignals | None = None
    lag: float = 0.0

    @property
    def deviation(self) -> float:
        """The standard deviation of the next day's log return."""
        return self.unit * _size(self.weights, self.averages) * float(self.residuals.std())

    @property
    def leverage(self) -> float:
        """What a fall adds to the next day's expected size, and a rise takes from it, as a share of its own size."""
        return float(self.weights[_FALLS:] @ _RATES[_FALLS - 1 : _TERMS - 1])

    def paths(self, picks: Ints) -> Floats:
        """Return each path's simple return. `picks` has rows of the residuals, in the shape (days, paths)."""
        if len(picks) == 1 and not self.signals:
            size = _size(self.weights, self.averages) * math.exp(self.lag)
            return self._simple(size * self.residuals.take(picks[0]), 1)
        ahead, news = SizeFactors.ones(len(picks)), self.residuals
        if self.signals:
            # A report adds a move of its own, which is drawn from other days than the market's.
            ahead, news = self.signals.ahead(len(picks)), np.random.default_rng(self.signals.seed).permutation(news)
        # Its size follows the day's volatility only in part, as in `har`.
        calm = _size(self.weights, self.averages) ** -EARNINGS_TERMS["report_in_calm"][0]
        scales, report_sizes = ahead.implied * ahead.events / ahead.reports, calm * np.sqrt(ahead.reports**2 - 1)
        scales = scales * np.exp(self.lag * _STEADY_DECAY ** np.arange(len(picks)))
        sums = _sum_paths(self.residuals, news, self.weights, self.averages, picks, scales, report_sizes, ahead.kept)
        return self._simple(sums, len(picks))

    def _simple(self, sums: Floats, days: int) -> Floats:
        return np.expm1(np.minimum(self.unit * sums + days * self.mean, 10.0))


def filter_returns(returns: Floats, signals: PriceSignals | None = None, steady: bool = False) -> FilteredReturns:
    """Filter one factor's simple returns. A `steady` size is smoothed as `har`'s σ is, and jumps only at events."""
    shocks = np.log1p(np.maximum(returns, -0.999))
    (mean, unit), weights = _standardise(shocks), _CENTRE.copy()
    past = signals.past if signals else SizeFactors.ones(shocks.size)
    sizes = np.empty(shocks.size + 1)
    averages = _filter(shocks, weights, sizes, _PRECISION, _PRECISION @ _CENTRE, past.events * past.implied, past.kept)
    if not steady:
        return FilteredReturns(mean, unit, weights, averages, shocks, signals)
    logs = np.log(sizes * np.append(past.implied, signals.ahead(1).implied if signals else 1.0))
    lags = smoothed(logs) - logs
    return FilteredReturns(mean, unit, weights, averages, shocks * np.exp(-lags[:-1]), signals, lags.item(-1))


@kernel
def _standardise(shocks: Floats) -> tuple[float, float]:
    """Centre the shocks and give them a mean size of 1, in place. Return their shrunk mean and former mean size."""
    days, total, squares, sizes = shocks.size, 0.0, 0.0, 0.0
    for day in range(days):
        total += shocks[day]
    for day in range(days):
        shocks[day] -= total / days
        squares, sizes = squares + shocks[day] ** 2, sizes + abs(shocks[day])
    shocks /= max(sizes / days, 1e-300)
    return shrunk_mean(total / days, squares / days**2, days), sizes / days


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
def _filter(
    shocks: Floats, weights: Floats, sizes: Floats, precision: Floats, pull: Floats, scales: Floats, kept: Floats
) -> Averages:
    """In place, fit the weights, turn the shocks into residuals and fill in the `sizes`. Return the last averages."""
    days, averages = shocks.size, first_averages(shocks)
    past, terms, gram = np.empty((_TERMS - 1, days)), np.empty((_TERMS + 1, days)), np.empty((_TERMS, _TERMS + 1))
    # The averages do not depend on the weights, so the rounds have no recursion, and vectorise.
    for day in range(days):
        past[0, day], past[1, day], past[2, day], past[3, day], past[4, day], _ = averages
        averages = updated(averages, _RATES, abs(shocks[day]) * kept[day], shocks[day] * kept[day])
    for done in range(_ROUNDS + 1):
        own = _fixed(weights)
        for day in range(days):
            terms[0, day] = 1.0 / _size(own, _column(past, day))
        if done == _ROUNDS:
            break
        for day in range(days):
            terms[_TERMS, day] = min(abs(shocks[day]) * terms[0, day] / scales[day], _LARGEST_SIZE)
        for term in range(1, _TERMS):
            for day in range(days):
                terms[term, day] = past[term - 1, day] * terms[0, day]
        for i in range(_TERMS):
            for j in range(i, _TERMS + 1):
                total = 0.0
                for day in range(days):
                    total += terms[i, day] * terms[j, day]
                gram[i, j] = total / _DISPERSION + (precision[i, j] if j < _TERMS else pull[i])
        for _sweep in range(_SWEEPS):
            moved = 0.0
            for i in range(_TERMS):
                step = gram[i, _TERMS]
                for j in range(_TERMS):
                    step -= gram[min(i, j), max(i, j)] * weights[j]
                weight = max(weights[i] + step / gram[i, i], 0.0 if i < _FALLS else -1.0)
                weights[i], moved = weight, moved + abs(weight - weights[i])
            if moved < _SETTLED:
                break
    for day in range(days):
        shocks[day] *= terms[0, day] / scales[day]
        sizes[day] = 1.0 / terms[0, day]
    sizes[days] = _size(weights, averages)
    return averages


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
