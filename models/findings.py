"""What a study of a model or a series finds: tests, standard errors, and the numbers behind its pictures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from .arrays import Bools, Days, Floats, Ints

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


@dataclass(frozen=True)
class Curve:
    """One trace of a chart. `shade` colours each point by a third value, which draws a surface."""

    name: str
    x: Floats | Ints | Days
    y: Floats | Ints
    style: Literal["line", "dashed", "points", "bars"] = "line"
    shade: Floats | None = None


@dataclass(frozen=True)
class Chart:
    """A picture as numbers. With `x_label="day"`, x counts rows of the sample, and pages show their dates."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""


@dataclass(frozen=True)
class Findings:
    """A family's own diagnostics of a fit."""

    tests: Mapping[str, TestResult] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    charts: Sequence[Chart] = ()
