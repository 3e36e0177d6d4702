"""The generalized Pareto distribution: P(Y > y) = (1 + ξy/β)^(−1/ξ), smooth through ξ = 0."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats
from ..findings import Errors
from ..numerics.compiled import exact, gil_kernel, kernel
from ..numerics.elementary import log
from ..numerics.optimiser import COLD_TOLERANCE, minimise, unknown
from ..numerics.standard_errors import likelihood_errors

# Below −0.5 maximum likelihood is not regular. At 1 there is no ES, and near it none that could be used.
LOWEST_SHAPE = -0.5
HIGHEST_SHAPE = 0.7
LEAST_EXCESSES = 10


class GpdFit(NamedTuple):
    shape: float
    scale: float
    loglik: float
    converged: bool


@exact
def excess_terms(excess: float, shape: float, scale: float) -> tuple[float, float, float]:
    """Return one excess's negative log-density, and its derivatives in ξ and β. NaN outside the support."""
    precision = 1.0 / scale
    z = excess * precision
    t = shape * z
    small, over_t, over_base = abs(t) < 1e-3, 1.0 / t, 1.0 / (1.0 + t)
    # ratio is ln(1 + t)/t, and bend is its derivative.
    ratio = 1.0 - t * (1 / 2 - t * (1 / 3 - t * (1 / 4 - t * (1 / 5)))) if small else log(1.0 + t) * over_t
    bend = -1 / 2 + t * (2 / 3 - t * (3 / 4 - t * (4 / 5))) if small else (over_base - ratio) * over_t
    value = log(scale) + (1.0 + shape) * z * ratio
    return value, z * over_base + z * z * bend, (1.0 - z) * precision * over_base


@kernel
def objective(x: Floats, excesses: Floats, gradient: Floats) -> float:
    shape, scale = x[0], x[1]
    total = by_shape = by_scale = 0.0
    for i in range(excesses.size):
        value, shape_slope, scale_slope = excess_terms(excesses[i], shape, scale)
        total += value
        by_shape += shape_slope
        by_scale += scale_slope
    gradient[0], gradient[1] = by_shape, by_scale
    return total


@kernel
def _bounds(highest_shape: float) -> tuple[Floats, Floats]:
    lower, upper = np.empty(2), np.empty(2)
    lower[0], lower[1], upper[0], upper[1] = LOWEST_SHAPE, 1e-6, highest_shape, np.inf
    return lower, upper


@gil_kernel
def solve_gpd(excesses: Floats, highest_shape: float) -> tuple[float, float, float, bool]:
    """Return the fields of a GpdFit. A step costs about a microsecond, so every fit starts cold."""
    unit, scaled, x = 0.0, np.empty(excesses.size), np.empty(2)
    for i in range(excesses.size):
        unit += excesses[i] / excesses.size
    for i in range(excesses.size):
        scaled[i] = excesses[i] / unit
    x[0], x[1] = 0.1, 0.9
    lower, upper = _bounds(highest_shape)
    value, converged, _ = minimise(objective, scaled, x, np.zeros((2, 2)), lower, upper, COLD_TOLERANCE, unknown(x))
    return x[0], x[1] * unit, -value - excesses.size * math.log(unit), converged


def fit_gpd(excesses: Floats, highest_shape: float = HIGHEST_SHAPE) -> GpdFit:
    """Fit positive excesses by maximum likelihood."""
    if excesses.size < LEAST_EXCESSES:
        raise FitError(
            f"Only {excesses.size} losses exceed the threshold, and a tail needs at least {LEAST_EXCESSES}. "
            "Lower the threshold or give a longer history, and check that the prices move."
        )
    return GpdFit(*solve_gpd(excesses, highest_shape))


def gpd_errors(fit: GpdFit, excesses: Floats, highest_shape: float = HIGHEST_SHAPE) -> Errors:
    """Return the standard errors of ξ and β."""
    unit = float(excesses.mean())

    def gradient(x: Floats) -> Floats:
        slopes = np.empty(2)
        objective(x, excesses / unit, slopes)
        return slopes

    def contributions(x: Floats) -> Floats:
        return np.array([-excess_terms(excess, x[0], x[1])[0] for excess in excesses / unit])

    report = partial(np.multiply, [1.0, unit])
    optimum = np.array([fit.shape, fit.scale / unit])
    return likelihood_errors(optimum, *_bounds(highest_shape), gradient, contributions, report)


@kernel
def excess_quantile(survival: float, shape: float, scale: float) -> float:
    """Return the excess that is passed with probability `survival`."""
    rarity = -math.log(survival)
    return scale * (rarity if abs(shape) < 1e-12 else math.expm1(shape * rarity) / shape)


def exponential_residuals(excesses: Floats, shape: float, scale: float | Floats) -> Floats:
    """Return W = ln(1 + ξy/β)/ξ, which is standard exponential if the model is right."""
    return excesses / scale if abs(shape) < 1e-12 else np.log1p(shape * excesses / scale) / shape
