"""The penalised likelihood. x is the constant, the weight of each term, 1/ν and ln ξ."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import exact, kernel
from ..numerics.optimiser import Outcome, minimise
from ..volatility.kernels.densities import normal_terms, skewed_terms, student_terms
from ..volatility.kernels.likelihood import NORMAL, STUDENT
from .design import TERMS


class Penalised(NamedTuple):
    """A design's shocks and terms, a distribution's code, and the Gaussian penalty on x."""

    shocks: Floats
    terms: Floats
    distribution: int
    centre: Floats
    spread: Floats


@exact
def floored(linear: float, medium: float) -> tuple[float, float]:
    """Return σ and its slope in the linear sum. A rally can take that sum below zero, so σ bends into a floor."""
    floor = 0.3 * medium + 0.05
    root = math.sqrt((linear - floor) ** 2 + 0.25 * floor**2)
    return 0.5 * (linear + floor + root), 0.5 + 0.5 * (linear - floor) / root


@kernel
def volatilities(x: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Return σ for each column of the terms, and its slope in their weighted sum."""
    days = terms.shape[1]
    sigma, slope, medium = np.empty(days), np.empty(days), terms[1]
    for day in range(days):
        sigma[day] = x[0]
    for term in range(TERMS):
        weight, values = x[1 + term], terms[term]
        for day in range(days):
            sigma[day] += weight * values[day]
    for day in range(days):
        sigma[day], slope[day] = floored(sigma[day], medium[day])
    return sigma, slope


@kernel
def penalty(x: Floats, centre: Floats, spread: Floats) -> float:
    total = 0.0
    for i in range(x.size):
        total += 0.5 * ((x[i] - centre[i]) / spread[i]) ** 2
    return total


@kernel
def objective(x: Floats, data: Penalised, gradient: Floats) -> float:
    shocks, days, nu, xi = data.shocks, data.shocks.size, 1.0 / x[-2], math.exp(x[-1])
    sigma, slope = volatilities(x, data.terms)
    variance, by_shock, by_sum = np.empty(days), np.empty(days), np.empty(days)
    for day in range(days):
        variance[day] = sigma[day] ** 2
    by_nu = by_log_xi = by_constant = 0.0
    if data.distribution == NORMAL:
        value = normal_terms(shocks, variance, by_shock, by_sum)
    elif data.distribution == STUDENT:
        value, by_nu = student_terms(nu, shocks, variance, by_shock, by_sum)
    else:
        value, by_nu, by_log_xi = skewed_terms(nu, xi, shocks, variance, by_shock, by_sum)
    for day in range(days):
        by_sum[day] *= 2.0 * sigma[day] * slope[day]
        by_constant += by_sum[day]
    for term in range(TERMS):
        total, values = 0.0, data.terms[term]
        for day in range(days):
            total += by_sum[day] * values[day]
        gradient[1 + term] = total
    gradient[0], gradient[-2], gradient[-1] = by_constant, -by_nu * nu * nu, by_log_xi
    for i in range(x.size):
        gradient[i] += (x[i] - data.centre[i]) / data.spread[i] ** 2
    return value + penalty(x, data.centre, data.spread)


@kernel
def minimiser(data: Penalised, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance)
