"""The likelihood of durations and excesses, given the first exceedance.

All models share these kernels and one layout of x, and a model holds the elements that it lacks between equal bounds.
So the family compiles once.
"""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...numerics.compiled import gil_kernel, kernel
from ...numerics.optimiser import Outcome, minimise, unknown
from ...tails.gpd import excess_terms
from .densities import duration_terms
from .events import Events
from .recursions import LOG_PSI, expected_path, path_gradient
from .scales import next_scale, scale_gradient, scale_path

# The layout of x: the distribution's two, the tail's shape, the scale's four, and from W on the recursion's.
SIGMA, SHAPE, XI, OMEGA, BETA1, BETA2, BETA3, W = range(8)


@kernel
def objective(x: Floats, events: Events, gradient: Floats) -> float:
    """Return the negative log-likelihood, and write its gradient."""
    xi, of_scale, of_mean = x[XI], x[OMEGA:W], x[W:]
    count, excesses = events.durations.size, events.excesses[1:]
    path = expected_path(of_mean, events)
    log_psi = path[LOG_PSI]
    durations = duration_terms(x[SIGMA], x[SHAPE], events, log_psi)
    scales = scale_path(of_scale, events, log_psi)
    terms, scale, to_scale, to_log_psi = durations[0], scales[0, 1:], np.empty(count), durations[1]
    total = to_sigma = to_shape = to_xi = 0.0
    for i in range(count):
        mark, by_xi, to_scale[i] = excess_terms(excesses[i], xi, scale[i])
        terms[i] += mark
        to_xi += by_xi
    for i in range(count):
        total += terms[i]
        to_log_psi[i] = -to_log_psi[i]
        to_sigma += durations[2, i]
        to_shape += durations[3, i]
    for i in range(events.terms.size):
        events.terms[i] = terms[i]
    gradient[SIGMA], gradient[SHAPE], gradient[XI] = to_sigma, to_shape, to_xi
    scale_gradient(of_scale, events, log_psi, scales, to_scale, to_log_psi, gradient[OMEGA:W])
    path_gradient(of_mean, events, path, to_log_psi, gradient[W:])
    return total


@kernel
def minimiser(data: Events, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance, unknown(x))


@gil_kernel
def expectations(x: Floats, events: Events, lasts: Ints, waits: Floats) -> tuple[Floats, Floats]:
    """Return ln ψ and β for an exceedance that comes `waits` days after each of those numbered `lasts`."""
    of_scale, path = x[OMEGA:W], expected_path(x[W:], events)
    scales = scale_path(of_scale, events, path[LOG_PSI])
    log_psi, scale = np.empty(lasts.size), np.empty(lasts.size)
    for i in range(lasts.size):
        last, wait = lasts[i], waits[i]
        memory = (scales[0, last], scales[1, last], scales[2, last])
        log_psi[i] = path[LOG_PSI, last]
        scale[i] = next_scale(of_scale, events.form, memory, events.excesses[last], log_psi[i], wait, math.log(wait))[0]
    return log_psi, scale
