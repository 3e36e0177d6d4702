"""Values on their own dates, and the ways to place them on a series' days."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_Days = NDArray[np.datetime64]
_Floats = NDArray[np.float64]


class DatedValues(NamedTuple):
    """Ascending days, and a value or a row of values for each. NaN stands for no value, here and in every result."""

    days: _Days
    values: _Floats

    @classmethod
    def of(cls, values: Mapping[date, float]) -> Self:
        days = sorted(values)
        return cls(np.array(days, dtype="datetime64[D]"), np.array([values[day] for day in days], dtype=float))

    def only(self, kept: NDArray[np.bool_]) -> Self:
        return type(self)(self.days[kept], self.values[kept])

    def on_same_day(self, days: _Days) -> _Floats:
        """Return a row for each of some ascending days. A value that is dated on none of them is left out."""
        placed, start = np.full((days.size, *self.values.shape[1:]), np.nan), days.searchsorted(self.days[:1]).sum()
        # Most values are an unbroken run of the days, which needs no search.
        if np.array_equal(days[start : start + self.days.size].view(np.int64), self.days.view(np.int64)):
            placed[start : start + self.days.size] = self.values
        else:
            rows = days.view(np.int64).searchsorted(self.days.view(np.int64)).clip(max=days.size - 1)
            shared = days[rows] == self.days
            placed[rows[shared]] = self.values[shared]
        return placed

    def on_next_day(self, days: _Days) -> _Floats:
        """Return a row for each of some ascending days. A value that is dated between two counts for the later."""
        placed, rows = np.full((days.size, *self.values.shape[1:]), np.nan), days.searchsorted(self.days)
        own, *columns = np.nonzero(~np.isnan(self.values))
        inside = (rows[own] < days.size) & ((rows[own] > 0) | np.isin(self.days[own], days[:1]))
        # Of several values for one day the last is kept.
        placed[(rows[own[inside]], *(each[inside] for each in columns))] = self.values[(own, *columns)][inside]
        return placed

    def between(self, edges: _Days) -> _Floats:
        """Return the last value after each edge and up to the next. The edges ascend along their last axis."""
        if self.values.ndim > 1:
            return np.stack([DatedValues(self.days, column).between(edges) for column in self.values.T], axis=-1)
        known = ~np.isnan(self.values)
        counts = self.days[known].searchsorted(edges, side="right")
        return np.where(np.diff(counts) > 0, np.append(np.nan, self.values[known])[counts[..., 1:]], np.nan)
