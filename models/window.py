"""What a model is given of a series."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .arrays import Bools, Days, Floats, Ints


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

    @property
    def size(self) -> int:
        return self.returns.size

    def without_ranges(self) -> Self:
        return replace(self, ranges=np.empty((0, 3))) if self.ranges.size else self

    def __getitem__(self, rows: slice | Ints | Bools) -> Self:
        return type(self)(**{name: known[rows] if len(known) else known for name, known in vars(self).items()})
