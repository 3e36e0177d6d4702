"""A fitted `har`."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..calendar import sessions_ahead
from ..numerics.optimiser import Optimum
from ..window import Window
from .design import Design, Scaling
from .likelihood import log_parts, sigmas_of, smoothed
from .signals import IMPLIED_DECAY, Observed, design_of
from .tail import ParetoTail


class HarState(NamedTuple):
    """`next_sigma` is for the day after the fitted ones, in the scaling's unit. Residuals are not kept, but redone."""

    scaling: Scaling
    optimum: Optimum
    next_sigma: float
    tail: ParetoTail | None
    steady: bool = False

    def design(self, window: Window, horizon: int = 1) -> Design:
        return design_of(Observed.of(window), dates_after(window, np.array([window.size - 1]), horizon), self.scaling)

    def sigmas(self, design: Design) -> Floats:
        """Return σ of each day and of the next."""
        return sigmas_of(self.optimum.x, design, self.scaling.days, self.steady)

    def parts_ahead(self, design: Design) -> dict[str, Floats]:
        """Split ln σ of each day ahead by its causes, with the averages as they are for the first of them."""
        (levels, weekly, seasons, implied, events), days = log_parts(self.optimum.x, design), design.shocks.size
        level, calendar, index = levels[days], (weekly + seasons)[days:], implied[days:]
        if self.steady:
            sums = np.cumsum([levels, seasons[: days + 1], implied[: days + 1]], axis=0)
            level, with_seasons, with_index = (smoothed(logs)[days] for logs in sums)
            fading = IMPLIED_DECAY ** np.arange(index.size)
            calendar = weekly[: self.scaling.days].mean() + (with_seasons - level) * fading
            index = (with_index - with_seasons) * fading
        return {"averages": np.full(index.size, level), "calendar": calendar, "event": events[days:], "implied": index}

    def residuals(self, design: Design) -> Floats:
        """Return the standardised shocks of the fitted days."""
        return np.asarray(design.shocks / self.sigmas(design)[:-1])[: self.scaling.days]


def dates_after(window: Window, rows: Ints, count: int = 1) -> Ints:
    """Return the next `count` trading days after each row, end to end. Without sessions, infer them from the days."""
    if not window.days.size:
        return np.zeros(rows.size * count, dtype=np.int64)
    sessions = window.input("sessions")
    ahead = sessions[rows, :count] if sessions.shape[1] >= count else sessions_ahead(window.days, rows, count)
    return ahead.astype(np.int64).ravel()
