"""What the tests that have no exact distribution would give for a right forecast (Dufour 2006).

All here are memoised pure functions, so tracks with the same days and level share the work.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from . import simulated_coverage as simulated
from .duration import duration_statistics
from .histories import MOST_LAGS, Histories
from .shortfall import du_escanciano

DQ_LAGS = 4
# The histories to draw, up to each number of expected violations. Most tests need a few, which short histories lack.
_DRAWS = {2: 3999, 10: 1999, 5000: 999, np.inf: 249}
# Generalised Pareto shapes. The lightest is a little lighter than a normal tail beyond its 95 % quantile.
_LIGHTEST, _HEAVIEST, _SHAPE_STEP = -0.15, 0.5, 0.05


class RightTail(NamedTuple):
    """Simulated histories whose depths have one shape, with the scores that do not depend on the size of VaR or ES."""

    sample: Histories
    scores: dict[str, Floats]


class RightForecast:
    """Simulated histories of a right forecast, and their scores as they are asked for. A larger score is worse."""

    def __init__(self, days: int, level: float) -> None:
        draws = next(draws for most, draws in _DRAWS.items() if days * (1 - level) < most)
        self.level = level
        self.sample = Histories.simulated(draws, days, level, np.random.default_rng(round(level * 1e10)))
        self._tails: dict[float, RightTail] = {}

    @cached_property
    def one_lag(self) -> simulated.HitRegression:
        return simulated.HitRegression.fit(self.sample, self.level, 1)

    @cached_property
    def four_lags(self) -> simulated.HitRegression:
        return simulated.HitRegression.fit(self.sample, self.level, DQ_LAGS)

    @cached_property
    def scores(self) -> dict[str, Floats]:
        return {
            "ljung_box": simulated.ljung_box_statistics(self.sample, MOST_LAGS),
            "dq_hit": self.one_lag.statistics(),
            "duration": duration_statistics(self.sample)[0],
        }

    def tail(self, shape: float) -> RightTail:
        if shape not in self._tails:
            sample = self.sample.with_shape(shape)
            mean, memory = du_escanciano(sample, self.level, MOST_LAGS)
            self._tails[shape] = RightTail(sample, {"du_escanciano": np.abs(mean), "du_escanciano_conditional": memory})
        return self._tails[shape]


def right_forecast(days: int, level: float) -> RightForecast:
    return (_usual if days * (1 - level) < 200 else _large)(days, level)


_usual, _large = lru_cache(maxsize=32)(RightForecast), lru_cache(maxsize=4)(RightForecast)


def tail_shapes(var: Floats, es: Floats) -> tuple[float, float]:
    """Return the lightest and the heaviest tail that a forecast may mean, as generalised Pareto shapes.

    A Pareto tail, the heaviest of the usual ones, has the shape 1 − VaR/ES. Rounding it up lets tracks share work.

    >>> tail_shapes(np.array([2.33]), np.array([2.67])), tail_shapes(np.array([2.62]), np.array([4.04]))
    ((-0.15, 0.15), (-0.15, 0.4))
    """
    pareto = float(np.median(1 - var / es)) if var.min() > 0 else _HEAVIEST
    return _LIGHTEST, round(min(max(float(np.ceil(pareto / _SHAPE_STEP - 1e-6)), 1) * _SHAPE_STEP, _HEAVIEST), 2)
