"""Each series' own tail, from its k largest values, by the moment estimator (Dekkers, Einmahl and de Haan 1989).

Samples have the shape (..., series, values), so that one call fits many series and many bootstrap samples.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..arrays import Bools, Floats


class Margins(NamedTuple):
    """γ, a and b of Dias (2008), equations 9 to 11, and Hill's estimate. All are NaN where a tail cannot be fitted.

    Where equation 11 has no root, `regular` is false and a is that of de Haan and Ferreira (2006), b·M₁·(1 − γ + M₁).
    """

    shape: Floats
    scale: Floats
    location: Floats
    hill: Floats
    regular: Bools

    @property
    def fitted(self) -> Bools:
        return np.isfinite(self.scale)

    def level(self, log_c: Floats) -> Floats:
        """Return a·(c^γ − 1)/γ + b: for each series, the loss that is c times as rare as b."""
        log_c = log_c[..., None]
        level: Floats = self.location + self.scale * log_c * scipy.special.exprel(self.shape * log_c)
        return level

    def mirrored(self, centre: "Margins") -> "Margins":
        """Return margins that differ from the centre as much as these do, in the other direction."""
        scale, location = centre.scale**2 / self.scale, centre.location**2 / self.location
        return self._replace(shape=2 * centre.shape - self.shape, scale=scale, location=location)

    def excesses(self, values: Floats) -> Floats:
        """Return the values less b, with those outside the fitted distribution's support moved to its end."""
        shape, scale, excess = self.shape[..., None], self.scale[..., None], values - self.location[..., None]
        with np.errstate(divide="ignore"):
            return np.where(shape * excess < -scale, -scale / shape, excess)

    def normalised(self, values: Floats) -> Floats:
        """Return (1 + γ·(x − b)/a)^(1/γ), equation 12: 0 below the support, and infinity above it."""
        shape, z = self.shape[..., None], (values - self.location[..., None]) / self.scale[..., None]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            points: Floats = np.exp(np.where(shape == 0, z, np.log1p(np.maximum(shape * z, -1)) / shape))
        return points


def fit_margins(values: Floats, k: int) -> Margins:
    """Fit the k largest values along the last axis. They must differ, and the next one must be positive."""
    top = np.partition(values, -k - 1, axis=-1)[..., -k - 1 :]
    location = np.where(top[..., 0] > 0, top[..., 0], np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(top[..., 1:] / location[..., None])
        m1, m2 = logs.mean(axis=-1), (logs**2).mean(axis=-1)
        spread = 1 - m1**2 / m2
        shape = np.where(spread > 1e-9, m1 + 1 - 0.5 / spread, np.nan)
        negative = np.minimum(shape, 0)
        rho1, rho2 = 1 / (1 - negative), 2 / ((1 - negative) * (1 - 2 * negative))
        regular = (3 * m1**2 > m2) & np.isfinite(shape)
        ratio = np.where(regular, np.sqrt((3 * m1**2 - m2) / (3 * rho1**2 - rho2)), m1 * (1 - shape + m1))
    return Margins(shape, location * ratio, location, m1, regular)


def shape_error(shape: Floats, k: int | Floats) -> Floats:
    """Return the moment estimator's asymptotic standard error, for either sign of γ."""
    g = np.minimum(shape, 0)
    bounded = (1 - g) ** 2 * (1 - 2 * g) * (1 - g + 6 * g**2) / ((1 - 3 * g) * (1 - 4 * g))
    return np.sqrt(np.where(shape >= 0, 1 + shape**2, bounded) / k)


def shape_limits(shape: Floats, k: int) -> tuple[Floats, Floats]:
    """Return 95 % limits of γ, centred 2.5/k above the moment estimate, which errs low by about that much."""
    centre, reach = shape + 2.5 / k, 1.96 * shape_error(shape, k)
    return centre - reach, centre + reach
