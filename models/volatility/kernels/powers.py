"""What the recursions in σ^δ share: the powered shocks, their pre-sample values, and the way back to σ².

Below δ = 1, |ε|^δ has a cusp at zero, so the likelihood has one wherever μ equals a return and no optimum can be found
twice. The cusp is rounded off there, as ε²·(ε² + w²)^(δ/2 − 1) with w = ROUNDING·(1 − δ). From δ = 1 on, w is zero.
"""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from ...numerics.elementary import exp, log

ROUNDING = 0.05
# The pre-sample σ^δ, and the pre-sample |ε|^δ split into its rises and its falls.
Presample = tuple[float, float, float]


@kernel
def raise_shocks(delta: float, shocks: Floats, powers: Floats, shock_slope: Floats, delta_slope: Floats) -> None:
    """Write |ε|^δ, and its slopes in ε and δ."""
    width, exponent = ROUNDING * max(1.0 - delta, 0.0), 0.5 * delta - 1.0
    # A loop with both a logarithm and an exponential in it takes longer than one for each.
    logarithms, factors, floor = np.empty(shocks.size), np.empty(shocks.size), width * width + 1e-100
    for t in range(shocks.size):
        logarithms[t] = log(shocks[t] ** 2 + floor)
    for t in range(shocks.size):
        factors[t] = exp(exponent * logarithms[t])
    for t in range(shocks.size):
        square, logarithm, factor = shocks[t] ** 2, logarithms[t], factors[t]
        bend = exponent / (square + floor)
        powers[t] = square * factor
        shock_slope[t] = 2.0 * shocks[t] * factor * (1.0 + bend * square)
        delta_slope[t] = square * factor * (0.5 * logarithm - 2.0 * ROUNDING * width * bend)


@kernel
def presample_means(delta: float, powered: bool, shocks: Floats, powers: Floats) -> Presample:
    """Start as Laurent (2004) does where there is a δ, and else as Fiorentini, Calzolari and Panattoni (1996) do."""
    squares = total = signed = 0.0
    for t in range(shocks.size):
        squares += shocks[t] ** 2
    mean_square = squares / shocks.size
    if not powered:
        return mean_square, 0.5 * mean_square, 0.5 * mean_square
    # Sums that branch on the sign would not vectorise.
    for t in range(shocks.size):
        total += powers[t]
        signed += math.copysign(powers[t], shocks[t])
    half = 0.5 / shocks.size
    return math.pow(mean_square, 0.5 * delta), half * (total + signed), half * (total - signed)


@kernel
def squares_backward(shocks: Floats, by_power: Floats, by_presample: Presample, by_shock: Floats) -> None:
    by_level, by_rises, by_falls = by_presample
    through_mean = (by_level + 0.5 * (by_rises + by_falls)) / shocks.size
    for t in range(shocks.size):
        by_shock[t] += 2.0 * shocks[t] * (by_power[t] + through_mean)


@kernel
def powers_backward(
    delta: float,
    level: float,
    shocks: Floats,
    shock_slope: Floats,
    delta_slope: Floats,
    by_power: Floats,
    by_presample: Presample,
    by_shock: Floats,
) -> float:
    """Carry derivatives in the powers and the pre-sample values, of which `level` is σ^δ, to the shocks and to δ."""
    by_level, by_rises, by_falls = by_presample
    share = 1.0 / shocks.size
    through_level = by_level * delta * math.pow(level, 1.0 - 2.0 / delta) * share
    by_delta = by_level * level * math.log(level) / delta
    for t in range(shocks.size):
        total = by_power[t] + (by_falls if shocks[t] < 0.0 else by_rises) * share
        by_shock[t] += total * shock_slope[t] + through_level * shocks[t]
        by_delta += total * delta_slope[t]
    return by_delta


@kernel
def to_variance(delta: float, levels: Floats, log_variance: Floats, variance: Floats) -> None:
    """Turn σ^δ into σ²."""
    for t in range(levels.size):
        log_variance[t] = 2.0 / delta * log(levels[t])
    for t in range(levels.size):
        variance[t] = exp(log_variance[t])


@kernel
def variance_backward(
    delta: float, levels: Floats, log_variance: Floats, variance: Floats, by_variance: Floats
) -> float:
    """Turn the derivatives in σ² into those in σ^δ, in place; return the derivative in δ."""
    by_delta = 0.0
    for t in range(by_variance.size):
        by_log = by_variance[t] * variance[t]
        by_delta -= by_log * log_variance[t]
        by_variance[t] = by_log * (2.0 / delta) / levels[t]
    return by_delta / delta
