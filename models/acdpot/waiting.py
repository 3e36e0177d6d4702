"""How long the wait for the next exceedance is: survival, and tomorrow's chance."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import gil_kernel, kernel
from .kernels.densities import GENGAMMA, gengamma_constant, gengamma_terms, log_mean

# Under this Q the incomplete gamma function is slow, and the cube root of Wilson and Hilferty (1931) is good to 1e-5.
_NEARLY_NORMAL = 5e-3
_MOST_TERMS = 5000


class Waiting(NamedTuple):
    """A distribution of `densities`, with its parameters. Waits are in days, and each has its own ln ψ."""

    distribution: int
    sigma: float
    shape: float
    discrete: bool

    def chance(self, waits: Floats, log_psi: Floats) -> Floats:
        """Return the probability of an exceedance on the day that would end the wait, given none before it."""
        return chance_and_survival(*self, waits, log_psi)[0]

    def log_survival(self, waits: Floats, log_psi: Floats) -> Floats:
        return chance_and_survival(*self, waits, log_psi)[1]


@gil_kernel
def chance_and_survival(
    distribution: int, sigma: float, shape: float, discrete: bool, waits: Floats, log_psi: Floats
) -> tuple[Floats, Floats]:
    shift, chance, log_survival = log_mean(distribution, sigma, shape)[0], np.empty(waits.size), np.empty(waits.size)
    for i in range(waits.size):
        log_survival[i], hazard = _survival(distribution, sigma, shape, waits[i], log_psi[i] - shift)
        if discrete:
            hazard = _survival(distribution, sigma, shape, waits[i] - 1.0, log_psi[i] - shift)[0] - log_survival[i]
        chance[i] = -math.expm1(-hazard)
    return chance, log_survival


@kernel
def _survival(distribution: int, sigma: float, shape: float, wait: float, centre: float) -> tuple[float, float]:
    """Return the log of the survival function, and the hazard. Neither underflows, however long the wait."""
    if wait <= 0.0:
        return 0.0, 0.0
    w = min((math.log(wait) - centre) / sigma, 200.0)
    if distribution != GENGAMMA:
        power, gamma2 = math.exp(w), shape / sigma
        log_survival = -math.log1p(gamma2 * power) / gamma2 if gamma2 > 0.0 else -power
        hazard = power / (1.0 + gamma2 * power)
    elif shape < _NEARLY_NORMAL:
        z = gengamma_terms(w, shape / 3)[1] + shape / 3
        log_density = -0.5 * (z * z + math.log(2 * math.pi))
        if z < 30.0:
            log_survival = math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
        else:
            log_survival = log_density - math.log(z + 1.0 / z)
        hazard = math.exp(log_density - log_survival + shape * w / 3)
    else:
        log_survival, hazard = _gamma_survival(w, shape)
    return log_survival, hazard / (sigma * wait)


@kernel
def _gamma_survival(w: float, q: float) -> tuple[float, float]:
    """Sum the incomplete gamma function: by its series up to the mode, and by its continued fraction beyond."""
    k = 1.0 / (q * q)
    t, log_density = k * math.exp(q * w), -gengamma_constant(q)[0] - gengamma_terms(w, q)[0]
    if t < k + 1.0:
        term = total = 1.0
        for n in range(1, _MOST_TERMS):
            term *= t / (k + n)
            total += term
            if term < 1e-15 * total:
                break
        log_survival = math.log1p(-math.exp(log_density) * q * total)
        return log_survival, math.exp(log_density - log_survival)
    fraction = upper = t + 1.0 - k
    lower = 0.0
    for n in range(1, _MOST_TERMS):
        numerator, denominator = n * (k - n), t + 1.0 - k + 2.0 * n
        upper, lower = denominator + numerator / upper, 1.0 / (denominator + numerator * lower)
        fraction *= upper * lower
        if abs(upper * lower - 1.0) < 1e-15:
            break
    return log_density - math.log(q * fraction), q * fraction
