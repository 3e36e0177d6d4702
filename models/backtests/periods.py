"""Parting h-day periods into sets within which none overlap, so that a right forecast's violations are independent."""

import math

import numpy as np

from ..arrays import Days, Ints


def disjoint_sets(origins: Days | None, ends: Days, horizon: int) -> list[Ints]:
    """Return the rows of each set, for periods in order of their ends. Periods that never overlap are one set."""
    rows = np.arange(ends.size)
    if ends.size < 2:
        return [rows]
    if origins is None:
        count = min(_overlap(ends, horizon), ends.size)
        return [rows[first::count] for first in range(count)]
    sets: list[list[int]] = []
    last_ends: list[int] = []
    for row, (origin, end) in enumerate(
        zip(*(days.astype(np.int64).tolist() for days in (origins, ends)), strict=True)
    ):
        # The set that ended last is continued, so that one stray overlap does not halve the sample.
        latest = origin if origin in last_ends else max((day for day in last_ends if day <= origin), default=None)
        if latest is None:
            sets.append([row])
            last_ends.append(end)
        else:
            place = last_ends.index(latest)
            sets[place].append(row)
            last_ends[place] = end
    longest = max(map(len, sets))
    return [np.array(kept) for kept in sets if 2 * len(kept) >= longest]


def _overlap(dates: Days, horizon: int) -> int:
    """Tell from the spacing of the rows how many periods share a day.

    >>> days = np.busday_offset("2024-01-01", np.arange(100))
    >>> [_overlap(days[::step], 10) for step in (1, 3, 5, 10, 21)]
    [10, 4, 2, 1, 1]
    """
    # Holidays lengthen some steps, so a short one is the measure.
    step = np.quantile(np.diff(dates).astype(np.int64), 0.25, method="lower")
    if step != horizon and np.is_busday(dates).all():
        step = np.quantile(np.busday_count(dates[:-1], dates[1:]), 0.25, method="lower")
    # Months differ in length, so month ends may be a little closer than the horizon says.
    return max(math.ceil(horizon / max(step, 1) - 0.1), 1)
