"""Joining a file's opens, highs and lows to the stored ones."""

from typing import NamedTuple

import numpy as np

from ....models.arrays import Days, Floats
from ....readers.prices.issues import Issue
from ....schemas.dated import DatedValues
from ....schemas.wording import listing
from .merging import NO_DAYS, Merged
from .returns import OUTSIDE

# A low is rounded more coarsely, for its size, than the close whose rounding is known.
_MARGIN = 1.25
# A file that lacks more of the stored ranges than both of these may come from a vendor who never had them.
_MOST_LACKING, _SHARE_LACKING = 20, 0.25


class RangeChanges(NamedTuple):
    days: Days
    offsets: Floats
    """Each day's open, high and low as 100·ln(price / its own close). The stored return makes that a range."""
    withdrawn: Days
    """The days whose stored range the file has blanked or spoilt, or which does not enclose their corrected close."""
    added: int
    kept: Days = NO_DAYS.days
    """The days whose stored range the file lacks, where they are too many to withdraw unasked."""

    def issues(self, series: str) -> list[Issue]:
        withdrawn = f"the stored high and low were withdrawn to the revisions on {listing(self.withdrawn)}."
        kept = (
            f"the file lacks a sound open, high or low on {listing(self.kept)}. The stored ones were kept, since "
            "so many may just be missing from it. If the vendor has withdrawn them, ingest the file with --accept."
        )
        found = (("ranges_withdrawn", withdrawn, self.withdrawn), ("ranges_kept", kept, self.kept))
        return [Issue(series, kind, message, days[0].item()) for kind, message, days in found if days.size]


def merge_ranges(
    merged: Merged, new: DatedValues, bars: Floats | None, old: DatedValues | None, accept: bool = False
) -> RangeChanges:
    """`bars` are the open, high and low of each of the `new` closes, and `old` has the stored ranges.

    A file of closes alone has no `bars`, and says nothing of the ranges. Nor does one without opens, of the opens.
    """
    days = merged.days
    if old is not None and merged.deleted.days.size:
        old = old.only(~np.isin(old.days, merged.deleted.days))
    if bars is None and old is None:
        return RangeChanges(days[:0], np.empty((0, 3)), days[:0], 0)
    nothing = np.full((days.size, 3), np.nan)
    stored = nothing if old is None or not old.days.size else old.on_same_day(days)
    offsets, is_blank = nothing.copy(), np.zeros(nothing.shape, bool)
    if bars is not None:
        offsets = DatedValues(new.days, 100 * np.log(bars / new.values[:, None])).on_same_day(days)
        is_blank[np.searchsorted(days, new.days)] = np.isnan(bars) & [np.isfinite(bars[:, 0]).any(), True, True]
        is_blank &= np.isfinite(stored)
    lacking, kept_days = days[is_blank.any(axis=1)], days[:0]
    if not accept and lacking.size > max(_MOST_LACKING, _SHARE_LACKING * new.days.size):
        is_blank[:], kept_days = False, lacking
    # The first day has no close before it.
    offsets[0] = np.nan
    is_given, is_stored = np.isfinite(offsets[:, 1]), np.isfinite(stored[:, 1])
    returns = np.append(np.nan, 100 * np.diff(np.log(merged.values)))
    slack = 100 * _MARGIN * (merged.slack + np.roll(merged.slack, 1))
    apart = np.abs(offsets + returns[:, None] - stored) > slack[:, None]
    gains_open = np.isfinite(offsets[:, 0]) & np.isnan(stored[:, 0])
    write = is_given & (~is_stored | apart[:, 0] | apart[:, 1] | apart[:, 2] | gains_open | is_blank[:, 0])
    # What the file lacks stays at its price, and so moves against a corrected close, or a new day before it.
    moved = is_stored & ~is_given & ~is_blank[:, 1] & merged.fresh
    if (rows := np.flatnonzero(is_stored & (write | moved))).size:
        before = _stored_close_before(merged, days[rows]) * merged.factors[rows]
        kept = stored[rows] + 100 * np.log(before / merged.values[rows])[:, None]
        kept[is_blank[rows]] = np.nan
        opens, highs, lows = np.where(np.isnan(offsets[rows]), kept, offsets[rows]).T
        margin = np.maximum(100 * OUTSIDE, slack[rows])
        opens[(opens > highs + margin) | (opens < lows - margin)] = np.nan
        offsets[rows] = np.column_stack([opens, highs, lows])
        write[rows] |= (highs >= -margin) & (lows <= margin)
    withdrawn = days[(moved | is_blank[:, 1]) & ~write]
    return RangeChanges(days[write], offsets[write], withdrawn, int((write & ~is_stored).sum()), kept_days)


def _stored_close_before(merged: Merged, days: Days) -> Floats:
    """Return the close from which each day's stored range was measured, even if it is about to be withdrawn."""
    is_stored = np.isfinite(merged.stored)
    known = np.concatenate([merged.days[is_stored], merged.deleted.days])
    closes, order = np.concatenate([merged.stored[is_stored], merged.deleted.values]), np.argsort(known, kind="stable")
    return np.asarray(closes[order[np.searchsorted(known[order], days) - 1]])
