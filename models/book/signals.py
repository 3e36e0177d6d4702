"""What a holding's events and implied volatility say of the size of its moves, on the days of a book."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Days, Floats
from ..calendar import DAYS_OBSERVED, next_sessions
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


class _OwnDays(NamedTuple):
    """A series' days and its next sessions, with the events and the factors of each."""

    days: Days
    events: Floats
    factors: SizeFactors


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
    _known: dict[int, _OwnDays] = field(default_factory=dict, repr=False)

    @cached_property
    def past(self) -> SizeFactors:
        return self._placed(1, slice(self.window.size), self.days)

    def ahead(self, horizon: int) -> SizeFactors:
        placed, ones = self._placed(horizon, slice(self.window.size, None), self.sessions[:horizon]), np.ones(horizon)
        placed = placed if "events" in self.foreseen else placed._replace(events=ones, kept=ones, reports=ones)
        if "implied" in self.foreseen or not len(self.window.input("implied")):
            return placed
        still = replace(self, window=with_still_index(self.window), foreseen=SIGNALS, _known={})
        return placed._replace(implied=still.ahead(horizon).implied)

    def marks(self) -> list[str]:
        """Return the flags that the series' own forecast would get from these inputs."""
        window, events = self.window, self._own(1).events
        last_day = Window(
            window.returns[-1:], inputs={"events": events[None, window.size - 1 :]} if len(events) else {}
        )
        marks = signal_marks(last_day, np.array([0])) | signal_marks(window, np.array([window.size - 1]))
        return [flag for flag, where in marks.items() if where[0]]

    def _own(self, horizon: int) -> _OwnDays:
        """Return the series' days, and enough of its sessions to cover the book's horizon."""
        window = self.window
        span = int((self.sessions[horizon - 1] - window.days[-1]).astype(int))
        if (count := min(span, 2 * horizon + _MOST_DAYS_LATE)) not in self._known:
            days = np.append(window.days, _next_sessions(window.days[-DAYS_OBSERVED:].tobytes(), count, self.calendar))
            events = window.ahead["events"].on_next_day(days) if "events" in window.ahead else np.empty((0, 0))
            sizes, implied, kept = pooled_signals(window, events, count)
            reports = np.ones(days.size)
            rows = np.nonzero(events[:, :_REPORT_COLUMNS] > 0)[0]
            reports[rows] = sizes[rows]
            self._known[count] = _OwnDays(days, events, SizeFactors(sizes, implied, kept, reports))
        return self._known[count]

    def _placed(self, horizon: int, rows: slice, days: Days) -> SizeFactors:
        """Move the factors of some of the series' days to a book's. An event counts on the first that has its move."""
        own, _, factors = self._own(horizon)
        own, factors = own[rows], SizeFactors(*(each[rows] for each in factors))
        if own[: days.size].tobytes() == days.tobytes():
            return SizeFactors(*(each[: days.size] for each in factors))
        placed, eventful = (
            SizeFactors(*np.ones((4, days.size))),
            np.flatnonzero((factors.events != 1) & (own <= days[-1])),
        )
        places = days.searchsorted(own[eventful])
        np.maximum.at(placed.events, places, factors.events[eventful])
        np.maximum.at(placed.reports, places, factors.reports[eventful])
        np.minimum.at(placed.kept, places, factors.kept[eventful])
        # Integers are searched several times as fast as dates.
        later = own.view(np.int64).searchsorted(days.view(np.int64))
        return placed._replace(implied=factors.implied.take(later, mode="clip"))


@lru_cache(maxsize=64)
def _next_sessions(days: bytes, count: int, calendar: str | None) -> Days:
    """Most of a book's series have the same last days."""
    return next_sessions(np.frombuffer(days, "datetime64[D]"), count, calendar)
