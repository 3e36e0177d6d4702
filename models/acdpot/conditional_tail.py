"""What a fit expects of a day: the chance of an exceedance, and the scale of its excess."""

from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.errors import FitError
from ..arrays import Floats, Ints
from .fitting import Fitted
from .kernels.events import Events, exceedances, gather
from .kernels.likelihood import SHAPE, SIGMA, XI, expectations
from .waiting import Waiting


class ConditionalTail(NamedTuple):
    """A fit with its threshold, and the window's losses up to the threshold, ascending."""

    fitted: Fitted
    threshold: float
    body: Floats

    @property
    def xi(self) -> float:
        return float(self.fitted.optimum.x[XI])

    @property
    def waiting(self) -> Waiting:
        x = self.fitted.optimum.x
        return Waiting(
            self.fitted.events.form.distribution, float(x[SIGMA]), float(x[SHAPE]), self.fitted.structure.discrete
        )

    def events(self, losses: Floats) -> tuple[Ints, Events]:
        """Return the rows of the losses above the threshold, and their events."""
        times, durations, excesses = exceedances(losses, self.threshold)
        if not times.size:
            raise FitError(f"No loss exceeds the fit's threshold, {self.threshold:.4g}. Give the fitted returns.")
        return times, gather(self.fitted.events.form, durations, excesses / self.fitted.unit, False)

    def predict(self, events: Events, lasts: Ints, waits: Floats) -> tuple[Floats, Floats]:
        """Return the chance and the scale of an exceedance `waits` days after the exceedances numbered `lasts`."""
        log_psi, scales = expectations(self.fitted.optimum.x, events, lasts, waits)
        return self.waiting.chance(waits, log_psi), scales * self.fitted.unit

    def daily(self, losses: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the rows after the first exceedance, each with the chance and the scale known on the day before."""
        times, events = self.events(losses)
        rows = np.arange(times[0] + 1, losses.size)
        lasts = np.cumsum(losses > self.threshold)[rows - 1] - 1
        return rows, *self.predict(events, lasts, np.subtract(rows, times[lasts], dtype=np.float64))

    def var(self, chances: Floats, scales: Floats, level: float) -> Floats:
        """Return the VaR of many days at once."""
        var: Floats = self.threshold + scales * scipy.special.boxcox(np.maximum(chances / (1 - level), 1.0), self.xi)
        below = chances < 1 - level
        ranks = level / (1 - chances[below]) * (self.body.size - 1)
        var[below] = np.interp(ranks, np.arange(self.body.size), self.body)
        return var
