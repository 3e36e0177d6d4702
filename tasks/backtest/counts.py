"""The few counts that the traffic light and the coverage tests need of a line's days."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.arrays import Bools, Ints

# The states of a day. A forecast's is FORECAST plus the number of its settings.
ABSENT, GAP, FORECAST = 0, 1, 2


class DayCount(NamedTuple):
    """`pairs` are the violations that came straight after another. `states` has a bit for each state that occurs."""

    days: int = 0
    hits: int = 0
    pairs: int = 0
    first_hit: int = 0
    last_hit: int = 0
    first_day: int | None = None
    last_day: int | None = None
    states: int = 0

    @property
    def tested(self) -> tuple[int, int, int, int, int]:
        """All that the coverage tests depend on."""
        return self.days, self.hits, self.pairs, self.first_hit, self.last_hit

    @property
    def extent(self) -> tuple[int | None, int | None, int]:
        """The first day, the last day, and the number of settings."""
        return self.first_day, self.last_day, (self.states >> FORECAST).bit_count()

    def then(self, later: "DayCount") -> "DayCount":
        if not self.days or not later.days:
            return self if self.days else later
        pairs = self.pairs + later.pairs + self.last_hit * later.first_hit
        ends = self.first_hit, later.last_hit, self.first_day, later.last_day
        return DayCount(self.days + later.days, self.hits + later.hits, pairs, *ends, self.states | later.states)


class LineCount(NamedTuple):
    """One set of periods: all its days, for the light, and those with a forecast, for the tests."""

    every_day: DayCount = DayCount()
    with_var: DayCount = DayCount()

    @classmethod
    def of(cls, stored: Any) -> "LineCount":
        return cls(*map(DayCount._make, stored))

    @property
    def gaps(self) -> int:
        return self.every_day.days - self.with_var.days

    def then(self, later: "LineCount") -> "LineCount":
        return LineCount(self.every_day.then(later.every_day), self.with_var.then(later.with_var))


def count_lines(days: Ints, states: NDArray[np.int16], hits: Bools) -> list[LineCount]:
    """Count each row of the matrices, which have a column for each of the days."""
    counts = [LineCount(count, count) for count in _count(days, states, hits)]
    for row in np.flatnonzero((states == GAP).any(axis=1)):
        kept = states[row] != GAP
        (with_var,) = _count(days[kept], states[row, kept][None], hits[row, kept][None])
        counts[row] = LineCount(counts[row].every_day, with_var)
    return counts


def _count(days: Ints, states: NDArray[np.int16], hits: Bools) -> list[DayCount]:
    if not days.size:
        return [DayCount()] * len(hits)
    seen = [1 << state for state in states[:, 0].tolist()]
    for row in np.flatnonzero(states.min(axis=1) < states.max(axis=1)):
        seen[row] = sum(1 << state for state in np.flatnonzero(np.bincount(states[row])).tolist())
    totals = (np.bitwise_count(np.packbits(each, axis=1)).sum(axis=1) for each in (hits, hits[:, 1:] & hits[:, :-1]))
    columns = np.array([*totals, hits[:, 0], hits[:, -1]], np.int64).T.tolist()
    first, last = int(days[0]), int(days[-1])
    return [
        DayCount(days.size, total, pairs, opens, closes, first, last, used)
        for (total, pairs, opens, closes), used in zip(columns, seen, strict=True)
    ]
