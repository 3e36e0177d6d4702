"""A bias-reduced probability of a joint loss, from the tail of the event's own loss (Coles and Tawn 1994).

The paper's estimate plugs in one γ for each series. In a small sample those err on the light side, and p falls
exponentially with the error. Here the weighted sum, or the least, of each block's maxima is one sample. Its largest
values follow a GEV distribution, and the others count only as being smaller (Smith 1989):

    P(loss ≤ y) = exp(−λ·S(y − u)),  S(z) = (1 + ξ·z/σ)^(−1/ξ).

Under priors that are flat in ln σ and ln λ, and nearly so in ξ, the posterior's quantiles of p are close to confidence
limits. So its median is too low about as often as too high. λ has a gamma posterior, and ξ and σ are integrated on a
grid, so nothing is random.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Floats
from .joint import CONFIDENCE

# The midpoints of cells, so that no shape is 0.
_SHAPES = np.arange(-0.6, 2, 0.02) + 0.01
_SCALE_STEPS = np.linspace(-6, 6, 25)
_RATE_QUANTILES = (np.arange(9) + 0.5) / 9
# The prior of ξ is exp(−0.3·ξ). In simulations a flat one gave 1.4 times the truth from a hundred maxima.
# With fewer excesses than a hundred maxima give, that bias fades, and the slope with it.
_PRIOR_SLOPE, _FULL_SLOPE_FROM = 0.3, 17
_LEAST_EXCESSES = 5
_NEGLIGIBLE = 1e-7
_SHARES = np.array([0.5, (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])


class Band(NamedTuple):
    """A posterior's median, and its 95 % limits."""

    median: float
    lower: float
    upper: float


class TailPosterior(NamedTuple):
    """The sample, the threshold u, and weighted values of ξ, σ and λ."""

    losses: Floats
    threshold: float
    shape: Floats
    scale: Floats
    rate: Floats
    weight: Floats

    @property
    def excesses(self) -> int:
        return int((self.losses > self.threshold).sum())

    def probability(self, loss: float) -> Band:
        """Return the probability of passing a loss. Short of the tail it is the share seen, with Jeffreys' limits."""
        if loss < self.threshold:
            seen, size = int((self.losses >= loss).sum()), self.losses.size
            _, lower, upper = scipy.special.betaincinv(seen + 0.5, size - seen + 0.5, _SHARES).tolist()
            return Band(seen / size, lower, max(upper, seen / size))
        survival = np.exp(-_hazard(loss - self.threshold, self.shape, self.scale))
        return self._band(-np.expm1(-self.rate * survival))

    def risk(self, level: float) -> tuple[Band | None, float | None]:
        """Return VaR and the median ES. Both are None for a level short of the tail, and ES is if ξ ≥ 1."""
        rarity = np.log(self.rate / -math.log(level))
        excess = self.scale * rarity * scipy.special.exprel(self.shape * rarity)
        var = self._band(self.threshold + excess)
        if var.median < self.threshold:
            return None, None
        es = self._band(np.where(self.shape < 1, (excess + self.scale) / (1 - self.shape), np.inf)).median
        return var, self.threshold + es if math.isfinite(es) else None

    def _band(self, values: Floats) -> Band:
        order = np.argsort(values)
        return Band(*values[order[np.cumsum(self.weight[order]).searchsorted(_SHARES)]].tolist())


def fit_posterior(losses: Floats) -> TailPosterior | None:
    """Fit the largest 0.85·n^(2/3) of n losses. Return None if too few of them differ."""
    ascending = np.sort(losses)
    threshold = float(ascending[-1 - round(0.85 * losses.size ** (2 / 3))])
    excesses = ascending[ascending > threshold] - threshold
    if np.unique(excesses).size < _LEAST_EXCESSES:
        return None
    count, shapes = excesses.size, _SHAPES[:, None]
    # Whatever ξ is, σ lies near the value that gives the excesses' median.
    centre = np.median(excesses) / (math.log(2) * scipy.special.exprel(shapes * math.log(2)))
    scale = (centre * np.exp(_SCALE_STEPS / math.sqrt(count))).ravel()
    shape = np.repeat(_SHAPES, _SCALE_STEPS.size)
    hazards = _hazard(excesses[:, None], shape, scale)
    exposure = losses.size - count + np.exp(-hazards).sum(axis=0)
    slope = _PRIOR_SLOPE * min(1, count / _FULL_SLOPE_FROM) ** 2
    log_weight = -count * np.log(scale * exposure) - (1 + shape) * hazards.sum(axis=0) - slope * shape
    weight = np.exp(log_weight - log_weight.max())
    kept = weight > _NEGLIGIBLE
    rate = np.outer(1 / exposure[kept], scipy.special.gammaincinv(count, _RATE_QUANTILES)).ravel()
    shape, scale, weight = (np.repeat(values[kept], _RATE_QUANTILES.size) for values in (shape, scale, weight))
    return TailPosterior(losses, threshold, shape, scale, rate, weight / weight.sum())


def _hazard(excess: float | Floats, shape: Floats, scale: Floats) -> Floats:
    """Return −ln S, which is infinite beyond the end of a bounded tail."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(np.maximum(excess * (shape / scale), -1)) / shape)
