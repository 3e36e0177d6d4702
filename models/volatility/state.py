"""A fitted volatility model."""

import math
from typing import NamedTuple

import numpy as np

from ...schemas.arguments import Side
from ..arrays import Floats
from ..interface import Risk
from ..numerics.compiled import gil_kernel
from ..tails.empirical import empirical_risk
from ..tails.peaks import Peaks
from .fitting import LocalOptima
from .recursions.base import Filtered
from .specification import Specification


class State(NamedTuple):
    """Everything here is for returns divided by `unit`.

    `next_mean` and `next_sigma` are for the day after the `days` that were fitted. `tail` is that of the standardised
    losses: generalized Pareto, the sorted losses themselves, or None to use the distribution.
    """

    spec: Specification
    unit: float
    local_optima: LocalOptima
    days: int
    next_mean: float
    next_sigma: float
    tail: Peaks | Floats | None

    @property
    def x(self) -> Floats:
        return self.local_optima.best.x

    def filter(self, history: Floats) -> Filtered:
        """Run the fitted recursions through the window and any returns since."""
        return self.spec.filter(self.x, history / self.unit, self.days)

    def standard_risk(self, side: Side, levels: Floats) -> Risk:
        """Return VaR and ES of a standardised loss."""
        if self.tail is None:
            return self.spec.distribution.risk(self.x[-2:], side, levels)
        return self.tail.risk(levels) if isinstance(self.tail, Peaks) else empirical_risk(self.tail, levels)


def residuals(filtered: Filtered, sign: float = 1.0) -> Floats:
    """Return the standardised residuals; with a target's sign, the standardised losses."""
    values = np.empty(filtered.shocks.size)
    standardise(filtered.shocks, filtered.variance, sign, values)
    return values


@gil_kernel
def standardise(shocks: Floats, variance: Floats, sign: float, values: Floats) -> None:
    for day in range(shocks.size):
        values[day] = sign * shocks[day] / math.sqrt(variance[day])
