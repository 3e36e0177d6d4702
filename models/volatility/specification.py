"""A mean, a recursion and a distribution, joined into one likelihood."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from .distributions import START, Distribution, SkewedStudent, Student
from .kernels.likelihood import SHOCK, VARIANCE, Sample, run_filter
from .mean import Arma
from .recursions.base import Filtered, Recursion


@dataclass(frozen=True)
class Specification:
    """The optimiser's x is the parts' coordinates, end to end. One whose bounds are equal is fixed."""

    mean: Arma
    recursion: Recursion
    distribution: Distribution

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = zip(*self.mean.bounds, *self.recursion.bounds, *self.distribution.bounds, strict=True)
        return np.array(lower), np.array(upper)

    @property
    def free_parameters(self) -> int:
        return int(np.less(*self.bounds).sum())

    @cached_property
    def _shape(self) -> tuple[int, int, int, int, bool, bool, int]:
        return self.mean.p, self.mean.q, *self.recursion.shape, self.distribution.code

    def split(self, x: Floats) -> tuple[list[Any], list[Any], list[Any]]:
        """Return the coordinates of the mean, the recursion and the distribution: arrays, if x has rows of fits."""
        values, first = x.tolist() if x.ndim == 1 else list(x.T), 1 + self.mean.p + self.mean.q
        return values[:first], values[first:-2], values[-2:]

    def sample(self, returns: Floats, presample: float = math.nan) -> Sample:
        return Sample(returns, returns.size, presample, False, *self._shape)

    def filter(self, x: Floats, returns: Floats, fitted_days: int, presample: float = math.nan) -> Filtered:
        """Run the recursions through the returns, started from the first `fitted_days` of them."""
        trace, start, _ = run_filter(x, Sample(returns, fitted_days, presample, True, *self._shape))
        _, part, distribution = self.split(x)
        return Filtered(part, 1 / distribution[0], trace[SHOCK, :-1], trace[VARIANCE], trace, start)

    def report(self, x: Floats, unit: float) -> dict[str, Any]:
        mean, recursion, distribution = self.split(x)
        return (
            self.mean.report(mean, unit)
            | self.recursion.report(recursion, unit)
            | self.distribution.report(distribution)
        )

    def starts(self) -> list[Floats]:
        """Return the fixed cold starts. A model with an ARMA mean or a skew starts only from those without."""
        if self.mean != Arma() or self.distribution == SkewedStudent():
            return []
        return [np.array([0.0, *start, *START]) for start in self.recursion.starts()]

    def nested(self) -> list["Specification"]:
        """Return the models that are one step simpler."""
        return [
            *(replace(self, mean=mean) for mean in self.mean.nested()),
            *(replace(self, recursion=recursion) for recursion in self.recursion.nested()),
            *([replace(self, distribution=Student())] if self.distribution == SkewedStudent() else []),
        ]

    def embed(self, inner: "Specification", x: Floats) -> Floats:
        """Return the coordinates at which this model equals a nested one at x."""
        mean, recursion, distribution = inner.split(x)
        return np.array(
            [*self.mean.embed(inner.mean, mean), *self.recursion.embed(inner.recursion, recursion), *distribution]
        )
