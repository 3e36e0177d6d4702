"""Statistics that test ES, for many histories at once; NaN where one is undefined.

VaR and ES are losses, and must be positive where a statistic divides by them. Where a paper divides by σ, VaR stands
in for it. On a violation the loss L is VaR + (ES − VaR)·depth.
"""

import numpy as np

from ...schemas.limits import is_violation
from ..arrays import Floats
from .histories import Histories, ratio, spread


def mcneil_frey(sample: Histories, var: Floats, es: Floats) -> Floats:
    """Return the t statistic of (L − ES)/VaR on violations, large if ES is too small (McNeil and Frey 2000)."""
    unit = spread(var, es) / var
    total, square = sample.total(unit, 1) - sample.total(unit), unit**2
    squares = sample.total(square, 2) - 2 * sample.total(square, 1) + sample.total(square)
    mean = ratio(total, sample.counts)
    scatter = squares - total * mean
    variance = ratio(np.where(scatter > 1e-12 * squares, scatter, np.nan), sample.counts - 1)
    return mean / np.sqrt(ratio(variance, sample.counts))


def acerbi_szekely(sample: Histories, var: Floats, es: Floats, level: float) -> tuple[Floats, Floats]:
    """Return Z1 = 1 − mean L/ES on violations, and Z2 = 1 − Σ L/ES / (days·a) (Acerbi and Székely 2014).

    Both are negative if ES is too small; Z2 also if there are too many violations.
    """
    total = sample.total(var / es) + sample.total(spread(var, es) / es, 1)
    return 1 - ratio(total, sample.counts), 1 - total / (sample.days * (1 - level))


def acerbi_szekely_errors(violations: int, var: Floats, es: Floats, level: float) -> tuple[float, float]:
    """Return the standard deviations of Z1 and Z2 under a right forecast with an exponential tail."""
    variance = float(np.mean((spread(var, es) / es) ** 2))
    return (variance / max(violations, 1)) ** 0.5, ((level + variance) / (var.size * (1 - level))) ** 0.5


def nolde_ziegel(losses: Floats, var: Floats, es: Floats, level: float) -> float:
    """Return Nolde and Ziegel's (2017) simple two-sided statistic of one history, with its own covariance.

    It tests that (a − hit, VaR − ES + hit·(L − VaR)/a) has mean zero, and has two degrees of freedom.
    """
    a, hits = 1 - level, is_violation(losses, var)
    values = np.array([a - hits, (var - es + hits * (losses - var) / a) / (np.abs(es).mean() or 1.0)])
    sums, products = values.sum(axis=1), values @ values.T
    regular = 0 < hits.sum() < hits.size and np.linalg.det(products) > 1e-10 * products[0, 0] * products[1, 1]
    return float(sums @ np.linalg.solve(products, sums)) if regular else np.nan


def nolde_ziegel_general(losses: Floats, var: Floats, es: Floats) -> float:
    """Return their general statistic, of one degree of freedom, which tests that hit·(L − ES)/VaR has mean zero."""
    residuals = ((losses - es) / var)[is_violation(losses, var)]
    return float(residuals.sum() ** 2 / (residuals @ residuals)) if residuals.size > 1 and residuals.any() else np.nan


def nolde_ziegel_scores(sample: Histories, var: Floats, es: Floats, level: float) -> Floats:
    """Return the simple statistic with the covariance that a right forecast implies, for the Monte Carlo p-value.

    A history's own covariance grows with its violations. Ranked by that statistic, a year of far too many looks
    milder than a right forecast's year of few, and the test rejects almost no wrong model.
    """
    a, days, hits = 1 - level, sample.days, sample.counts
    unit = spread(var, es) / (np.abs(es).mean() or 1.0)
    first, second = days * a - hits, sample.total(unit, 1) / a - unit.sum()
    first_variance, covariance = days * a * level, -level * unit.sum()
    slope = covariance / first_variance
    simple = first**2 / first_variance + (second - slope * first) ** 2 / (
        (2 / a - 1) * unit @ unit - slope * covariance
    )
    return np.where((hits > 0) & (hits < days), simple, np.nan)


def nolde_ziegel_general_scores(sample: Histories, var: Floats, es: Floats) -> Floats:
    """Return the general statistic with the variance that a right forecast implies, for the same reason."""
    unit = spread(var, es) / var
    general = ratio((sample.total(unit, 1) - sample.total(unit)) ** 2, sample.total(unit**2))
    return np.where(sample.counts > 1, general, np.nan)


def du_escanciano(sample: Histories, level: float, lags: int) -> tuple[Floats, Floats]:
    """Return Du and Escanciano's (2017) tests of the mean of the cumulative violations H, and of their memory.

    H is the share of the tail that lies under the loss: with an exponential tail, 1 − exp(−depth). The first statistic
    is standard normal, and the second chi-squared with `lags` degrees of freedom.
    """
    a, days = 1 - level, sample.days
    shares, centre = -np.expm1(-sample.depth), a / 2
    total = sample.add(shares)
    variance = (sample.add(shares**2) - 2 * centre * total) / days + centre**2
    memory = np.where((sample.counts > 1) & (sample.counts < days) & (days >= lags + 2), 0.0, np.nan)
    edges = np.flatnonzero((sample.day < lags) | (sample.day >= days - lags))
    for lag in range(1, min(lags + 1, days)):
        later, earlier = sample.pairs(lag)
        unpaired = (sample.day[edges] < lag) * 1.0 + (sample.day[edges] >= days - lag)
        ends = 2 * total - sample.add(shares[edges] * unpaired, edges)
        covariance = (sample.add(shares[later] * shares[earlier], later) - centre * ends) / (days - lag) + centre**2
        memory += days * ratio(covariance, variance) ** 2
    return (total / days - centre) * np.sqrt(days / (a * (1 / 3 - a / 4))), memory
