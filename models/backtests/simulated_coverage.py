"""The Ljung-Box and DQ statistics of many histories at once; NaN where they are undefined."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from ..arrays import Floats
from .histories import Histories, ratio

_NEGLIGIBLE = 1e-10


def ljung_box_statistics(sample: Histories, lags: int) -> Floats:
    days, mean = sample.days, sample.counts / sample.days
    if days < lags + 2:
        return np.full(sample.size, np.nan)
    total = np.zeros(sample.size)
    for lag in range(1, lags + 1):
        ends = sample.count_pairs(0, lag, days) + sample.count_pairs(0, 0, days - lag)
        covariance = sample.count_pairs(lag, 0, days) - mean * ends + (days - lag) * mean**2
        total += ratio(covariance, sample.counts * (1 - mean)) ** 2 / (days - lag)
    return days * (days + 2) * total


@dataclass(frozen=True)
class HitRegression:
    """Each history's regression of hits on a constant and their own lags. A VaR joins it by partial regression."""

    sample: Histories
    level: float
    lags: int
    inverse: Floats
    coefficients: Floats
    explained: Floats

    @classmethod
    def fit(cls, sample: Histories, level: float, lags: int) -> "HitRegression":
        days, rows = sample.days, max(sample.days - lags, 1)
        sums = np.column_stack([sample.count_pairs(0, lags - lag, days - lag) for lag in range(lags + 1)])
        products = np.empty((sample.size, lags + 1, lags + 1))
        for near, far in combinations_with_replacement(range(lags + 1), 2):
            both = sample.count_pairs(far - near, lags - near, days - near) if far > near else sums[:, near]
            products[:, near, far] = products[:, far, near] = both - sums[:, near] * sums[:, far] / rows
        # Centring has taken out the constant, which explains the square of the mean.
        inverse = np.linalg.pinv(products[:, 1:, 1:], _NEGLIGIBLE, hermitian=True).astype(float)
        coefficients = np.einsum("hij,hj->hi", inverse, products[:, 0, 1:])
        explained = (sums[:, 0] - rows * (1 - level)) ** 2 / rows + (coefficients * products[:, 0, 1:]).sum(axis=1)
        defined = (sample.counts > 0) & (sample.counts < days) & (days > 2 * lags + 2)
        return cls(sample, level, lags, inverse, coefficients, np.where(defined, explained, np.nan))

    def statistics(self, var: Floats | None = None) -> Floats:
        added = 0.0 if var is None or var.size <= self.lags else self._explained_by(var)
        return (self.explained + added) / (self.level * (1 - self.level))

    def _explained_by(self, var: Floats) -> Floats:
        lags, days = self.lags, self.sample.days
        centred = (var[lags:] - var[lags:].mean()) / (np.abs(var).mean() or 1.0)
        shifted = np.zeros((days, lags + 1))
        for lag in range(lags + 1):
            shifted[lags - lag : days - lag, lag] = centred
        products = self.sample.total(shifted)
        with_hit, with_lags = products[:, 0], products[:, 1:]
        left = centred @ centred - np.einsum("hi,hi->h", np.einsum("hij,hj->hi", self.inverse, with_lags), with_lags)
        covariance = with_hit - np.einsum("hi,hi->h", self.coefficients, with_lags)
        return np.asarray(
            covariance**2 / np.where(left > _NEGLIGIBLE * (centred @ centred) + 1e-20 * days, left, np.inf)
        )
