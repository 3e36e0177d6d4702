"""Each holding's volatility, and the scenarios that rescaling its past gives.

The expected size of a move is a constant plus moving averages of past sizes and falls, as in `har`. The weights come
from weighted least squares under a Gaussian prior, which needs no search and so no starting values.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import exact, kernel

# The weight that each average gives to the newest day.
_FAST, _MEDIUM, _SLOW, _FAST_FALL, _SLOW_FALL = 0.4, 0.08, 0.015, 0.3, 0.06
_TERMS, _FALLS, _START_DAYS = 6, 4, 60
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
# A mean is believed as far as it is this share of σ, or lies more than three standard errors from zero.
_USUAL_MEAN = 0.03
_PATHS, _RUN = 10_000, 5

BookAverages = tuple[float, float, float, float, float]


class FilteredHoldings(NamedTuple):
    """A row for each holding. A log return is mean + unit · size · residual; `averages` are the latest."""

    mean: Floats
    unit: Floats
    weights: Floats
    averages: Floats
    residuals: Floats


def filter_returns(returns: Floats) -> FilteredHoldings:
    """Filter simple returns, given as a row for each holding."""
    shocks = np.log1p(np.maximum(returns, -0.999))
    count, days = shocks.shape
    average, error = shocks.mean(axis=1), shocks.var(axis=1) / days
    belief = _USUAL_MEAN**2 * days * error + np.maximum(average**2 - 9 * error, 0)
    mean = average * belief / np.maximum(belief + error, 1e-300)
    shocks -= average[:, None]
    unit = np.abs(shocks).mean(axis=1)
    shocks /= np.maximum(unit, 1e-300)[:, None]
    weights, averages = np.tile(_CENTRE, (count, 1)), np.empty((count, _TERMS - 1))
    for row in range(count):
        _filter(shocks[row], weights[row], averages[row], _PRECISION, _PRECISION @ _CENTRE)
    return FilteredHoldings(mean, unit, weights, averages, shocks)


def scenarios(filtered: FilteredHoldings, horizon: int) -> Floats:
    """Return simple returns over the horizon, with a row for each holding and a column for each scenario.

    For one day the scenarios are the window's days. For more they are strung from runs of whole days, which keeps what
    one market does a day after another.
    """
    count, days = filtered.residuals.shape
    if horizon == 1:
        picks = np.arange(days)[None, :]
    else:
        # Every day starts a run equally often, so the paths add little noise to the window's own.
        random, starts = np.random.default_rng(horizon), np.arange(days * math.ceil(_PATHS / days))
        runs = [random.permutation(starts) for _ in range(0, horizon, _RUN)]
        picks = np.array([(runs[day // _RUN] + day % _RUN) % days for day in range(horizon)])
    moves = np.empty((count, picks.shape[1]))
    for row in range(count):
        _sum_paths(filtered.residuals[row], filtered.weights[row], filtered.averages[row], picks, moves[row])
    moves *= filtered.unit[:, None]
    moves += horizon * filtered.mean[:, None]
    return np.expm1(np.minimum(moves, 10.0, out=moves), out=moves)


@exact
def _updated(averages: BookAverages, shock: float) -> BookAverages:
    fast, medium, slow, fast_fall, slow_fall = averages
    return (
        fast + _FAST * (abs(shock) - fast),
        medium + _MEDIUM * (abs(shock) - medium),
        slow + _SLOW * (abs(shock) - slow),
        fast_fall - _FAST_FALL * (shock + fast_fall),
        slow_fall - _SLOW_FALL * (shock + slow_fall),
    )


@exact
def _size(weights: Floats, averages: BookAverages) -> float:
    """Return the expected size of the next move. A rally can take the sum below zero, so it has a floor."""
    fast, medium, slow, fast_fall, slow_fall = averages
    sizes = weights[0] + weights[1] * fast + weights[2] * medium + weights[3] * slow
    return float(max(sizes + weights[4] * fast_fall + weights[5] * slow_fall, 0.5 * sizes, 0.1))


@kernel
def _filter(shocks: Floats, weights: Floats, last: Floats, precision: Floats, pull: Floats) -> None:
    """Fit the weights, write the last averages, and turn the shocks into residuals, all in place."""
    days, start = shocks.size, 0.0
    for day in range(min(days, _START_DAYS)):
        start += abs(shocks[day]) / min(days, _START_DAYS)
    terms, gram = np.empty((_TERMS + 1, days)), np.empty((_TERMS, _TERMS + 1))
    for done in range(_ROUNDS + 1):
        averages = (start, start, start, 0.0, 0.0)
        for day in range(days):
            shock, inverse = shocks[day], 1.0 / _size(weights, averages)
            terms[0, day], terms[_TERMS, day] = inverse, min(abs(shock) * inverse, _LARGEST_SIZE)
            for term in range(_TERMS - 1):
                terms[1 + term, day] = averages[term] * inverse
            averages = _updated(averages, shock)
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
        shocks[day] *= terms[0, day]
    for term in range(_TERMS - 1):
        last[term] = averages[term]


@kernel
def _sum_paths(residuals: Floats, weights: Floats, last: Floats, picks: Ints, sums: Floats) -> None:
    for path in range(sums.size):
        averages, total = (last[0], last[1], last[2], last[3], last[4]), 0.0
        for day in range(picks.shape[0]):
            shock = _size(weights, averages) * residuals[picks[day, path]]
            averages, total = _updated(averages, shock), total + shock
        sums[path] = total
