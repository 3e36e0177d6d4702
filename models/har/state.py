"""A fitted `har`."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..calendar import sessions_ahead
from ..numerics.optimiser import Optimum
from ..window import Window
from .design import Design, Scaling, build_design
from .likelihood import volatilities
from .ranges import on_grid
from .tail import ParetoTail


class HarState(NamedTuple):
    """`next_sigma` is for the day after the fitted ones, in the scaling's unit. Residuals are not kept, but redone."""

    scaling: Scaling
    optimum: Optimum
    next_sigma: float
    tail: ParetoTail | None

    def design(self, window: Window, horizon: int = 1) -> Design:
        return build_design(*arrays_of(window), dates_after(window, np.array([window.size - 1]), horizon), self.scaling)

    def sigmas(self, design: Design) -> Floats:
        """Return σ of each day and of the next."""
        return volatilities(self.optimum.x, design.terms, design.calendar)[0]

    def residuals(self, design: Design) -> Floats:
        """Return the standardised shocks of the fitted days."""
        return np.asarray(design.shocks / self.sigmas(design)[:-1])[: self.scaling.days]


def arrays_of(window: Window) -> tuple[Floats, Floats, Ints]:
    """Copy the returns, ranges and dates, so that kernels meet one type of array and are compiled once."""
    return window.returns.copy(), on_grid(window.input("ranges")), window.days.astype(np.int64)


def dates_after(window: Window, rows: Ints, count: int = 1) -> Ints:
    """Return the next `count` trading days after each row, end to end. Without sessions, infer them from the days."""
    if not window.days.size:
        return np.zeros(rows.size * count, dtype=np.int64)
    sessions = window.input("sessions")
    ahead = sessions[rows, :count] if sessions.shape[1] >= count else sessions_ahead(window.days, rows, count)
    return ahead.astype(np.int64).ravel()
