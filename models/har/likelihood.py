"""The penalised likelihood. x is the constant, the weights of the terms and of the calendar, 1/ν and ln ξ."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import exact, kernel
from ..numerics.elementary import exp
from ..numerics.optimiser import Outcome, minimise, unknown
from ..volatility.kernels.densities import normal_terms, skewed_terms, student_terms
from ..volatility.kernels.likelihood import NORMAL, STUDENT
from .design import TERMS
from .seasons import SEASONS


class Penalised(NamedTuple):
    """A design's shocks, terms and calendar, a distribution's code, and the Gaussian penalty on x."""

    shocks: Floats
    terms: Floats
    calendar: Floats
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
def _weighted_sums(constant: float, weights: Floats, rows: Floats) -> Floats:
    sums = np.empty(rows.shape[1])
    for day in range(sums.size):
        sums[day] = constant
    for row in range(weights.size):
        weight, values = weights[row], rows[row]
        for day in range(sums.size):
            sums[day] += weight * values[day]
    return sums


@kernel
def _fill_products(rows: Floats, slopes: Floats, products: Floats) -> None:
    for row in range(products.size):
        total, values = 0.0, rows[row]
        for day in range(slopes.size):
            total += slopes[day] * values[day]
        products[row] = total


@kernel
def calendar_factors(x: Floats, calendar: Floats) -> Floats:
    factors = _weighted_sums(0.0, x[1 + TERMS : 1 + TERMS + SEASONS], calendar)
    for day in range(factors.size):
        factors[day] = exp(factors[day])
    return factors


@kernel
def volatilities(x: Floats, terms: Floats, calendar: Floats) -> tuple[Floats, Floats]:
    """Return σ for each column of the terms, and its slope in their weighted sum."""
    sigma, slope, medium = _weighted_sums(x[0], x[1 : 1 + TERMS], terms), calendar_factors(x, calendar), terms[1]
    for day in range(sigma.size):
        level, rise = floored(sigma[day], medium[day])
        sigma[day], slope[day] = level * slope[day], rise * slope[day]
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
    sigma, slope = volatilities(x, data.terms, data.calendar)
    variance, by_shock, by_variance = np.empty(days), np.empty(days), np.empty(days)
    for day in range(days):
        variance[day] = sigma[day] ** 2
    by_nu = by_log_xi = by_constant = 0.0
    if data.distribution == NORMAL:
        value = normal_terms(shocks, variance, by_shock, by_variance)
    elif data.distribution == STUDENT:
        value, by_nu = student_terms(nu, shocks, variance, by_shock, by_variance)
    else:
        value, by_nu, by_log_xi = skewed_terms(nu, xi, shocks, variance, by_shock, by_variance)
    by_sum, by_log_factor = np.empty(days), np.empty(days)
    for day in range(days):
        by_sigma = 2.0 * sigma[day] * by_variance[day]
        by_sum[day], by_log_factor[day] = by_sigma * slope[day], by_sigma * sigma[day]
        by_constant += by_sigma * slope[day]
    _fill_products(data.terms, by_sum, gradient[1 : 1 + TERMS])
    _fill_products(data.calendar, by_log_factor, gradient[1 + TERMS : 1 + TERMS + SEASONS])
    gradient[0], gradient[-2], gradient[-1] = by_constant, -by_nu * nu * nu, by_log_xi
    for i in range(x.size):
        gradient[i] += (x[i] - data.centre[i]) / data.spread[i] ** 2
    return value + penalty(x, data.centre, data.spread)


@kernel
def minimiser(data: Penalised, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance, unknown(x))
