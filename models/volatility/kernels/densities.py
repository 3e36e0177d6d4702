"""The negative log-likelihood of shocks with given variances. Each kernel writes its derivatives in both."""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from ...numerics.elementary import sum_of_logs
from ...numerics.special import digamma


@kernel
def normal_terms(shocks: Floats, variance: Floats, by_shock: Floats, by_variance: Floats) -> float:
    total = shocks.size * math.log(2.0 * math.pi) + sum_of_logs(variance[: shocks.size])
    for t in range(shocks.size):
        precision = 1.0 / variance[t]
        square = shocks[t] ** 2 * precision
        total += square
        by_shock[t] = shocks[t] * precision
        by_variance[t] = 0.5 * precision * (1.0 - square)
    return 0.5 * total


@kernel
def _student_totals(nu: float, days: int, log_kernels: float, weights: float) -> tuple[float, float]:
    """From the sums of ln(1 + z²/(ν − 2)) and z²/(ν − 2 + z²), return the t's value and its derivative in ν."""
    constant = math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + 0.5 * math.log(math.pi * (nu - 2.0))
    by_nu = 0.5 * days * (digamma(nu / 2) - digamma((nu + 1) / 2) + 1.0 / (nu - 2.0))
    by_nu += 0.5 * log_kernels - 0.5 * (nu + 1.0) / (nu - 2.0) * weights
    return days * constant + 0.5 * (nu + 1.0) * log_kernels, by_nu


@kernel
def student_terms(
    nu: float, shocks: Floats, variance: Floats, by_shock: Floats, by_variance: Floats
) -> tuple[float, float]:
    """Student's t with unit variance. Also return the derivative in ν."""
    kernels, weights = np.empty(shocks.size), 0.0
    for t in range(shocks.size):
        square, floor = shocks[t] ** 2, (nu - 2.0) * variance[t]
        spread = floor + square
        inverse = 1.0 / (spread * variance[t])
        pull = inverse * variance[t]
        kernels[t] = spread * spread * inverse * (1.0 / (nu - 2.0))
        weights += square * pull
        by_shock[t] = (nu + 1.0) * shocks[t] * pull
        by_variance[t] = 0.5 * inverse * (spread - (nu + 1.0) * square)
    value, by_nu = _student_totals(nu, shocks.size, sum_of_logs(kernels), weights)
    return value + 0.5 * sum_of_logs(variance[: shocks.size]), by_nu


@kernel
def skew_moments(nu: float, xi: float) -> tuple[float, float, float]:
    """Return E|z| of the symmetric t, and the mean m and deviation s of the skewed one before it is standardised."""
    absolute = math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2)) * math.sqrt((nu - 2.0) / math.pi)
    m = absolute * (xi - 1.0 / xi)
    return absolute, m, math.sqrt(xi * xi + 1.0 / (xi * xi) - 1.0 - m * m)


@kernel
def skewed_terms(
    nu: float, xi: float, shocks: Floats, variance: Floats, by_shock: Floats, by_variance: Floats
) -> tuple[float, float, float]:
    """Fernández and Steel's t, standardised as by Lambert and Laurent. Also return the derivatives in ν and ln ξ."""
    days, inverse_xi = shocks.size, 1.0 / xi
    absolute, m, s = skew_moments(nu, xi)
    kernels = np.empty(days)
    weights = by_m = by_s = by_log_xi = 0.0
    for t in range(days):
        precision = 1.0 / math.sqrt(variance[t])
        z = shocks[t] * precision
        stretch = xi if s * z + m < 0.0 else inverse_xi
        w = (s * z + m) * stretch
        pull = w / (nu - 2.0 + w * w)
        by_y = (nu + 1.0) * pull * stretch
        kernels[t] = 1.0 + w * w / (nu - 2.0)
        weights += w * pull
        by_m += by_y
        by_s += by_y * z
        by_log_xi -= (nu + 1.0) * pull * abs(w)
        by_shock[t] = by_y * s * precision
        by_variance[t] = 0.5 * precision * precision * (1.0 - by_y * s * z)
    value, by_nu = _student_totals(nu, days, sum_of_logs(kernels), weights)
    total, difference = xi + inverse_xi, xi - inverse_xi
    by_s -= days / s
    by_m -= by_s * m / s
    by_nu += by_m * m * 0.5 * (digamma((nu - 1) / 2) - digamma(nu / 2) + 1.0 / (nu - 2.0))
    by_log_xi += days * difference / total + by_m * absolute * total + by_s * total * difference / s
    return value + 0.5 * sum_of_logs(variance[:days]) - days * math.log(2.0 * s / total), by_nu, by_log_xi
