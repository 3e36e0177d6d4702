"""The distributions of block maxima (GEV) and of cluster maxima (GPD), and their return levels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.errors import FitError
from ..arrays import Floats
from ..numerics.standard_errors import likelihood_errors
from ..tails.gpd import LOWEST_SHAPE, exponential_residuals, fit_gpd

RETURN_YEARS = np.array([5, 10, 25, 50, 100])
_HIGHEST_SHAPE = 2.0
_LEAST_MAXIMA = 10


class ExtremeValueFit(NamedTuple):
    """A fitted distribution. A GPD's location is its threshold. Errors and limits are NaN where they mean nothing."""

    params: Floats
    """Shape, scale and location."""
    errors: Floats
    loglik: float
    probabilities: Floats
    """The probability transform of the sample, which is uniform if the distribution holds."""
    levels: Floats
    """The return level for each of RETURN_YEARS."""
    lower: Floats
    upper: Floats


def fit_gev(maxima: Floats, per_year: float) -> ExtremeValueFit:
    """Fit block maxima by maximum likelihood. The T-year level is passed in one of T·`per_year` blocks."""
    if maxima.size < _LEAST_MAXIMA or maxima.min() == maxima.max():
        raise FitError(f"A fit needs {_LEAST_MAXIMA} whole blocks whose maxima differ, and there are {maxima.size}.")
    unit = float(maxima.std())

    def contributions(x: Floats) -> Floats:
        shape, scale, location = x
        gumbel = exponential_residuals(maxima / unit - location, shape, scale)
        return np.asarray(-np.log(scale * unit) - (1 + shape) * gumbel - np.exp(-gumbel))

    def objective(x: Floats) -> float:
        return float(np.nan_to_num(-contributions(x).sum(), nan=1e300, posinf=1e300, neginf=1e300))

    bounds = np.array([[LOWEST_SHAPE, _HIGHEST_SHAPE], [1e-4, np.inf], [-np.inf, np.inf]])
    start = np.array([0.01, 0.78, maxima.mean() / unit - 0.45])
    with np.errstate(all="ignore"):
        # A simplex can collapse early, so it is started again from where it ended.
        for _ in range(2):
            simplex = np.vstack([start, start + 0.1 * np.eye(3)])
            options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8, "maxfev": 2000}
            found = scipy.optimize.minimize(objective, start, method="Nelder-Mead", bounds=bounds, options=options)
            start = found.x
        if not found.success:
            raise FitError("The fit did not converge.")
        gumbel = exponential_residuals(maxima / unit - found.x[2], found.x[0], found.x[1])
        rarity = -np.log(-np.log1p(-1 / (RETURN_YEARS * per_year)))
        return _distribution(
            found.x, bounds, contributions, lambda x: x * [1, unit, unit], rarity, np.exp(-np.exp(-gumbel))
        )


def fit_cluster_gpd(maxima: Floats, threshold: float, years: float) -> ExtremeValueFit:
    """Fit the excesses of cluster maxima. The T-year level is passed by one cluster in T years, on average."""
    excesses = maxima - threshold
    fit = fit_gpd(excesses, highest_shape=_HIGHEST_SHAPE)

    def contributions(x: Floats) -> Floats:
        shape, scale = x[0], x[1] * fit.scale
        return np.asarray(-np.log(scale) - (1 + shape) * exponential_residuals(excesses, shape, scale))

    def params(x: Floats) -> Floats:
        return np.array([x[0], x[1] * fit.scale, threshold])

    bounds = np.array([[LOWEST_SHAPE, _HIGHEST_SHAPE], [0, np.inf]])
    clusters = RETURN_YEARS * maxima.size / years
    rarity = np.log(np.where(clusters > 1, clusters, np.nan))
    probabilities = -np.expm1(-exponential_residuals(excesses, fit.shape, fit.scale))
    with np.errstate(all="ignore"):
        return _distribution(np.array([fit.shape, 1.0]), bounds, contributions, params, rarity, probabilities)


def _distribution(
    x: Floats,
    bounds: Floats,
    contributions: Callable[[Floats], Floats],
    params: Callable[[Floats], Floats],
    rarity: Floats,
    probabilities: Floats,
) -> ExtremeValueFit:
    """Add errors by the delta method. Those of the levels are on the log scale, as they are skewed to the right."""

    def report(x: Floats) -> Floats:
        shape, scale, location = params(x)
        return np.append(
            [shape, scale, location], np.log(location + scale * rarity * scipy.special.exprel(shape * rarity))
        )

    def gradient(x: Floats) -> Floats:
        steps = 1e-4 * np.eye(x.size)
        return np.array([(contributions(x - step) - contributions(x + step)).sum() / 2e-4 for step in steps])

    errors = likelihood_errors(x, bounds[:, 0], bounds[:, 1], gradient, contributions, report).plain
    # With the shape held on its bound, the levels would seem surer than they are.
    levels, spread = np.exp(report(x)[3:]), np.exp(1.96 * errors[3:]) if math.isfinite(errors[0]) else np.nan
    return ExtremeValueFit(
        params(x), errors[:3], float(contributions(x).sum()), probabilities, levels, levels / spread, levels * spread
    )
