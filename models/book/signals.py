"""What a holding's events and implied volatility say of the size of its moves, on the days of a book."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Days, Floats
from ..causes import with_still_index
from ..har.signals import pooled_signals, signal_marks
from ..window import Window

SIGNALS = ("events", "implied")
# The first columns of the events are those of reports.
_REPORT_COLUMNS = 3
# A series that is later than this is stale, and says so.
_MOST_DAYS_LATE = 10


class SizeFactors(NamedTuple):
    """For each of some days, the factors on a move's expected size, and the share of it that enters the averages.

    `reports` is the part of `events` that concerns the firm alone, and so moves no other holding.
    """

    events: Floats
    implied: Floats
    kept: Floats
    reports: Floats


@lru_cache(maxsize=8)
def no_signals(days: int) -> SizeFactors:
    """Return factors of 1. They are shared, and must not be written to."""
    return SizeFactors(*[np.ones(days)] * 4)


@dataclass(frozen=True)
class PriceSignals:
    """A series' own `window` and `calendar`, beside a book's `days` and the `sessions` that follow them.

    Events fall on the series' own sessions first, since the book may trade while its exchange is closed. Of the inputs,
    only those in `foreseen` count for the days ahead, and an index that is not stands still.
    `seed` tells the series from others.
    """

    window: Window
    calendar: str | None
    days: Days
    sessions: Days
    seed: int
    foreseen: tuple[str, ...] = SIGNALS
    _known: dict[int, tuple[Window, SizeFactors]] = field(default_factory=dict, repr=False)

    @cached_property
    def past(self) -> SizeFactors:
        factors = self._own(1)[1]
        return _placed(SizeFactors(*(each[: self.window.size] for each in factors)), self.window.days, self.days)

    def ahead(self, horizon: int) -> SizeFactors:
        window, factors = self._own(horizon)
        own = SizeFactors(*(each[window.size :] for each in factors))
        placed, ones = _placed(own, window.input("sessions")[-1], self.sessions[:horizon]), np.ones(horizon)
        placed = placed if "events" in self.foreseen else placed._replace(events=ones, kept=ones, reports=ones)
        if "implied" in self.foreseen or not len(self.window.input("implied")):
            return placed
        still = replace(self, window=with_still_index(self.window), foreseen=SIGNALS, _known={})
        return placed._replace(implied=still.ahead(horizon).implied)

    def marks(self) -> list[str]:
        """Return the flags that the series' own forecast would get from these inputs."""
        window = self._own(1)[0]
        return [flag for flag, where in signal_marks(window, np.array([window.size - 1])).items() if where[0]]

    def _own(self, horizon: int) -> tuple[Window, SizeFactors]:
        """Return the factors of the series' days, and of enough of its sessions to cover the book's horizon."""
        span = int((self.sessions[horizon - 1] - self.window.days[-1]).astype(int))
        if (count := min(span, 2 * horizon + _MOST_DAYS_LATE)) not in self._known:
            window = self.window.for_model({*SIGNALS, "sessions"}, count, self.calendar)
            (sizes, implied, kept), is_report = pooled_signals(window, count), np.zeros(window.size + count, bool)
            if len(events := window.input("events")):
                is_report[:] = (np.vstack([events[:, 0], events[-1, 1:]])[:, :_REPORT_COLUMNS] > 0).any(axis=1)
            self._known[count] = window, SizeFactors(sizes, implied, kept, np.where(is_report, sizes, 1.0))
        return self._known[count]


def _placed(factors: SizeFactors, own: Days, days: Days) -> SizeFactors:
    """Move factors from a series' `own` days to a book's. An event counts on the first day that has its move."""
    placed, rows = SizeFactors(*np.ones((4, days.size))), days.searchsorted(own)
    inside = rows < days.size
    np.maximum.at(placed.events, rows[inside], factors.events[inside])
    np.maximum.at(placed.reports, rows[inside], factors.reports[inside])
    np.minimum.at(placed.kept, rows[inside], factors.kept[inside])
    return placed._replace(implied=factors.implied[own.searchsorted(days).clip(max=own.size - 1)])
