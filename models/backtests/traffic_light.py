"""The Basel-style traffic light."""

from scipy.special import bdtr

from ..findings import TestResult

LIGHT_DAYS = 250


def traffic_light(violations: int, days: int, level: float) -> TestResult:
    """Give the zone as the note: amber where P(X ≤ violations), the statistic, reaches 95 %, and red at 99.99 %.

    >>> [traffic_light(count, 250, 0.99).note for count in (4, 5, 9, 10)]
    ['green', 'amber', 'amber', 'red']
    """
    if days < LIGHT_DAYS:
        return TestResult.undefined(f"needs {LIGHT_DAYS} days, and has {days}")
    probability = float(bdtr(violations, days, 1 - level))
    zone = "green" if violations == 0 or probability < 0.95 else "amber" if probability < 0.9999 else "red"
    return TestResult(probability, None, zone)
