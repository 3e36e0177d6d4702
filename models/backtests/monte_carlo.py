"""What the tests would give for a right forecast, and p-values from that (Dufour 2006)."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from . import simulated_coverage as simulated
from .duration import duration_statistics
from .histories import MOST_LAGS, Histories
from .shortfall import du_escanciano

DRAWS = 999
DQ_LAGS = 4
_LEAST_DRAWS = 50
_MOST_VIOLATIONS = 5_000_000


@dataclass(frozen=True)
class RightForecast:
    """Simulated histories, with the scores that do not depend on the size of VaR or ES. A larger score is worse."""

    sample: Histories
    scores: dict[str, Floats]
    one_lag: simulated.HitRegression
    four_lags: simulated.HitRegression


def right_forecast(days: int, level: float) -> RightForecast:
    """Simulate from a seed made of the days and the level, so that all lines with those share the work."""
    return (_usual if days * (1 - level) < 500 else _large)(days, level)


def _simulate(days: int, level: float) -> RightForecast:
    # Most tests need a violation, so more histories are drawn where few have one.
    draws = min(DRAWS / (1 - level**days), 5 * DRAWS, max(_MOST_VIOLATIONS / (days * (1 - level)), 199))
    sample = Histories.simulated(round(draws), days, level, np.random.default_rng([days, round(level * 1e10)]))
    one_lag, four_lags = (simulated.HitRegression.fit(sample, level, lags) for lags in (1, DQ_LAGS))
    kupiec, independence = simulated.kupiec_statistics(sample, level), simulated.independence_statistics(sample)
    mean, memory = du_escanciano(sample, level, MOST_LAGS)
    scores = {
        "binomial": -simulated.binomial_p_values(sample, level),
        "kupiec": kupiec,
        "independence": independence,
        "conditional_coverage": kupiec + independence,
        "ljung_box": simulated.ljung_box_statistics(sample, MOST_LAGS),
        "dq_hit": one_lag.statistics(),
        "duration": duration_statistics(sample)[0],
        "du_escanciano": np.abs(mean),
        "du_escanciano_conditional": memory,
    }
    return RightForecast(sample, scores, one_lag, four_lags)


_usual, _large = lru_cache(maxsize=32)(_simulate), lru_cache(maxsize=2)(_simulate)


def tie_breaker(losses: Floats, var: Floats) -> float:
    """Return a uniform number that is fixed by which days lost and which were violations, whatever the units."""
    digest = hashlib.sha256(np.packbits([losses > 0, losses > var]).tobytes()).digest()
    return int.from_bytes(digest[:6]) / 2**48


def monte_carlo_p_value(score: float, scores: Floats, uniform: float) -> float | None:
    """Rank a score among the simulated ones that are defined, at a random place among its equals.

    >>> monte_carlo_p_value(98.5, np.arange(99.0), 0.3)
    0.01
    """
    draws = scores.size - np.count_nonzero(np.isnan(scores))
    if draws < _LEAST_DRAWS:
        return None
    slack = 1e-8 * max(abs(score), 1.0)
    worse = np.count_nonzero(scores > score + slack)
    equal = np.count_nonzero(scores >= score - slack) - worse
    return float(1 + worse + int(uniform * (equal + 1))) / float(1 + draws)
