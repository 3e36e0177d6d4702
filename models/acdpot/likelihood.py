"""The likelihood of durations and excesses, given the first exceedance. x is w, a, b, σ, Q, ξ, ω, β1 and β2."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from ..numerics.elementary import exp
from ..numerics.optimiser import Outcome, minimise
from ..tails.gpd import excess_terms
from .gengamma import exponent_terms, log_mean, normaliser


class Events(NamedTuple):
    """Duration i runs from excess i to excess i + 1. The recursion starts from `first_expected`."""

    log_durations: Floats
    excesses: Floats
    first_expected: float


@kernel
def log_expected_durations(x: Floats, events: Events) -> Floats:
    """Return ln ψ for each duration, and for the one still running."""
    w, a, b = x[0], x[1], x[2]
    log_psi = np.empty(events.log_durations.size + 1)
    log_psi[0] = math.log(events.first_expected)
    for i in range(events.log_durations.size):
        log_psi[i + 1] = w + a * events.log_durations[i] + b * log_psi[i]
    return log_psi


@kernel
def evaluate(x: Floats, events: Events, gradient: Floats, terms: Floats) -> float:
    """Return the negative log-likelihood, and write its gradient and each event's term."""
    b, sigma, q, shape, omega, by_excess, by_rate = x[2], x[3], x[4], x[5], x[6], x[7], x[8]
    log_x, y, count = events.log_durations, events.excesses, events.log_durations.size
    log_psi, to_log_psi = log_expected_durations(x, events), np.empty(count)
    shift, shift_by_sigma, shift_by_q = log_mean(sigma, q)
    constant, constant_by_q = normaliser(q)
    constant += math.log(sigma)
    total = to_sigma = to_q = to_shape = to_omega = to_excess = to_rate = 0.0
    for i in range(count):
        standard = (log_x[i] - log_psi[i] + shift) / sigma
        exponent, pull, exponent_by_q = exponent_terms(standard, q)
        rate = exp(-log_psi[i])
        mark, mark_by_shape, mark_by_scale = excess_terms(y[i + 1], shape, omega + by_excess * y[i] + by_rate * rate)
        terms[i] = constant + log_x[i] + exponent + mark
        total += terms[i]
        to_log_psi[i] = -pull / sigma - mark_by_scale * by_rate * rate
        to_sigma += (1.0 + pull * (shift_by_sigma - standard)) / sigma
        to_q += constant_by_q + exponent_by_q + pull * shift_by_q / sigma
        to_shape += mark_by_shape
        to_omega += mark_by_scale
        to_excess += mark_by_scale * y[i]
        to_rate += mark_by_scale * rate
    carried = to_w = to_a = to_b = 0.0
    for i in range(count - 1, 0, -1):
        carried = to_log_psi[i] + b * carried
        to_w += carried
        to_a += carried * log_x[i - 1]
        to_b += carried * log_psi[i - 1]
    for i, slope in enumerate((to_w, to_a, to_b, to_sigma, to_q, to_shape, to_omega, to_excess, to_rate)):
        gradient[i] = slope
    return total


@kernel
def objective(x: Floats, events: Events, gradient: Floats) -> float:
    return evaluate(x, events, gradient, np.empty(events.log_durations.size))


@kernel
def minimiser(data: Events, x: Floats, curvature: Floats, lower: Floats, upper: Floats, tolerance: float) -> Outcome:
    return minimise(objective, data, x, curvature, lower, upper, tolerance)
