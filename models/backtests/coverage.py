"""Tests of how often VaR is exceeded, and of whether the violations come in bunches.

`hits` is True on each day of a violation. All likelihoods are in logarithms, so none underflows.
"""

from typing import Any

import numpy as np
import scipy

from ..arrays import Bools, Floats
from ..findings import TestResult
from ..statistics.classical import chi_squared

_NO_DAYS = TestResult.undefined("no forecast has an outcome yet")


def binomial(violations: int, days: int, level: float) -> TestResult:
    """Test the number of violations exactly: twice the smaller tail of the binomial distribution."""
    if not days:
        return _NO_DAYS
    smaller = min(scipy.special.bdtr(violations, days, 1 - level), scipy.special.bdtrc(violations - 1, days, 1 - level))
    return TestResult(float(violations), min(1.0, 2 * float(smaller)))


def kupiec(violations: int, days: int, level: float) -> TestResult:
    """Test whether VaR is exceeded as often as its level says (Kupiec 1995).

    The statistic is twice the binomial log-likelihood ratio, chi-squared with one degree of freedom.

    >>> round(kupiec(violations=5, days=250, level=0.99).p_value, 3)
    0.162
    """
    if not days:
        return _NO_DAYS
    return chi_squared(kupiec_statistic(violations, days, level), 1)


def kupiec_statistic(violations: Any, days: int, level: float) -> Any:
    """Return the statistic of one count of violations, or of each in an array."""
    divergence = scipy.special.rel_entr
    return 2 * (divergence(violations, days * (1 - level)) + divergence(days - violations, days * level))


def independence(hits: Bools) -> TestResult:
    """Test whether a violation makes another more or less likely the next day (Christoffersen 1998)."""
    return independence_of_transitions(*np.bincount(2 * hits[:-1] + hits[1:], minlength=4).tolist())


def independence_of_transitions(n00: int, n01: int, n10: int, n11: int) -> TestResult:
    """Test the counts of steps from a quiet day (0) or a violation (1) to a quiet day or a violation."""
    products = [before * after for before in (n00 + n01, n10 + n11) for after in (n00 + n10, n01 + n11)]
    if not all(products):
        return TestResult.undefined("needs both violations and quiet days, before and after another day")
    expected = np.array(products, dtype=float) / (n00 + n01 + n10 + n11)
    return chi_squared(2 * scipy.special.rel_entr((n00, n01, n10, n11), expected).sum(), 1)


def conditional_coverage(hits: Bools, level: float) -> TestResult:
    """Test frequency and independence together: the sum of the two statistics (Christoffersen 1998)."""
    return combined(kupiec(int(hits.sum()), hits.size, level), independence(hits))


def combined(frequency: TestResult, bunching: TestResult) -> TestResult:
    if frequency.statistic is None or bunching.statistic is None:
        return bunching
    return chi_squared(frequency.statistic + bunching.statistic, 2)


def dynamic_quantile(hits: Bools, level: float, lags: int, var: Floats | None = None) -> TestResult:
    """Test whether past hits, and VaR if it is given, predict today's hit (Engle and Manganelli 2004)."""
    if hits.size <= 2 * lags + 2 or hits.all() or not hits.any():
        return TestResult.undefined("needs both violations and quiet days, and more days than lags")
    centred = hits - (1 - level)
    columns = [np.ones(hits.size - lags), *(centred[lags - lag : -lag] for lag in range(1, lags + 1))]
    if var is not None:
        columns.append(var[lags:] / (np.abs(var).mean() or 1.0))
    regressors = np.column_stack(columns)
    coefficients, _, rank, _ = np.linalg.lstsq(regressors, centred[lags:], rcond=1e-10)
    return chi_squared(float(np.sum((regressors @ coefficients) ** 2)) / (level * (1 - level)), int(rank))
