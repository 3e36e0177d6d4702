"""The mean: r − μ = Σ a·(past r − μ) + ε + Σ m·(past ε), with nothing before the first day.

The optimiser works on partial autocorrelations, whose box (−1, 1) is exactly the stationary and invertible models
(Monahan 1984). x is μ, then those of the AR part, then those of the MA part, whose coefficients are −m.
"""

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import gil_kernel, kernel


@kernel
def from_partials(partials: Floats) -> Floats:
    """Return the coefficients c of 1 − Σ c·L^i, by the Durbin-Levinson recursion."""
    coefficients = np.empty(partials.size)
    for order in range(partials.size):
        coefficients[order] = partials[order]
        for i in range((order + 1) // 2):
            near, far = coefficients[i], coefficients[order - 1 - i]
            coefficients[i] = near - partials[order] * far
            coefficients[order - 1 - i] = far - partials[order] * near
    return coefficients


@kernel
def _back_to_partials(partials: Floats, by_coefficient: Floats, by_partial: Floats) -> None:
    # The coefficients are linear in each partial, so a unit step gives the exact slope.
    coefficients, moved = from_partials(partials), np.empty(partials.size)
    for i in range(partials.size):
        for j in range(partials.size):
            moved[j] = partials[j] + (1.0 if i == j else 0.0)
        stepped = from_partials(moved)
        by_partial[i] = 0.0
        for j in range(partials.size):
            by_partial[i] += by_coefficient[j] * (stepped[j] - coefficients[j])


@kernel
def arma_forward(x: Floats, ar_order: int, returns: Floats, shocks: Floats) -> None:
    mu = x[0]
    for t in range(returns.size):
        shocks[t] = returns[t] - mu
    if x.size == 1:
        return
    ar, minus_ma = from_partials(x[1 : 1 + ar_order]), from_partials(x[1 + ar_order :])
    for i in range(ar.size):
        later, coefficient = shocks[i + 1 :], ar[i]
        for t in range(later.size):
            later[t] -= coefficient * (returns[t] - mu)
    if minus_ma.size:
        for t in range(returns.size):
            for j in range(min(minus_ma.size, t)):
                shocks[t] += minus_ma[j] * shocks[t - 1 - j]


@gil_kernel
def arma_tomorrow(x: Floats, ar_order: int, returns: Floats, shocks: Floats) -> float:
    """Return the mean of the day after the returns."""
    mean, ar, minus_ma = x[0], from_partials(x[1 : 1 + ar_order]), from_partials(x[1 + ar_order :])
    for i in range(min(ar.size, returns.size)):
        mean += ar[i] * (returns[returns.size - 1 - i] - x[0])
    for j in range(min(minus_ma.size, shocks.size)):
        mean -= minus_ma[j] * shocks[shocks.size - 1 - j]
    return float(mean)


@kernel
def arma_backward(x: Floats, ar_order: int, returns: Floats, shocks: Floats, by_shock: Floats, by_x: Floats) -> None:
    mu, days, split = x[0], returns.size, 1 + ar_order
    by_mu = 0.0
    if x.size > 1:
        ar, minus_ma, by_coefficient = from_partials(x[1:split]), from_partials(x[split:]), np.empty(x.size)
        if minus_ma.size:
            for t in range(days - 1, -1, -1):
                for j in range(min(minus_ma.size, days - 1 - t)):
                    by_shock[t] += minus_ma[j] * by_shock[t + 1 + j]
        for i in range(ar.size):
            later, total, by_ar = by_shock[i + 1 :], 0.0, 0.0
            for t in range(later.size):
                total += later[t]
                by_ar -= later[t] * (returns[t] - mu)
            by_coefficient[1 + i] = by_ar
            by_mu += ar[i] * total
        for j in range(minus_ma.size):
            later, by_ma = by_shock[j + 1 :], 0.0
            for t in range(later.size):
                by_ma += later[t] * shocks[t]
            by_coefficient[split + j] = by_ma
        _back_to_partials(x[1:split], by_coefficient[1:split], by_x[1:split])
        _back_to_partials(x[split:], by_coefficient[split:], by_x[split:])
    for t in range(days):
        by_mu -= by_shock[t]
    by_x[0] = by_mu
