"""σ and its penalised likelihood. x is the constant, the weights of the terms and of the calendar, 1/ν and ln ξ."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import exact, kernel
from ..numerics.elementary import exp, log
from ..numerics.optimiser import Outcome, minimise, unknown
from ..volatility.kernels.densities import normal_terms, skewed_terms, student_terms
from ..volatility.kernels.likelihood import NORMAL, STUDENT
from .design import TERMS, Design
from .seasons import SEASONS, SLOW_SEASONS

# A steady ln σ closes this share of its gap to the default's each day, and this much more for each unit of a rise.
_STEADY_RATE, _STEADY_HASTE = 0.4, 2.0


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
    factors = _weighted_sums(0.0, x[1 + TERMS : x.size - 2], calendar)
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
def log_levels(x: Floats, terms: Floats) -> Floats:
    """Return ln σ as the averages alone give it."""
    levels, medium = _weighted_sums(x[0], x[1 : 1 + TERMS], terms), terms[1]
    for day in range(levels.size):
        levels[day] = log(floored(levels[day], medium[day])[0])
    return levels


@kernel
def _log_factors(x: Floats, calendar: Floats, first: int, end: int) -> Floats:
    """Return what these rows of the calendar add to ln σ."""
    return _weighted_sums(0.0, x[1 + TERMS + first : 1 + TERMS + end], calendar[first:end])


@kernel
def smoothed(logs: Floats) -> Floats:
    """Follow ln σ slowly, but for a large rise."""
    steady, level = np.empty(logs.size), logs[0]
    for day in range(logs.size):
        gap = logs[day] - level
        steady[day] = level = level + gap * min(_STEADY_RATE + _STEADY_HASTE * max(gap, 0.0), 1.0)
    return steady


@kernel
def log_parts(x: Floats, design: Design) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Split ln σ into the averages, the weekly and the slower seasons, implied volatility and events."""
    calendar, first, (slow, after) = design.calendar, design.first_event, SLOW_SEASONS
    weekly, weekdays = _log_factors(x, calendar, 0, slow), _log_factors(x, calendar, after, SEASONS)
    for day in range(weekly.size):
        weekly[day] += weekdays[day]
    implied, events = _log_factors(x, calendar, SEASONS, first), _log_factors(x, calendar, first, calendar.shape[0])
    return log_levels(x, design.terms), weekly, _log_factors(x, calendar, slow, after), implied, events


@kernel
def sigmas_of(x: Floats, design: Design, fitted: int, steady: bool) -> Floats:
    """Return σ of each day and of the next. A `steady` one has no weekly pattern, and jumps only at events."""
    if not steady:
        return volatilities(x, design.terms, design.calendar)[0]
    (logs, weekly, seasons, implied, events), usual = log_parts(x, design), 0.0
    for day in range(fitted):
        usual += weekly[day] / fitted
    for day in range(logs.size):
        logs[day] += seasons[day] + implied[day]
    sigma = smoothed(logs)
    for day in range(sigma.size):
        sigma[day] = exp(sigma[day] + usual + events[day])
    return sigma


@kernel
def mixed(pair: Floats, ranged: float) -> Floats:
    """Go from the row for closes to the row for ranges, by the share of days that have a range."""
    values = np.empty(pair.shape[1])
    for i in range(values.size):
        values[i] = pair[0, i] + ranged * (pair[1, i] - pair[0, i])
    return values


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
    _fill_products(data.calendar, by_log_factor, gradient[1 + TERMS : x.size - 2])
    gradient[0], gradient[-2], gradient[-1] = by_constant, -by_nu * nu * nu, by_log_xi
    for i in range(x.size):
        gradient[i] += (x[i] - data.centre[i]) / data.spread[i] ** 2
    return value + penalty(x, data.centre, data.spread)


@kernel
def minimiser(data: Penalised, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance, unknown(x))
