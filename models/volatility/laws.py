"""The law of the standardised shocks: Student's t with unit variance."""

import math

from scipy.special import stdtrit

from ..arrays import Floats
from ..interface import Risk
from ..numerics.compiled import kernel
from ..numerics.elementary import log
from ..numerics.special import digamma


@kernel
def student_terms(
    nu: float, shocks: Floats, variance: Floats, by_shock: Floats, by_variance: Floats
) -> tuple[float, float]:
    """Return the negative log-likelihood and its derivative in ν, and write those in each shock and each σ²."""
    days = shocks.size
    log_variances = log_kernels = weights = 0.0
    for t in range(days):
        square = shocks[t] ** 2
        spread = (nu - 2.0) * variance[t] + square
        inverse = 1.0 / (spread * variance[t])
        pull = inverse * variance[t]
        log_variances += log(variance[t])
        log_kernels += log(spread)
        weights += square * pull
        by_shock[t] = (nu + 1.0) * shocks[t] * pull
        by_variance[t] = 0.5 * inverse * (spread - (nu + 1.0) * square)
    log_kernels -= log_variances + days * math.log(nu - 2.0)
    constant = math.lgamma(nu / 2) - math.lgamma((nu + 1) / 2) + 0.5 * math.log(math.pi * (nu - 2.0))
    by_nu = 0.5 * days * (digamma(nu / 2) - digamma((nu + 1) / 2) + 1.0 / (nu - 2.0))
    by_nu += 0.5 * log_kernels - 0.5 * (nu + 1.0) / (nu - 2.0) * weights
    return days * constant + 0.5 * log_variances + 0.5 * (nu + 1.0) * log_kernels, by_nu


def student_risk(nu: float, levels: Floats) -> Risk:
    t = stdtrit(nu, levels)
    peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * nu)
    shortfall = peak * nu / (nu - 1) * (1 + t * t / nu) ** ((1 - nu) / 2) / (1 - levels)
    unit = math.sqrt((nu - 2) / nu)
    return Risk(unit * t, unit * shortfall)
