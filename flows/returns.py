"""Batches of series whose whole histories fit in memory."""

from collections.abc import Sequence

from ..store.reader import Reader
from ..store.returns import Extent, return_extents
from ..tasks.batches import SeriesNames, in_batches_by_days

_DAYS_IN_A_BATCH = 2_000_000


def history_batches(
    reader: Reader, series: Sequence[str], most: int, most_days: int = _DAYS_IN_A_BATCH
) -> list[SeriesNames]:
    """Split series into batches of at most `most`, and smaller ones if they would hold more days of returns."""
    extents = return_extents(reader) if series else {}
    days = sum(extents.get(name, Extent()).days for name in series)
    return list(in_batches_by_days(series, most, days, most_days))
