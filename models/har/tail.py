"""A generalized Pareto tail that is held near the pooled one."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from ..numerics.optimiser import COLD_TOLERANCE, minimise, unknown
from ..tails import gpd
from ..tails.selection import part_at, unsorted_quantile

SHARE = 0.1
# The pooled threshold counts for this many days. The spreads are those of the penalty on ξ and ln β.
_THRESHOLD_DAYS, _SHAPE_SPREAD, _SCALE_SPREAD = 250.0, 0.04, 0.1


class ParetoTail(NamedTuple):
    """The worst SHARE of standardised losses pass the threshold."""

    shape: float
    scale: float
    threshold: float


@kernel
def objective(x: Floats, data: tuple[Floats, ParetoTail], gradient: Floats) -> float:
    excesses, pooled = data
    value = gpd.objective(x, excesses, gradient)
    shape_score, scale_score = (x[0] - pooled.shape) / _SHAPE_SPREAD, math.log(x[1] / pooled.scale) / _SCALE_SPREAD
    gradient[0] += shape_score / _SHAPE_SPREAD
    gradient[1] += scale_score / (_SCALE_SPREAD * x[1])
    return float(value + 0.5 * (shape_score**2 + scale_score**2))


@kernel
def fit_tail(losses: Floats, pooled: ParetoTail) -> tuple[ParetoTail, bool]:
    """Return the tail, and whether its fit converged."""
    threshold, own = unsorted_quantile(losses, 1.0 - SHARE), losses.size / (losses.size + _THRESHOLD_DAYS)
    x, lower, upper = np.empty(2), np.empty(2), np.empty(2)
    x[0], lower[0], upper[0] = pooled.shape, gpd.LOWEST_SHAPE, gpd.HIGHEST_SHAPE
    x[1], lower[1], upper[1] = pooled.scale, 1e-6, np.inf
    data = part_at(losses, threshold)[1], pooled
    converged = minimise(objective, data, x, np.zeros((2, 2)), lower, upper, COLD_TOLERANCE, unknown(x))[1]
    return ParetoTail(x[0], x[1], own * threshold + (1.0 - own) * pooled.threshold), converged


def body_under(tail: ParetoTail, losses: Floats) -> Floats:
    """Return the losses that are not in the tail, ascending, and moved so that they end at its threshold."""
    body = np.sort(losses)[: round((1 - SHARE) * losses.size)]
    return np.asarray(body + (tail.threshold - body[-1]))
