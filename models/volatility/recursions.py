"""The variance recursion, and its derivatives worked backwards from the likelihood."""

from ..arrays import Floats
from ..numerics.compiled import kernel


@kernel
def gjr_forward(x: Floats, shocks: Floats, presample: float, variance: Floats) -> None:
    """Write σ² for each day and the next. The coefficients of a rise and a fall are separate, so each has a bound."""
    omega, rise, fall, beta = x[0], x[1], x[2], x[3]
    variance[0] = omega + (0.5 * (rise + fall) + beta) * presample
    for t in range(shocks.size):
        variance[t + 1] = omega + (fall if shocks[t] < 0.0 else rise) * shocks[t] ** 2
    last = variance[0]
    for t in range(1, shocks.size + 1):
        last = variance[t] + beta * last
        variance[t] = last


@kernel
def gjr_backward(
    x: Floats, shocks: Floats, presample: float, variance: Floats, by_variance: Floats, by_shock: Floats, by_x: Floats
) -> float:
    """Carry the derivatives in each σ² back to x and the shocks; return the derivative in the pre-sample value."""
    rise, fall, beta = x[1], x[2], x[3]
    carried = 0.0
    for t in range(shocks.size - 1, -1, -1):
        carried = by_variance[t] + beta * carried
        by_variance[t] = carried
    by_omega, by_beta = carried, carried * presample
    by_rise = by_fall = 0.5 * carried * presample
    for t in range(shocks.size - 1):
        weight, shock = by_variance[t + 1], shocks[t]
        by_omega += weight
        by_beta += weight * variance[t]
        by_rise += weight * max(shock, 0.0) ** 2
        by_fall += weight * min(shock, 0.0) ** 2
        by_shock[t] += 2.0 * weight * shock * (fall if shock < 0.0 else rise)
    by_x[0], by_x[1], by_x[2], by_x[3] = by_omega, by_rise, by_fall, by_beta
    return float(carried * (0.5 * (rise + fall) + beta))
