"""Standard errors of maximum-likelihood estimates."""

from collections.abc import Callable

import numpy as np

from ..arrays import Bools, Floats
from ..findings import Errors


def jacobian(function: Callable[[Floats], Floats], x: Floats, lower: Floats, upper: Floats, columns: Bools) -> Floats:
    """Differentiate by central differences, inside the bounds, with respect to the chosen elements of x."""
    slopes = np.zeros((function(x).size, int(columns.sum())))
    for column, i in enumerate(np.flatnonzero(columns)):
        above, below = x.copy(), x.copy()
        shift = 1e-5 * max(abs(x[i]), 1e-2)
        above[i], below[i] = min(x[i] + shift, upper[i]), max(x[i] - shift, lower[i])
        slopes[:, column] = (function(above) - function(below)) / (above[i] - below[i])
    return slopes


def likelihood_errors(
    x: Floats,
    lower: Floats,
    upper: Floats,
    gradient: Callable[[Floats], Floats],
    contributions: Callable[[Floats], Floats],
    report: Callable[[Floats], Floats],
) -> Errors:
    """Return Hessian and sandwich (White 1982) errors of the reported parameters, by the delta method.

    `gradient` is that of the negative log-likelihood, `contributions` gives each observation's log-likelihood, and
    `report` maps the optimiser's x to the parameters that users see. Elements of x on a bound are held there. A
    parameter that depends on no other element is "on a bound", and like one that is not identified has NaN errors.
    """
    free = (x > lower) & (x < upper)
    mapping = jacobian(report, x, lower, upper, free)
    on_bound = np.all(mapping == 0, axis=1)
    hessian = jacobian(gradient, x, lower, upper, free)[free]
    # A parameter can lose all effect when another reaches its bound; the others still have errors.
    effective = np.abs(np.diag(hessian)) > 1e-8
    missing = on_bound | np.any(mapping[:, ~effective] != 0, axis=1)
    hessian = (hessian + hessian.T)[np.ix_(effective, effective)] / 2
    if not (hessian.size and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0):
        return Errors(np.full(on_bound.size, np.nan), np.full(on_bound.size, np.nan), on_bound)
    mapping, scores = mapping[:, effective], jacobian(contributions, x, lower, upper, free)[:, effective]
    influence = mapping @ np.linalg.inv(hessian)
    plain = np.sqrt(np.sum(influence * mapping, axis=1))
    robust = np.linalg.norm(scores @ influence.T, axis=0)
    return Errors(np.where(missing, np.nan, plain), np.where(missing, np.nan, robust), on_bound)
