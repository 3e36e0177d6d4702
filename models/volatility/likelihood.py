"""The likelihood that joins the mean, the recursion and the law. x is μ, ω, α (rise), α (fall), β and 1/ν."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from ..numerics.optimiser import Outcome, minimise
from .laws import student_terms
from .recursions import gjr_backward, gjr_forward


class Sample(NamedTuple):
    """The returns, and the pre-sample σ² and ε²; NaN takes the mean ε² at the current μ."""

    returns: Floats
    symmetric: bool
    presample: float = math.nan


@kernel
def run_filter(x: Floats, sample: Sample) -> tuple[Floats, Floats, Floats, float]:
    """Return the recursion's coefficients, the shocks, σ² for each day and the next, and the pre-sample value."""
    mu, days = x[0], sample.returns.size
    shocks, variance, mean_square = np.empty(days), np.empty(days + 1), 0.0
    for t in range(days):
        shocks[t] = sample.returns[t] - mu
        mean_square += shocks[t] ** 2 / days
    presample = mean_square if math.isnan(sample.presample) else sample.presample
    coefficients = x[1:5].copy()
    if sample.symmetric:
        coefficients[2] = coefficients[1]
    gjr_forward(coefficients, shocks, presample, variance)
    return coefficients, shocks, variance, presample


@kernel
def objective(x: Floats, sample: Sample, gradient: Floats) -> float:
    nu = 1.0 / x[5]
    coefficients, shocks, variance, presample = run_filter(x, sample)
    by_shock, by_variance = np.empty(shocks.size), np.empty(shocks.size)
    value, by_nu = student_terms(nu, shocks, variance, by_shock, by_variance)
    by_presample = gjr_backward(coefficients, shocks, presample, variance, by_variance, by_shock, gradient[1:5])
    through_presample = 2.0 * by_presample / shocks.size if math.isnan(sample.presample) else 0.0
    by_mu = 0.0
    for t in range(shocks.size):
        by_mu -= by_shock[t] + through_presample * shocks[t]
    gradient[0], gradient[5] = by_mu, -nu * nu * by_nu
    if sample.symmetric:
        gradient[2], gradient[3] = gradient[2] + gradient[3], 0.0
    return value


@kernel
def minimiser(data: Sample, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance)
