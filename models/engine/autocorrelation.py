"""The autocorrelation of a window's losses, where it is beyond warning, and what it does to their sum."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..tails.empirical import quantile

_LEAST_DAYS, _SCALE_DAYS, _CLIP = 100, 61, 4.0
_TESTED_LAGS, _MOST_LAGS = 4, 20
# Scaling down is the dangerous error, and shares often reverse for a year or two, so it takes far more evidence.
_T_UP, _T_DOWN, _RHO_DOWN = 3.0, -6.0, -0.2
# It matters if it moves the standard deviation of ten days' loss by a tenth.
_JUDGED_DAYS, _LEAST_CHANGE = 10, 0.1


class Autoregression(NamedTuple):
    """Coefficients from lag 1 on, and the share of a day's variance that they leave unexplained."""

    coefficients: Floats
    unexplained: float

    def whitened(self, values: Floats) -> Floats:
        """Return each day's surprise, with the mean and about the variance of the values themselves."""
        surprises = np.convolve(values - values.mean(), np.append(1.0, -self.coefficients))[: values.size]
        # The first days have no past to be surprised by.
        order = self.coefficients.size
        return np.append(values[:order], values.mean() + surprises[order:] / math.sqrt(self.unexplained))

    def carried(self, deviations: Floats, horizon: int) -> float:
        """Return the expected sum of the next days' deviations from the mean, given those so far."""
        return float(self._continued(deviations, horizon).sum())

    def spread(self, horizon: int) -> float:
        """Return the standard deviation of the next days' sum, over that of as many independent days."""
        impulse = np.append(np.zeros(self.coefficients.size), 1.0)
        weights = np.cumsum(np.append(1.0, self._continued(impulse, horizon - 1)))
        return math.sqrt(self.unexplained * float(weights @ weights) / horizon)

    def _continued(self, past: Floats, days: int) -> Floats:
        order = self.coefficients.size
        path = np.append(past[-order:], np.zeros(days))
        for day in range(days):
            path[order + day] = path[day : order + day] @ self.coefficients[::-1]
        return path[order:]


def find_autoregression(losses: Floats) -> Autoregression | None:
    """Return the window's autoregression, or None unless its autocorrelation is significant and matters."""
    if losses.size < _LEAST_DAYS or np.ptp(losses) <= 1e-6 * np.abs(losses).max():
        return None
    scores = _standardised(losses)
    first = _t_ratio(scores, 1)
    if max(first, _t_ratio(scores, _TESTED_LAGS)) > _T_UP:
        found = _yule_walker(scores)
        return found if found.spread(_JUDGED_DAYS) > 1 + _LEAST_CHANGE else None
    if first > _T_DOWN:
        return None
    # The reversal must hold in both halves of the window, and on its large days too.
    samples = (*np.array_split(scores, 2), losses - losses.mean())
    if any(sample[1:] @ sample[:-1] >= _RHO_DOWN * (sample @ sample) for sample in samples):
        return None
    found = max(_yule_walker(scores), _yule_walker(samples[-1]), key=lambda fit: fit.spread(_JUDGED_DAYS))
    return found if found.spread(_JUDGED_DAYS) < 1 - _LEAST_CHANGE else None


def _standardised(losses: Floats) -> Floats:
    """Divide by the size of the days around, and clip, so that neither a crisis nor a few huge days decide."""
    ascending = np.sort(losses)
    deviations = losses - np.clip(losses, quantile(ascending, 0.01), quantile(ascending, 0.99)).mean()
    sizes = np.abs(deviations)
    local = np.convolve(sizes, np.ones(_SCALE_DAYS), "same") / _days_around(sizes.size)
    # The floor keeps a spell of unchanged prices from passing for a run of equal moves.
    scores = np.clip(deviations / np.maximum(local, 0.5 * sizes.mean()), -_CLIP, _CLIP)
    return np.asarray(scores - scores.mean())


@lru_cache(maxsize=4)
def _days_around(size: int) -> Floats:
    return np.convolve(np.ones(size), np.ones(_SCALE_DAYS), "same")


def _t_ratio(scores: Floats, lags: int) -> float:
    """Test a variance ratio's sum of autocorrelations, robustly to heteroskedasticity (Lo and MacKinlay 1988)."""
    products = scores[lags:] * np.convolve(scores[:-1], np.arange(lags, 0, -1), "valid")
    return float(products.sum()) / (math.sqrt(products @ products) or 1.0)


def _yule_walker(scores: Floats) -> Autoregression:
    """Fit each order by the Durbin-Levinson recursion, and keep the best by BIC."""
    size = scores.size
    rho = np.array([scores[lag:] @ scores[: size - lag] for lag in range(_MOST_LAGS + 1)]) / (scores @ scores)
    fits, coefficients, unexplained = [], np.empty(0), 1.0
    for order in range(1, _MOST_LAGS + 1):
        partial = float(rho[order] - coefficients @ rho[order - 1 : 0 : -1]) / unexplained
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        unexplained *= 1 - partial**2
        fits.append(Autoregression(coefficients, unexplained))
    return min(fits, key=lambda fit: size * math.log(fit.unexplained) + fit.coefficients.size * math.log(size))
