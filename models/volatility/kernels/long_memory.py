"""σ^δ = c + Σ λ_k·(|ε| − γε)^δ over 1,000 past days, where 1 − Σ λ_k·L^k = (1 − φL)·(1 + α·((1 − L)^d − 1))/(1 − βL).

x is δ, c = ω/(1 − β), γ, λ_1, d, β and α. No weight may be negative (Conrad and Haag 2006). The first is the one that
usually binds, so it stands in for φ and has a bound. The search is kept from the others by a penalty.
"""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from .convolution import LAGS, convolve, convolve_backward
from .powers import Presample

_STIFFNESS = 1e5
_SHARES = 1.0 / np.arange(1, LAGS + 2)


@kernel
def lag_weights(x: Floats) -> Floats:
    first, d, beta, alpha = x[3], x[4], x[5], x[6]
    phi = first + beta - alpha * d
    weights = np.empty(LAGS)
    weight, fraction = first, alpha * d
    for k in range(1, LAGS + 1):
        weights[k - 1] = weight
        ratio = (k - d) * _SHARES[k]
        weight = beta * weight + fraction * (ratio - phi)
        fraction *= ratio
    return weights


@kernel
def _weights_backward(x: Floats, weights: Floats, by_weight: Floats, by_x: Floats) -> None:
    first, d, beta, alpha = x[3], x[4], x[5], x[6]
    phi = first + beta - alpha * d
    for k in range(LAGS - 2, -1, -1):
        by_weight[k] += beta * by_weight[k + 1]
    by_phi = by_d = by_beta = by_alpha = 0.0
    fraction, fraction_slope = d, 1.0
    for k in range(1, LAGS):
        share = _SHARES[k]
        ratio = (k - d) * share
        by_beta += by_weight[k] * weights[k - 1]
        by_phi -= by_weight[k] * alpha * fraction
        by_alpha += by_weight[k] * fraction * (ratio - phi)
        by_d += by_weight[k] * alpha * (fraction_slope * (ratio - phi) - fraction * share)
        fraction, fraction_slope = fraction * ratio, fraction_slope * ratio - fraction * share
    by_x[3], by_x[4] = by_weight[0] + by_phi, by_d - alpha * by_phi
    by_x[5], by_x[6] = by_beta + by_phi, by_alpha - d * by_phi


@kernel
def past_news(x: Floats, shocks: Floats, powers: Floats, presample: Presample) -> Floats:
    """Return (|ε| − γε)^δ for the 1,000 days before the sample and for the sample."""
    delta, gamma = x[0], x[2]
    rise, fall = math.pow(1.0 - gamma, delta), math.pow(1.0 + gamma, delta)
    _, mean_rise, mean_fall = presample
    news = np.empty(LAGS + shocks.size)
    for k in range(LAGS):
        news[k] = rise * mean_rise + fall * mean_fall
    observed = news[LAGS:]
    for t in range(shocks.size):
        observed[t] = (fall if shocks[t] < 0.0 else rise) * powers[t]
    return news


@kernel
def long_forward(x: Floats, strict: bool, shocks: Floats, powers: Floats, presample: Presample, levels: Floats) -> None:
    """Write σ^δ. If `strict`, what the penalty left of a negative weight is dropped, so σ is positive on any data."""
    intercept, weights = x[1], lag_weights(x)
    if strict:
        for k in range(LAGS):
            weights[k] = max(weights[k], 0.0)
    for t in range(levels.size):
        levels[t] = intercept
    convolve(past_news(x, shocks, powers, presample), weights, levels)


@kernel
def long_backward(
    x: Floats, shocks: Floats, powers: Floats, presample: Presample, by_level: Floats, by_power: Floats, by_x: Floats
) -> tuple[float, Presample]:
    """Carry the derivatives in each σ^δ back to x and the powers; return the penalty and those in the pre-sample."""
    delta, gamma, days, weights = x[0], x[2], shocks.size, lag_weights(x)
    rise, fall = math.pow(1.0 - gamma, delta), math.pow(1.0 + gamma, delta)
    _, mean_rise, mean_fall = presample

    by_news, by_weight = convolve_backward(past_news(x, shocks, powers, presample), weights, by_level)
    penalty = by_early_news = by_intercept = 0.0
    for k in range(LAGS):
        # Weights fade with the lag, so a far one is held the more tightly.
        pull = _STIFFNESS * (k + 1) ** 2 * min(weights[k], 0.0)
        penalty += 0.5 * pull * weights[k]
        by_weight[k] += pull
        by_early_news += by_news[k]
    _weights_backward(x, weights, by_weight, by_x)

    by_observed = by_news[LAGS:]
    total = signed = 0.0
    for t in range(days):
        total += by_observed[t] * powers[t]
        signed += by_observed[t] * math.copysign(powers[t], shocks[t])
        by_power[t] = by_observed[t] * (fall if shocks[t] < 0.0 else rise)
        by_intercept += by_level[t]
    by_rise = by_early_news * mean_rise + 0.5 * (total + signed)
    by_fall = by_early_news * mean_fall + 0.5 * (total - signed)
    by_x[0] = by_rise * rise * math.log(1.0 - gamma) + by_fall * fall * math.log(1.0 + gamma)
    by_x[1] = by_intercept
    by_x[2] = delta * (by_fall * fall / (1.0 + gamma) - by_rise * rise / (1.0 - gamma))
    return penalty, (0.0, by_early_news * rise, by_early_news * fall)
