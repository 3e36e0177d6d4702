"""A factor's volatility, and the paths that rescaling its past gives.

The expected size of a move is a constant plus moving averages of past sizes and falls, as in `har`. The weights come
from weighted least squares under a Gaussian prior, which needs no search and so no starting values.
"""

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
_ROUNDS, _SWEEPS = 3, 200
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
        ahead, news = SizeFactors.ones(len(picks)), self.residuals
        if self.signals:
            # A report adds a move of its own, which is drawn from other days than the market's.
            ahead, news = self.signals.ahead(len(picks)), np.random.default_rng(self.signals.seed).permutation(news)
        # Its size follows the day's volatility only in part, as in `har`.
        calm = _size(self.weights, self.averages) ** -EARNINGS_TERMS["report_in_calm"][0]
        scales, report_sizes = ahead.implied * ahead.events / ahead.reports, calm * np.sqrt(ahead.reports**2 - 1)
        scales = scales * np.exp(self.lag * _STEADY_DECAY ** np.arange(len(picks)))
        sums = _sum_paths(self.residuals, news, self.weights, self.averages, picks, scales, report_sizes, ahead.kept)
        return np.expm1(np.minimum(self.unit * sums + len(picks) * self.mean, 10.0))


def filter_returns(returns: Floats, signals: PriceSignals | None = None, steady: bool = False) -> FilteredReturns:
    """Filter one factor's simple returns. A `steady` size is smoothed as `har`'s σ is, and jumps only at events."""
    shocks = np.log1p(np.maximum(returns, -0.999))
    average = float(shocks.mean())
    mean = shrunk_mean(average, float(shocks.var()) / shocks.size, shocks.size)
    shocks -= average
    unit, weights = float(np.abs(shocks).mean()), _CENTRE.copy()
    shocks /= max(unit, 1e-300)
    past = signals.past if signals else SizeFactors.ones(shocks.size)
    sizes = np.empty(shocks.size + 1)
    averages = _filter(shocks, weights, sizes, _PRECISION, _PRECISION @ _CENTRE, past.events * past.implied, past.kept)
    if not steady:
        return FilteredReturns(mean, unit, weights, averages, shocks, signals)
    logs = np.log(sizes * np.append(past.implied, signals.ahead(1).implied if signals else 1.0))
    lags = smoothed(logs) - logs
    return FilteredReturns(mean, unit, weights, averages, shocks * np.exp(-lags[:-1]), signals, lags.item(-1))


@exact
def _size(weights: Floats, averages: Averages) -> float:
    """Return the expected size of the next move. A rally can take the sum below zero, so it has a floor."""
    fast, medium, slow, fast_fall, medium_fall, _ = averages
    sizes = weights[0] + weights[1] * fast + weights[2] * medium + weights[3] * slow
    return float(max(sizes + weights[4] * fast_fall + weights[5] * medium_fall, 0.5 * sizes, 0.1))


@kernel
def _filter(
    shocks: Floats, weights: Floats, sizes: Floats, precision: Floats, pull: Floats, scales: Floats, kept: Floats
) -> Averages:
    """In place, fit the weights, turn the shocks into residuals and fill in the `sizes`. Return the last averages."""
    days = shocks.size
    terms, gram = np.empty((_TERMS + 1, days)), np.empty((_TERMS, _TERMS + 1))
    for done in range(_ROUNDS + 1):
        averages = first_averages(shocks)
        for day in range(days):
            shock, inverse = shocks[day], 1.0 / _size(weights, averages)
            terms[0, day], terms[_TERMS, day] = inverse, min(abs(shock) * inverse / scales[day], _LARGEST_SIZE)
            for term in range(_TERMS - 1):
                terms[1 + term, day] = averages[term] * inverse
            averages = updated(averages, _RATES, abs(shock) * kept[day], shock * kept[day])
        if done == _ROUNDS:
            break
        for i in range(_TERMS):
            for j in range(i, _TERMS + 1):
                total = 0.0
                for day in range(days):
                    total += terms[i, day] * terms[j, day]
                gram[i, j] = total / _DISPERSION + (precision[i, j] if j < _TERMS else pull[i])
        for _ in range(_SWEEPS):
            for i in range(_TERMS):
                step = gram[i, _TERMS]
                for j in range(_TERMS):
                    step -= gram[min(i, j), max(i, j)] * weights[j]
                weights[i] = max(weights[i] + step / gram[i, i], 0.0 if i < _FALLS else -1.0)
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
    sums = np.zeros(picks.shape[1])
    for path in range(sums.size):
        averages, total = last, 0.0
        for day in range(picks.shape[0]):
            row = picks[day, path]
            shock = _size(weights, averages) * scales[day] * (residuals[row] + report_sizes[day] * news[row])
            averages, total = updated(averages, _RATES, abs(shock) * kept[day], shock * kept[day]), total + shock
        sums[path] = total
    return sums
