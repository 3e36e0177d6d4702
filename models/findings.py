"""What a study of a model or a series finds: tests, standard errors, and the numbers behind its pictures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class TestResult:
    """A statistic and its p-value. Where the test is undefined both are None, and the note says why."""

    __test__ = False  # Despite its name, pytest must not collect it.

    statistic: float | None
    p_value: float | None
    note: str | None = None

    @classmethod
    def undefined(cls, reason: str) -> "TestResult":
        return cls(None, None, reason)

    @property
    def passed(self) -> bool:
        """Whether the test is defined and does not reject at 5 %."""
        return self.p_value is not None and self.p_value >= SIGNIFICANCE


class Errors(NamedTuple):
    """Standard errors, one for each parameter; NaN where an error means nothing."""

    plain: Floats
    robust: Floats
    on_bound: Bools

    def padded(self, size: int) -> "Errors":
        """Extend to `size` parameters, the last of which have no errors."""
        missing = np.full(size - self.plain.size, np.nan)
        on_bound = np.append(self.on_bound, np.zeros(missing.size, dtype=bool))
        return Errors(np.append(self.plain, missing), np.append(self.robust, missing), on_bound)


class VolatilityDetails(NamedTuple):
    """The window's returns, σ and standardised residuals; and tomorrow's σ after each shock, from the median σ."""

    returns: Floats
    sigma: Floats
    residuals: Floats
    shocks: Floats
    news_impact: Floats


class DurationDetails(NamedTuple):
    """The losses, and the chance of an exceedance on each of `rows`; then each duration over ψ, and rescaled."""

    losses: Floats
    threshold: float
    rows: Ints
    chances: Floats
    ratios: Floats
    rescaled: Floats


class QuantileDetails(NamedTuple):
    """Tomorrow's VaR at a level after each of today's `returns`, under the names of the family's models."""

    level: float
    returns: Floats
    var: Mapping[str, Floats]


@dataclass(frozen=True)
class Diagnostics:
    """A family's own view of a fit. `tail_residuals` are standard exponential if its Pareto tail is right."""

    tests: Mapping[str, TestResult] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    details: VolatilityDetails | DurationDetails | QuantileDetails | None = None
    tail_residuals: Floats | None = None
