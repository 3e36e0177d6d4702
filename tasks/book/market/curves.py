"""A yield curve as it was known on each day."""

from functools import cached_property

import numpy as np
import polars as pl

from ....models.arrays import Floats
from ....models.book.rates import at_key_tenors
from ....readers.curves import with_bad_yields

# A tenor that a curve skips for so many days keeps its yield. After that the others stand in for it.
_DAYS_CARRIED = 5


class PublishedCurve:
    """Rows are its `days` and columns its `tenors`. Yields are in percent, and NaN where there is none.

    `held_back` marks the yields that are too wild to be true, and count as missing. `undone` has, for each bad tick,
    the row that shows it to be one; elsewhere it is past the last row.
    """

    def __init__(self, rows: pl.DataFrame) -> None:
        """Take date, tenor and rate."""
        rows = with_bad_yields(rows.sort("date", "tenor"))
        self.days, row = np.unique(rows["date"].to_numpy(), return_inverse=True)
        self.tenors, column = np.unique(rows["tenor"].to_numpy(), return_inverse=True)
        shape, is_tick = (self.days.size, self.tenors.size), rows["undone_on"].is_not_null().to_numpy()
        self.held_back, self.undone = np.zeros(shape, bool), np.full(shape, self.days.size)
        self.held_back[row, column] = rows["is_wild"].to_numpy()
        self.undone[row[is_tick], column[is_tick]] = self.days.searchsorted(rows["undone_on"].drop_nulls().to_numpy())
        self._given = np.full(shape, np.nan)
        self._given[row, column] = np.where(rows["is_wild"], np.nan, rows["rate"])
        self._ticks = [(row, self.undone.item(row, column)) for row, column in np.argwhere(self.undone < shape[0])]
        self._wild_rows = np.flatnonzero(self.held_back.any(axis=1)).tolist()

    @cached_property
    def yields(self) -> Floats:
        """Those of each day as it saw them, at which a book is valued."""
        return _carried(self._given)

    @cached_property
    def rises(self) -> Floats:
        """Those from each day's `yields` to the next's, in points, with a row for each key tenor."""
        return self._rises(self.yields)

    def repaired(self, count: int) -> Floats:
        """Return the `rises` of the first `count` days, without the bad ticks that were known on the last of them."""
        is_early = any(row < count <= undone for row, undone in self._ticks)
        return (self._without_ticks(count) if is_early else self._repaired)[:, : max(count - 1, 0)]

    def has_repairs(self, first: int, count: int) -> bool:
        """Whether the last of `count` days knew of a bad yield before it, from the row `first` on."""
        return any(first <= row and known < count for row, known in self._ticks) or any(
            first <= row < count - 1 for row in self._wild_rows
        )

    @cached_property
    def _repaired(self) -> Floats:
        return self._without_ticks(self.days.size) if self._ticks else self.rises

    def _without_ticks(self, count: int) -> Floats:
        return self._rises(_carried(np.where(self.undone < count, np.nan, self._given)))

    def _rises(self, yields: Floats) -> Floats:
        """Only the tenors that both days have count, so that one which begins or ends moves nothing."""
        return at_key_tenors(self.tenors, np.diff(yields, axis=0)).T.copy()


def _carried(yields: Floats) -> Floats:
    frame = pl.DataFrame(yields, orient="row").fill_nan(None)
    return frame.fill_null(strategy="forward", limit=_DAYS_CARRIED).to_numpy()
