"""σ^δ = ω + Σ (rise or fall)·|past ε|^δ + Σ β·(past σ^δ). x is δ, ω, the rises, the falls and the βs.

A rise and a fall have coefficients of their own, so that GJR's α ≥ 0 and APARCH's |γ| ≤ 1 are plain bounds at zero.
In a symmetric model the rises serve for both.
"""

from ...arrays import Floats
from ...numerics.compiled import kernel
from .powers import Presample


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
        beta, last = betas[0], first_level
        for t in range(levels.size):
            last = levels[t] + beta * last
            levels[t] = last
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
        beta, carried = betas[0], 0.0
        for t in range(days - 1, -1, -1):
            carried = by_level[t] + beta * carried
            by_level[t] = carried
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
        by_rise, by_fall = early * mean_rise, early * mean_fall
        for t in range(later.size):
            fell, weighted = shocks[t] < 0.0, later[t] * powers[t]
            by_rise += 0.0 if fell else weighted
            by_fall += weighted if fell else 0.0
            by_power[t] += later[t] * (fall if fell else rise)
        by_x[2 + i] = by_rise + by_fall if symmetric else by_rise
        by_x[2 + lags + i] = 0.0 if symmetric else by_fall
        by_mean_rise += early * rise
        by_mean_fall += early * fall
    return by_first_level, by_mean_rise, by_mean_fall
