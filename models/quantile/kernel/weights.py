"""The weight of each day in the distribution of the loss at one value of the regressor.

Both kinds sum to one and give the gaps, regressor minus that value, a weighted mean of zero. Where no such weights
exist, the plain kernel weights of Nadaraya and Watson stand in.
"""

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from ...numerics.elementary import exp

# Beyond this many bandwidths the kernel is held level, at 1e-87, which keeps products of weights from underflowing.
_REACH = 20.0


@kernel
def fill_gaussian(regressor: Floats, at: float, bandwidth: float, gaps: Floats, weights: Floats) -> None:
    """Write the gaps, in bandwidths, and the kernel's value at each."""
    for i in range(regressor.size):
        gap = (regressor[i] - at) / bandwidth
        square = gap * gap
        gaps[i], weights[i] = gap, -0.5 * (square if square < _REACH**2 else _REACH**2)
    for i in range(regressor.size):
        weights[i] = exp(weights[i])


@kernel
def tilt_linearly(gaps: Floats, weights: Floats) -> bool:
    """Turn kernel values into local-linear weights, which can be negative. Return False if no line can be fitted."""
    total = first = second = 0.0
    for i in range(gaps.size):
        total += weights[i]
        first += weights[i] * gaps[i]
        second += weights[i] * gaps[i] * gaps[i]
    determinant = total * second - first * first
    exists = determinant > 1e-8 * total * second
    level, slope = (second / determinant, first / determinant) if exists else (1.0 / total, 0.0)
    for i in range(gaps.size):
        weights[i] *= level - slope * gaps[i]
    return exists


@kernel
def tilt_by_likelihood(gaps: Floats, weights: Floats) -> bool:
    """Turn kernel values K into empirical-likelihood weights, K/(1 + λ·gap·K) scaled to sum to one.

    Return False if there is no such λ, as when all the days within reach lie on one side.
    """
    lowest = highest = 0.0
    for i in range(gaps.size):
        lowest, highest = min(lowest, gaps[i] * weights[i]), max(highest, gaps[i] * weights[i])
    exists = min(-lowest, highest) > 1e-12 * max(-lowest, highest)
    multiplier = _multiplier(gaps, weights, -1.0 / highest, -1.0 / lowest) if exists else 0.0
    total = 0.0
    for i in range(gaps.size):
        weights[i] /= 1.0 + multiplier * gaps[i] * weights[i]
        total += weights[i]
    for i in range(gaps.size):
        weights[i] /= total
    return exists


@kernel
def _multiplier(gaps: Floats, weights: Floats, low: float, high: float) -> float:
    """Find the root of Σ g/(1 + λg), g = gap·K, between its two nearest poles: by Newton's method, else by halving."""
    multiplier = 0.0
    for _ in range(200):
        value = curvature = 0.0
        for i in range(gaps.size):
            moment = gaps[i] * weights[i]
            term = moment / (1.0 + multiplier * moment)
            value += term
            curvature += term * term
        newton = multiplier + value / curvature
        if value * value < 1e-14 * curvature:
            return newton
        low, high = (multiplier, high) if value > 0.0 else (low, multiplier)
        multiplier = newton if low < newton < high else 0.5 * (low + high)
    return multiplier


@kernel
def negative_mass(weights: Floats) -> float:
    total = 0.0
    for i in range(weights.size):
        total += np.abs(weights[i]) - weights[i]
    return 0.5 * total
