"""Joining a file's opens, highs and lows to the stored ones."""

from typing import NamedTuple

import numpy as np

from ....models.arrays import Days, Floats
from .merging import Merged, PriceHistory, spread
from .returns import OUTSIDE

# A low is rounded more coarsely, for its size, than the close whose rounding is known.
_MARGIN = 1.25


class RangeChanges(NamedTuple):
    days: Days
    offsets: Floats
    """Each day's open, high and low as 100·ln(price / its own close). The stored return makes that a range."""
    withdrawn: Days
    """The days whose stored range no longer encloses their corrected close."""
    added: int


def merge_ranges(merged: Merged, new: PriceHistory, bars: Floats | None, old: PriceHistory | None) -> RangeChanges:
    """`bars` are the open, high and low of each of the `new` closes, and `old` has the stored ranges."""
    days = merged.days
    if bars is None and old is None:
        return RangeChanges(days[:0], np.empty((0, 3)), days[:0], 0)
    nothing = np.full((days.size, 3), np.nan)
    stored = nothing if old is None else spread(days, old)
    offsets = nothing.copy()
    if bars is not None:
        offsets = spread(days, PriceHistory(new.days, 100 * np.log(bars / new.values[:, None])))
    # The first day has no close before it.
    offsets[0] = np.nan
    is_given, is_stored = np.isfinite(offsets[:, 1]), np.isfinite(stored[:, 1])
    returns = np.append(np.nan, 100 * np.diff(np.log(merged.values)))
    slack = 100 * _MARGIN * (merged.slack + np.roll(merged.slack, 1))
    apart = np.abs(offsets + returns[:, None] - stored) > slack[:, None]
    gains_open = np.isfinite(offsets[:, 0]) & np.isnan(stored[:, 0])
    write = is_given & (~is_stored | apart[:, 0] | apart[:, 1] | apart[:, 2] | gains_open)
    # What the file lacks stays at its price, and so moves against a corrected close, or a new day before it.
    moved = is_stored & ~is_given & merged.fresh
    if (rows := np.flatnonzero(is_stored & (write | moved))).size:
        known = np.flatnonzero(np.isfinite(merged.stored))
        before = merged.stored[known[np.searchsorted(known, rows) - 1]] * merged.factors[rows]
        kept = stored[rows] + 100 * np.log(before / merged.values[rows])[:, None]
        opens, highs, lows = np.where(np.isnan(offsets[rows]), kept, offsets[rows]).T
        margin = np.maximum(100 * OUTSIDE, slack[rows])
        opens[(opens > highs + margin) | (opens < lows - margin)] = np.nan
        offsets[rows] = np.column_stack([opens, highs, lows])
        write[rows] |= (highs >= -margin) & (lows <= margin)
    return RangeChanges(days[write], offsets[write], days[moved & ~write], int((write & ~is_stored).sum()))
