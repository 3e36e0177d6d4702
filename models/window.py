"""What a model is given of a series."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .arrays import Bools, Days, Floats, Ints
from .calendar import sessions_ahead


@dataclass(frozen=True)
class Window:
    """Successive days of one series, oldest first. Each field has a row for each day, or is empty if it is not known.

    `returns` are finite log returns in percent. The engine leaves out days on which the market did not trade before a
    model sees them. A model reads the fields that it wants, so a new input is one more field here.
    """

    returns: Floats
    days: Days = field(default_factory=lambda: np.empty(0, dtype="datetime64[D]"))
    ranges: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """The open, high and low, each as 100·ln(price / the close before). NaN on a day that has none."""
    sessions: Days = field(default_factory=lambda: np.empty((0, 0), dtype="datetime64[D]"))
    """The next trading days after each day, as they were known on that day, with a column for each step ahead."""
    splits: Floats = field(default_factory=lambda: np.empty(0))
    """The new shares for each old one, where the user has said: 1 for a real move, 0 for no price at all, else NaN."""

    @property
    def size(self) -> int:
        return self.returns.size

    def with_sessions(self, count: int, calendar: str | None = None) -> Self:
        """Add `count` trading days ahead. That comes before any day is left out, since a halt is no holiday."""
        if not self.days.size:
            return self
        return replace(self, sessions=sessions_ahead(self.days, np.arange(self.size), count, calendar))

    def without_ranges(self) -> Self:
        return replace(self, ranges=np.empty((0, 3))) if self.ranges.size else self

    def __getitem__(self, rows: slice | Ints | Bools) -> Self:
        return type(self)(**{name: known[rows] if len(known) else known for name, known in vars(self).items()})
