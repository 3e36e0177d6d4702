"""How long the wait for the next exceedance is: survival, hazard, tomorrow's chance, and draws."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, gammaincc, log_ndtr

from ..arrays import Floats
from .densities import GENGAMMA, gengamma_constant, log_mean

# Under this Q the incomplete gamma function loses digits, and the cube root of Wilson and Hilferty (1931) has them.
_NEARLY_NORMAL = 1e-3


class Waiting(NamedTuple):
    """A law of `densities`, with its parameters. Waits are in days, and ψ is given by its logarithm."""

    law: int
    sigma: float
    shape: float
    discrete: bool

    def chance(self, waits: Floats, log_psi: Floats) -> Floats:
        """Return the probability of an exceedance on the day that would end the wait, given none before it."""
        if self.discrete:
            return -np.expm1(self.log_survival(waits, log_psi) - self.log_survival(waits - 1, log_psi))
        return -np.expm1(-self._survival_and_hazard(waits, log_psi)[1] / (self.sigma * waits))

    def log_survival(self, waits: Floats, log_psi: Floats) -> Floats:
        return np.where(waits > 0, self._survival_and_hazard(np.where(waits > 0, waits, 1.0), log_psi)[0], 0.0)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Draw durations with mean one."""
        if self.law != GENGAMMA:
            rarity = random.exponential(size=count)
            w = np.log(rarity * exprel(self.shape / self.sigma * rarity))
        elif self.shape < _NEARLY_NORMAL:
            w = random.normal(size=count)
        else:
            w = np.log(self.shape**2 * random.gamma(self.shape**-2, size=count)) / self.shape
        return np.exp(self.sigma * w - log_mean(self.law, self.sigma, self.shape)[0])

    def _survival_and_hazard(self, waits: Floats, log_psi: Floats) -> tuple[Floats, Floats]:
        """Return the log of the survival function, and the hazard for each unit of w."""
        q = self.shape
        w = np.minimum((np.log(waits) - log_psi + log_mean(self.law, self.sigma, q)[0]) / self.sigma, 200.0)
        if self.law != GENGAMMA:
            power, gamma2 = np.exp(w), q / self.sigma
            return -np.log1p(gamma2 * power) / gamma2 if gamma2 else -power, power / (1 + gamma2 * power)
        slope = w * exprel(q * w)
        if q < _NEARLY_NORMAL:
            log_density = -gengamma_constant(q)[0] - w * w * (1 / 2 + q * w * (1 / 6 + q * w / 24))
            log_survival = log_ndtr(-w * exprel(q * w / 3) - q / 3)
            return log_survival, np.exp(log_density - log_survival)
        log_density = -gengamma_constant(q)[0] - (slope - w) / q
        survival = gammaincc(q**-2, q**-2 * np.exp(q * w))
        # Where the survival function underflows, the hazard has reached the slope of the exponent.
        far = survival < 1e-290
        log_survival = np.where(far, log_density - np.log(np.maximum(slope, 1.0)), np.log(np.maximum(survival, 1e-290)))
        return log_survival, np.where(far, slope, np.exp(log_density - log_survival))
