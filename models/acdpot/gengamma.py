"""The generalized gamma law of a duration with mean one, in Prentice's (1974) form.

ln ε = σ·w − ln M, where k·e^(Qw) is gamma with shape k = 1/Q². At Q = 0, w is normal.
"""

import math

from scipy.special import gammaincc, log_ndtr

from ..numerics.compiled import exact, kernel
from ..numerics.elementary import exp
from ..numerics.special import digamma

_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def _stirling_error(z: float) -> tuple[float, float]:
    """Return what Stirling's formula leaves of ln Γ(1/z), and its derivative in z."""
    if z < 0.05:
        square = z * z
        value = z * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
        return value, 1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240))
    k = 1.0 / z
    value = math.lgamma(k) - (k - 0.5) * math.log(k) + k - _HALF_LOG_TWO_PI
    return value, -k * k * (digamma(k) - math.log(k) + 0.5 * z)


@kernel
def log_mean(sigma: float, q: float) -> tuple[float, float, float]:
    """Return ln M = ln E[e^(σw)], and its derivatives in σ and Q."""
    t = sigma * q
    if t < 1e-3:
        bend = 1 / 2 - t * (1 / 6 - t * (1 / 12 - t / 20))
        bend_slope = -1 / 6 + t * (1 / 6 - t * (3 / 20 - t * 2 / 15))
    else:
        bend = ((1.0 + t) * math.log1p(t) - t) / (t * t)
        bend_slope = (math.log1p(t) / t - 2.0 * bend) / t
    shifted, shifted_slope = _stirling_error(q * q / (1.0 + t))
    plain, plain_slope = _stirling_error(q * q)
    by_t = sigma * sigma * bend_slope - 0.5 / (1.0 + t) - shifted_slope * (q / (1.0 + t)) ** 2
    value = sigma * sigma * bend - 0.5 * math.log1p(t) + shifted - plain
    return value, 2.0 * sigma * bend + q * by_t, sigma * by_t + 2.0 * q * (shifted_slope / (1.0 + t) - plain_slope)


@kernel
def normaliser(q: float) -> tuple[float, float]:
    """Return the constant in w's negative log-density, and its derivative in Q."""
    value, slope = _stirling_error(q * q)
    return _HALF_LOG_TWO_PI + value, 2.0 * q * slope


@exact
def exponent_terms(w: float, q: float) -> tuple[float, float, float]:
    """Return (e^(Qw) − 1 − Qw)/Q², the rest of w's negative log-density, and its derivatives in w and Q."""
    t = q * w
    small = abs(t) < 1e-2
    grown = exp(t) - 1.0
    bend = 1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t / 720))) if small else (grown - t) / (t * t)
    bend_slope = 1 / 6 + t * (1 / 12 + t * (1 / 40 + t / 180)) if small else (grown / t - 2.0 * bend) / t
    return w * w * bend, w * (1.0 + t * bend), w * w * w * bend_slope


def hazard(duration: float, expected: float, sigma: float, q: float) -> float:
    w = (math.log(duration / expected) + log_mean(sigma, q)[0]) / sigma
    log_density = -normaliser(q)[0] - exponent_terms(w, q)[0] - math.log(sigma * duration)
    if q < 1e-5:
        return math.exp(log_density - log_ndtr(-w))
    survival = float(gammaincc(q**-2, q**-2 * math.exp(q * w)))
    # Where the survival function underflows, the hazard has reached the slope of the exponent.
    return math.exp(log_density) / survival if survival > 1e-290 else exponent_terms(w, q)[1] / (sigma * duration)
