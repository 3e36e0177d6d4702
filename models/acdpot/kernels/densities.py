"""The distributions of a duration ε with mean one. Each has ln ε = σ·w − ln M, where M is the mean of e^(σw).

- Burr: e^w has the survival function (1 + γ²·e^w)^(−1/γ²), and k = 1/σ. The shape is γ²/k, so the mean exists
  while it is under one. A shape of zero is Weibull's distribution, and with σ = 1 the exponential.
- Generalized gamma, in the form of Prentice (1974): e^(Qw)/Q² is gamma with shape 1/Q². The shape is Q, and at
  zero w is normal.
"""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from ...numerics.elementary import exp, log
from ...numerics.special import digamma
from ...tails.gpd import excess_terms
from .events import Events

BURR, GENGAMMA = range(2)
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def _stirling_error(z: float) -> tuple[float, float]:
    """Return what Stirling's formula leaves of ln Γ(1/z), and its derivative in z."""
    if z < 0.05:
        square = z * z
        value = z * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
        return value, 1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240))
    k = 1.0 / z
    value = math.lgamma(k) - (k - 0.5) * math.log(k) + k - _HALF_LOG_TWO_PI
    return value, -k * k * (digamma(k) - math.log(k) + 0.5 * z)


@kernel
def log_mean(distribution: int, sigma: float, shape: float) -> tuple[float, float, float]:
    """Return ln M, and its derivatives in σ and the shape.

    Both distributions have a ratio Γ((1 + t)/z)/Γ(1/z) in M. Stirling's formula keeps it smooth down to z = 0.
    """
    t, z = (sigma * shape, shape * shape) if distribution == GENGAMMA else (-shape, shape / sigma)
    if abs(t) < 1e-3:
        bend = 1 / 2 - t * (1 / 6 - t * (1 / 12 - t / 20))
        bend_slope = -1 / 6 + t * (1 / 6 - t * (3 / 20 - t * 2 / 15))
    else:
        bend = ((1.0 + t) * math.log1p(t) - t) / (t * t)
        bend_slope = (math.log1p(t) / t - 2.0 * bend) / t
    shifted, shifted_slope = _stirling_error(z / (1.0 + t))
    plain, plain_slope = _stirling_error(z)
    weight = sigma * (sigma if distribution == GENGAMMA else shape)
    value = weight * bend - 0.5 * math.log1p(t) + shifted - plain
    by_t = weight * bend_slope - (0.5 + shifted_slope * z / (1.0 + t)) / (1.0 + t)
    by_z = shifted_slope / (1.0 + t) - plain_slope
    if distribution == GENGAMMA:
        return value, 2.0 * sigma * bend + shape * by_t, sigma * by_t + 2.0 * shape * by_z
    by_sigma = digamma(1.0 + sigma) + shape * bend - by_z * z / sigma
    return value + math.lgamma(1.0 + sigma), by_sigma, sigma * bend - by_t + by_z / sigma


@kernel
def gengamma_constant(q: float) -> tuple[float, float]:
    """Return the constant in w's negative log-density, and its derivative in Q."""
    value, slope = _stirling_error(q * q)
    return _HALF_LOG_TWO_PI + value, 2.0 * q * slope


@exact
def gengamma_terms(w: float, q: float) -> tuple[float, float, float]:
    """Return (e^(Qw) − 1 − Qw)/Q², the rest of w's negative log-density, and its derivatives in w and Q."""
    t = q * w
    small, inverse = abs(t) < 1e-2, 1.0 / t
    grown = (exp(t) - 1.0) * inverse
    bend = 1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720)))) if small else (grown - 1.0) * inverse
    bend_slope = 1 / 6 + t * (1 / 12 + t * (1 / 40 + t * (1 / 180))) if small else (grown - 2.0 * bend) * inverse
    return w * w * bend, w * (1.0 + t * bend), w * w * w * bend_slope


@kernel
def _node_terms(distribution: int, sigma: float, shape: float, log_ratios: Floats) -> Floats:
    """Return the negative log-density of each ln ε and its derivatives in ln ε, σ and the shape, as four rows."""
    shift, shift_by_sigma, shift_by_shape = log_mean(distribution, sigma, shape)
    rows, k = np.empty((4, log_ratios.size)), 1.0 / sigma
    value, by_ratio, by_sigma, by_shape = rows[0], rows[1], rows[2], rows[3]
    constant = constant_by_shape = 0.0
    if distribution == GENGAMMA:
        constant, constant_by_shape = gengamma_constant(shape)
        for i in range(value.size):
            value[i], by_ratio[i], by_shape[i] = gengamma_terms((log_ratios[i] + shift) * k, shape)
    else:
        for i in range(value.size):
            w = (log_ratios[i] + shift) * k
            # e^w is generalized Pareto, with γ² for ξ.
            density, by_gamma2, by_scale = excess_terms(exp(w), shape * k, 1.0)
            value[i], by_ratio[i], by_shape[i] = density - w, -by_scale, by_gamma2 * k
    constant += math.log(sigma)
    shape_by_sigma = 0.0 if distribution == GENGAMMA else -shape * k
    for i in range(value.size):
        value[i] += constant
        by_ratio[i] *= k
        w = (log_ratios[i] + shift) * k
        by_sigma[i] = k + by_ratio[i] * (shift_by_sigma - w) + shape_by_sigma * by_shape[i]
        by_shape[i] += constant_by_shape + by_ratio[i] * shift_by_shape
    return rows


@kernel
def duration_terms(sigma: float, shape: float, events: Events, log_psi: Floats) -> Floats:
    """Return each duration's negative log-likelihood and its derivatives in −ln ψ, σ and the shape, as four rows."""
    nodes, weights, ends, count = events.nodes, events.weights, events.ends, events.durations.size
    log_ratios = np.empty(nodes.size)
    if ends.size:
        for i in range(count):
            for node in range(ends[i - 1] if i else 0, ends[i]):
                log_ratios[node] = nodes[node] - log_psi[i]
    else:
        for i in range(count):
            log_ratios[i] = nodes[i] - log_psi[i]
    rows = _node_terms(events.form.distribution, sigma, shape, log_ratios)
    if not ends.size:
        for i in range(count):
            rows[0, i] += nodes[i]
        return rows
    masses, days = np.empty(nodes.size), np.empty((4, count))
    for node in range(nodes.size):
        # Cutting the exponent off keeps the far nodes clear of subnormal numbers, which are slow.
        masses[node] = weights[node] * exp(-min(rows[0, node], 500.0))
    for i in range(count):
        mass = by_ratio = by_sigma = by_shape = 0.0
        for node in range(ends[i - 1] if i else 0, ends[i]):
            if rows[0, node] < 500.0:
                mass += masses[node]
                by_ratio += masses[node] * rows[1, node]
                by_sigma += masses[node] * rows[2, node]
                by_shape += masses[node] * rows[3, node]
        days[0, i], days[1, i], days[2, i], days[3, i] = -log(mass), by_ratio / mass, by_sigma / mass, by_shape / mass
    return days
