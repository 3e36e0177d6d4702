"""σ^δ = ω + Σ (rise or fall)·|past ε|^δ + Σ β·(past σ^δ). x is δ, ω, the rises, the falls and the βs.

A rise and a fall have coefficients of their own, so that GJR's α ≥ 0 and APARCH's |γ| ≤ 1 are plain bounds at zero.
In a symmetric model the rises serve for both.
"""

import math

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from .powers import Presample


@exact
def _accumulate(values: Floats, beta: float, last: float) -> None:
    """Add β times each result to the next value. Two days at a stride halve the chain of sums that must wait."""
    for pair in range(values.size // 2):
        first, second = values[2 * pair], values[2 * pair + 1]
        values[2 * pair] = first + beta * last
        last = (second + beta * first) + (beta * beta) * last
        values[2 * pair + 1] = last
    if values.size % 2:
        values[-1] += beta * last


@kernel
def short_forward(
    x: Floats, lags: int, symmetric: bool, shocks: Floats, powers: Floats, presample: Presample, levels: Floats
) -> None:
    omega, rises, betas = x[1], x[2 : 2 + lags], x[2 + 2 * lags :]
    falls = rises if symmetric else x[2 + lags : 2 + 2 * lags]
    first_level, mean_rise, mean_fall = presample
    for t in range(levels.size):
        levels[t] = omega
    for i in range(lags):
        rise, fall, later = rises[i], falls[i], levels[i + 1 :]
        for t in range(i + 1):
            levels[t] += rise * mean_rise + fall * mean_fall
        for t in range(later.size):
            later[t] += (fall if shocks[t] < 0.0 else rise) * powers[t]
    if betas.size == 1:
        _accumulate(levels, betas[0], first_level)
    else:
        for t in range(levels.size):
            for j in range(betas.size):
                levels[t] += betas[j] * (levels[t - 1 - j] if t > j else first_level)


@kernel
def short_backward(
    x: Floats,
    lags: int,
    symmetric: bool,
    shocks: Floats,
    powers: Floats,
    presample: Presample,
    levels: Floats,
    by_level: Floats,
    by_power: Floats,
    by_x: Floats,
) -> Presample:
    """Carry the derivatives in each σ^δ back to x and the powers; return those in the pre-sample values."""
    days, rises, betas = shocks.size, x[2 : 2 + lags], x[2 + 2 * lags :]
    falls = rises if symmetric else x[2 + lags : 2 + 2 * lags]
    first_level, mean_rise, mean_fall = presample
    if betas.size == 1:
        _accumulate(by_level[::-1], betas[0], 0.0)
    else:
        for t in range(days - 1, -1, -1):
            for j in range(min(betas.size, days - 1 - t)):
                by_level[t] += betas[j] * by_level[t + 1 + j]
    by_omega = by_first_level = by_mean_rise = by_mean_fall = early = 0.0
    for t in range(days):
        by_omega += by_level[t]
        by_power[t] = 0.0
    by_x[1] = by_omega
    for j in range(betas.size):
        early += by_level[j]
        later, by_beta = by_level[j + 1 :], early * first_level
        for t in range(later.size):
            by_beta += later[t] * levels[t]
        by_x[2 + 2 * lags + j] = by_beta
        by_first_level += early * betas[j]
    early = 0.0
    for i in range(lags):
        early += by_level[i]
        rise, fall, later = rises[i], falls[i], by_level[i + 1 :]
        total = signed = 0.0
        for t in range(later.size):
            total += later[t] * powers[t]
            signed += later[t] * math.copysign(powers[t], shocks[t])
            by_power[t] += later[t] * (fall if shocks[t] < 0.0 else rise)
        by_rise, by_fall = early * mean_rise + 0.5 * (total + signed), early * mean_fall + 0.5 * (total - signed)
        by_x[2 + i] = by_rise + by_fall if symmetric else by_rise
        by_x[2 + lags + i] = 0.0 if symmetric else by_fall
        by_mean_rise += early * rise
        by_mean_fall += early * fall
    return by_first_level, by_mean_rise, by_mean_fall
