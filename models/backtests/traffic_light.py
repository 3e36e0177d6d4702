"""The Basel-style traffic light."""

import numpy as np
import scipy

from ..arrays import Bools, Ints
from ..findings import TestResult

LIGHT_DAYS = 250
PLUS_FACTOR_LEVEL = 0.99
PLUS_FACTORS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.4, 0.5, 0.65, 0.75, 0.85, 1.0)
_AMBER, _RED = 0.95, 0.9999


def traffic_light(violations: int, days: int, level: float) -> TestResult:
    """Give the zone as the note: amber where P(X ≤ violations), the statistic, reaches 95 %, and red at 99.99 %.

    >>> [traffic_light(count, 250, 0.99).note for count in (4, 5, 9, 10)]
    ['green', 'amber', 'amber', 'red']
    """
    if days < LIGHT_DAYS:
        return TestResult.undefined(f"needs {LIGHT_DAYS} days, and has {days}")
    probability = float(scipy.special.bdtr(violations, days, 1 - level))
    zone = "green" if violations == 0 or probability < _AMBER else "amber" if probability < _RED else "red"
    return TestResult(probability, None, zone)


def zone_limits(level: float) -> tuple[int, int]:
    """Return the fewest violations in 250 days that are amber, and that are red.

    >>> zone_limits(0.99)
    (5, 10)
    """
    probabilities = scipy.special.bdtr(np.arange(LIGHT_DAYS + 1), LIGHT_DAYS, 1 - level)
    amber, red = np.maximum(np.searchsorted(probabilities, [_AMBER, _RED]), 1).tolist()
    return amber, red


def plus_factor(violations: int, days: int, level: float) -> TestResult:
    """Give, as the statistic, what the violations add to the capital multiplier (Basel Committee 1996).

    >>> plus_factor(7, 250, 0.99).statistic
    0.65
    """
    if (days, level) != (LIGHT_DAYS, PLUS_FACTOR_LEVEL):
        return TestResult.undefined("exists only for 250 days at 99 %")
    return TestResult(PLUS_FACTORS[min(violations, len(PLUS_FACTORS) - 1)], None)


def light_and_plus_factor(violations: int, days: int, level: float, horizon: int) -> dict[str, TestResult]:
    plus = plus_factor(violations, days, level) if horizon == 1 else TestResult.undefined("exists only for one-day VaR")
    return {"traffic_light": traffic_light(violations, days, level), "plus_factor": plus}


def rolling_violations(hits: Bools) -> Ints:
    """Count the violations in each run of 250 days. The first count belongs to the 250th day."""
    running = np.concatenate([[0], np.cumsum(hits)])
    return np.asarray(running[LIGHT_DAYS:] - running[:-LIGHT_DAYS])
