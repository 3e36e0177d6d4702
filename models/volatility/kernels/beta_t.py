"""Harvey and Sucarrat's (2014) two-component Beta-t-EGARCH.

ln σ = ω + A + B, A' = φ1·A + κ1·u and B' = φ2·B + κ2·u + κ3·sign(−z)·(u + 1), with u = (ν + 1)·z²/(ν − 2 + z²) − 1.
Both components start at zero. x is ω, φ1, φ2/φ1, κ1, κ1 + κ2 and κ3, so that φ1 > φ2 and κ1 + κ2 ≥ 0 are bounds. They
keep the size of a shock from lowering σ at any lag: where it does, an error in σ feeds on itself and the filter
is chaotic.
"""

import math

from ...arrays import Floats
from ...numerics.compiled import kernel


@kernel
def beta_t_forward(x: Floats, nu: float, shocks: Floats, slow: Floats, fast: Floats, variance: Floats) -> None:
    omega, phi1, phi2, kappa1, kappa2, kappa3 = x[0], x[1], x[1] * x[2], x[3], x[4] - x[3], x[5]
    a = b = 0.0
    current = math.exp(2.0 * omega)
    for t in range(shocks.size):
        slow[t], fast[t], variance[t] = a, b, current
        square = shocks[t] ** 2
        score = (nu + 1.0) * square / ((nu - 2.0) * current + square)
        a = phi1 * a - kappa1 + kappa1 * score
        b = phi2 * b - kappa2 + (kappa2 - math.copysign(1.0, shocks[t]) * kappa3) * score
        current = math.exp(2.0 * (omega + a + b))
    slow[shocks.size], fast[shocks.size], variance[shocks.size] = a, b, current


@kernel
def beta_t_backward(
    x: Floats,
    nu: float,
    shocks: Floats,
    slow: Floats,
    fast: Floats,
    variance: Floats,
    by_variance: Floats,
    by_shock: Floats,
    by_x: Floats,
) -> float:
    """Carry the derivatives in each σ² back to x and the shocks; return the derivative in ν."""
    phi1, ratio, kappa1, kappa2, kappa3 = x[1], x[2], x[3], x[4] - x[3], x[5]
    by_a = by_b = by_omega = by_phi1 = by_phi2 = by_kappa1 = by_kappa2 = by_kappa3 = by_nu = 0.0
    for t in range(shocks.size - 1, -1, -1):
        square, sign = shocks[t] ** 2, -math.copysign(1.0, shocks[t])
        inverse = 1.0 / ((nu - 2.0) * variance[t] + square)
        share = square * inverse
        score = (nu + 1.0) * share
        by_phi1 += by_a * slow[t]
        by_phi2 += by_b * fast[t]
        by_kappa1 += by_a * (score - 1.0)
        by_kappa2 += by_b * (score - 1.0)
        by_kappa3 += by_b * sign * score
        by_score = by_a * kappa1 + by_b * (kappa2 + sign * kappa3)
        by_nu += by_score * (share - score * variance[t] * inverse)
        by_shock[t] += by_score * 2.0 * (nu + 1.0) * shocks[t] * inverse * (1.0 - share)
        by_log_sigma = 2.0 * (by_variance[t] * variance[t] - by_score * score * (1.0 - share))
        by_omega += by_log_sigma
        by_a = phi1 * by_a + by_log_sigma
        by_b = phi1 * ratio * by_b + by_log_sigma
    by_x[0], by_x[1], by_x[2] = by_omega, by_phi1 + ratio * by_phi2, phi1 * by_phi2
    by_x[3], by_x[4], by_x[5] = by_kappa1 - by_kappa2, by_kappa2, by_kappa3
    return by_nu
