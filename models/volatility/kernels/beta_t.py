"""Harvey and Sucarrat's (2014) two-component Beta-t-EGARCH.

ln σ = ω + A + B, A' = φ1·A + κ1·u and B' = φ2·B + κ2·u + κ3·sign(−z)·(u + 1), with u = (ν + 1)·z²/(ν − 2 + z²) − 1.
Both components start at zero. x is ω, φ1, φ2/φ1, κ1, κ1 + κ2 and κ3, so that φ1 > φ2 and κ1 + κ2 ≥ 0 are bounds. They
keep the size of a shock from lowering σ at any lag: where it does, an error in σ feeds on itself and the filter
is chaotic.
"""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from ...numerics.elementary import STEPS_PER_UNIT, exp_factors, fused


@exact
def beta_t_forward(x: Floats, nu: float, shocks: Floats, slow: Floats, fast: Floats, variance: Floats) -> None:
    """Each day waits for the `share` (u + 1)/(ν + 1) of the day before, so all that can be is worked out without it."""
    omega, phi1, phi2, kappa1, kappa2, kappa3 = x[0], x[1], x[1] * x[2], x[3], x[4] - x[3], x[5]
    to_steps, to_square = 2.0 * STEPS_PER_UNIT, 1.0 / (nu - 2.0)
    a = b = 0.0
    steps = to_steps * omega
    for t in range(shocks.size):
        square, (coarse, fine) = shocks[t] ** 2 * to_square, exp_factors(steps)
        slow[t], fast[t], variance[t] = a, b, coarse * fine
        a_calm, a_slope = phi1 * a - kappa1, (nu + 1.0) * kappa1
        b_calm, b_slope = phi2 * b - kappa2, (nu + 1.0) * (kappa2 - math.copysign(1.0, shocks[t]) * kappa3)
        share = square / fused(coarse, fine, square)
        a, b = a_calm + a_slope * share, b_calm + b_slope * share
        steps = fused(to_steps * (a_slope + b_slope), share, to_steps * (omega + a_calm + b_calm))
    coarse, fine = exp_factors(steps)
    slow[shocks.size], fast[shocks.size], variance[shocks.size] = a, b, coarse * fine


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
    days = shocks.size
    inverses, direct, through_a, through_b = np.empty(days), np.empty(days), np.empty(days), np.empty(days)
    for t in range(days):
        square, sign = shocks[t] ** 2, -math.copysign(1.0, shocks[t])
        inverse = 1.0 / ((nu - 2.0) * variance[t] + square)
        score_slope = -2.0 * (nu + 1.0) * square * inverse * (1.0 - square * inverse)
        inverses[t], direct[t] = inverse, 2.0 * by_variance[t] * variance[t]
        through_a[t], through_b[t] = score_slope * kappa1, score_slope * (kappa2 + sign * kappa3)
    by_a, by_b = _components_backward(phi1, phi1 * ratio, direct, through_a, through_b)
    by_omega = by_phi1 = by_phi2 = by_kappa1 = by_kappa2 = by_kappa3 = by_nu = 0.0
    for t in range(days):
        by_omega += direct[t] + through_a[t] * by_a[t] + through_b[t] * by_b[t]
        by_phi1 += by_a[t] * slow[t]
        by_phi2 += by_b[t] * fast[t]
    for t in range(days):
        share, sign = shocks[t] ** 2 * inverses[t], -math.copysign(1.0, shocks[t])
        score, by_score = (nu + 1.0) * share, by_a[t] * kappa1 + by_b[t] * (kappa2 + sign * kappa3)
        by_kappa1 += by_a[t] * (score - 1.0)
        by_kappa2 += by_b[t] * (score - 1.0)
        by_kappa3 += by_b[t] * sign * score
        by_nu += by_score * (share - score * variance[t] * inverses[t])
        by_shock[t] += by_score * 2.0 * (nu + 1.0) * shocks[t] * inverses[t] * (1.0 - share)
    by_x[0], by_x[1], by_x[2] = by_omega, by_phi1 + ratio * by_phi2, phi1 * by_phi2
    by_x[3], by_x[4], by_x[5] = by_kappa1 - by_kappa2, by_kappa2, by_kappa3
    return by_nu


@exact
def _components_backward(
    phi1: float, phi2: float, direct: Floats, through_a: Floats, through_b: Floats
) -> tuple[Floats, Floats]:
    """Return the derivatives in the A' and B' of each day, whose ln σ acts directly and through both of those."""
    by_a, by_b = np.empty(direct.size), np.empty(direct.size)
    a = b = 0.0
    for back in range(direct.size):
        t = np.uint64(direct.size - 1 - back)
        by_a[t], by_b[t] = a, b
        a, b = (
            (direct[t] + through_b[t] * b) + (phi1 + through_a[t]) * a,
            (direct[t] + through_a[t] * a) + (phi2 + through_b[t]) * b,
        )
    return by_a, by_b
