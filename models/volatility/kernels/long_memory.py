"""σ^δ = c + Σ λ_k·(|ε| − γε)^δ over 1,000 past days, where 1 − Σ λ_k·L^k = (1 − φL)·(1 + α·((1 − L)^d − 1))/(1 − βL).

x is δ, c = ω/(1 − β), γ, λ_1, d, β and α. No weight may be negative (Conrad and Haag 2006). The first is the one that
usually binds, so it stands in for φ and has a bound. The search is kept from the others by a penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from ...numerics.elementary import fused
from .convolution import LAGS, convolve, convolve_backward
from .powers import Presample

_STIFFNESS = 1e5
_LAGS = np.arange(1.0, LAGS + 1)
_SHARES = 1.0 / (_LAGS + 1)


class LongMemory(NamedTuple):
    """What the backward pass needs of the forward one. `fractions` are the weights of 1 − (1 − L)^d."""

    weights: Floats
    fractions: Floats
    spectra: Floats


@kernel
def no_memory() -> LongMemory:
    nothing = np.empty(0)
    return LongMemory(nothing, nothing, np.empty((0, 0)))


@exact
def lag_weights(x: Floats) -> tuple[Floats, Floats]:
    """Return the weights λ, and those of 1 − (1 − L)^d."""
    first, d, beta, alpha = x[3], x[4], x[5], x[6]
    phi = first + beta - alpha * d
    weights, fractions = np.empty(LAGS), np.empty(LAGS)
    weight, fraction = first, d
    for k in range(LAGS):
        weights[k], fractions[k] = weight, fraction
        ratio = (_LAGS[k] - d) * _SHARES[k]
        weight = fused(beta, weight, alpha * fraction * (ratio - phi))
        fraction *= ratio
    return weights, fractions


@kernel
def _weights_backward(x: Floats, memory: LongMemory, by_weight: Floats, by_x: Floats) -> None:
    first, d, beta, alpha = x[3], x[4], x[5], x[6]
    phi, (weights, fractions, _) = first + beta - alpha * d, memory
    by_next_weight, by_next_fraction = np.empty(LAGS), np.empty(LAGS)
    by_first, by_d = _lags_backward(d, beta, alpha, phi, by_weight, by_next_weight, by_next_fraction)
    by_phi = by_beta = by_alpha = 0.0
    for k in range(LAGS):
        by_step = by_next_weight[k] * fractions[k]
        by_beta += by_next_weight[k] * weights[k]
        by_phi -= by_step * alpha
        by_alpha += by_step * ((_LAGS[k] - d) * _SHARES[k] - phi)
        by_d -= (by_step * alpha + by_next_fraction[k] * fractions[k]) * _SHARES[k]
    by_x[3], by_x[4] = by_first + by_phi, by_d - alpha * by_phi
    by_x[5], by_x[6] = by_beta + by_phi, by_alpha - d * by_phi


@exact
def _lags_backward(
    d: float, beta: float, alpha: float, phi: float, direct: Floats, by_next_weight: Floats, by_next_fraction: Floats
) -> tuple[float, float]:
    """Write the derivatives in the weight and the fraction that follow each lag's; return those in the first ones."""
    by_weight = by_fraction = 0.0
    for back in range(LAGS):
        k = LAGS - 1 - back
        by_next_weight[k], by_next_fraction[k] = by_weight, by_fraction
        ratio = (_LAGS[k] - d) * _SHARES[k]
        by_fraction = fused(ratio, by_fraction, alpha * (ratio - phi) * by_weight)
        by_weight = direct[k] + beta * by_weight
    return by_weight, by_fraction


@kernel
def centred_news(x: Floats, shocks: Floats, powers: Floats, presample: Presample) -> tuple[float, Floats]:
    """Return the (|ε| − γε)^δ of every day before the sample, and how far above that each of the sample's is."""
    delta, gamma = x[0], x[2]
    rise, fall = math.pow(1.0 - gamma, delta), math.pow(1.0 + gamma, delta)
    _, mean_rise, mean_fall = presample
    early, news = rise * mean_rise + fall * mean_fall, np.empty(shocks.size)
    for t in range(shocks.size):
        news[t] = (fall if shocks[t] < 0.0 else rise) * powers[t] - early
    return early, news


@kernel
def long_forward(
    x: Floats, strict: bool, shocks: Floats, powers: Floats, presample: Presample, levels: Floats
) -> LongMemory:
    """Write σ^δ. If `strict`, what the penalty left of a negative weight is dropped, so σ is positive on any data."""
    intercept, (weights, fractions), total = x[1], lag_weights(x), 0.0
    early, news = centred_news(x, shocks, powers, presample)
    for k in range(LAGS):
        weights[k] = 0.0 if strict and weights[k] < 0.0 else weights[k]
        total += weights[k]
    for t in range(levels.size):
        levels[t] = intercept + total * early
    return LongMemory(weights, fractions, convolve(news, weights, levels[1:]))


@kernel
def long_backward(
    x: Floats,
    shocks: Floats,
    powers: Floats,
    presample: Presample,
    memory: LongMemory,
    by_level: Floats,
    by_power: Floats,
    by_x: Floats,
) -> tuple[float, Presample]:
    """Carry the derivatives in each σ^δ back to x and the powers; return the penalty and those in the pre-sample."""
    delta, gamma, days, weights = x[0], x[2], shocks.size, memory.weights
    rise, fall = math.pow(1.0 - gamma, delta), math.pow(1.0 + gamma, delta)
    _, mean_rise, mean_fall = presample

    by_news, by_weight = convolve_backward(memory.spectra, by_level[1:])
    total = signed = by_early = by_intercept = penalty = 0.0
    for t in range(days - 1):
        total += by_news[t] * powers[t]
        signed += by_news[t] * math.copysign(powers[t], shocks[t])
        by_power[t] = by_news[t] * (fall if shocks[t] < 0.0 else rise)
        by_early -= by_news[t]
        by_intercept += by_level[t]
    by_power[days - 1] = 0.0
    by_intercept += by_level[days - 1]

    early = rise * mean_rise + fall * mean_fall
    for k in range(LAGS):
        # Weights fade with the lag, so a far one is held the more tightly.
        pull = _STIFFNESS * _LAGS[k] ** 2 * (weights[k] if weights[k] < 0.0 else 0.0)
        penalty += 0.5 * pull * weights[k]
        by_weight[k] += pull + by_intercept * early
        by_early += by_intercept * weights[k]
    _weights_backward(x, memory, by_weight, by_x)

    by_rise = by_early * mean_rise + 0.5 * (total + signed)
    by_fall = by_early * mean_fall + 0.5 * (total - signed)
    by_x[0] = by_rise * rise * math.log(1.0 - gamma) + by_fall * fall * math.log(1.0 + gamma)
    by_x[1] = by_intercept
    by_x[2] = delta * (by_fall * fall / (1.0 + gamma) - by_rise * rise / (1.0 - gamma))
    return penalty, (0.0, by_early * rise, by_early * fall)
