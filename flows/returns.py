"""Whole histories of returns, which two stages need, and which are read once as far as memory allows."""

from collections.abc import Mapping, Sequence

from ..schemas.dated import DatedValues
from ..store.intake import histories
from ..store.reader import Reader
from ..store.returns import Extent, return_extents
from ..tasks.batches import SeriesNames, in_batches_by_days

_MOST_DAYS, _DAYS_IN_A_BATCH = 6_000_000, 2_000_000


def history_batches(
    reader: Reader, series: Sequence[str], most: int, most_days: int = _DAYS_IN_A_BATCH
) -> list[SeriesNames]:
    """Split series into batches of at most `most`, and smaller ones if they would hold more days of returns."""
    extents = return_extents(reader) if series else {}
    days = sum(extents.get(name, Extent()).days for name in series)
    return list(in_batches_by_days(series, most, days, most_days))


class KeptReturns:
    def __init__(self) -> None:
        self._kept: dict[str, DatedValues] = {}
        self._digests: dict[str, str] = {}
        self._days = 0

    def digests(self, reader: Reader) -> Mapping[str, str]:
        """Return each series' digest, and forget those that another command has changed since the last call."""
        before, self._digests = self._digests, reader.digests("returns", ["date", "ret"])
        self._kept = {name: kept for name, kept in self._kept.items() if before.get(name) == self._digests.get(name)}
        return self._digests

    def read(self, reader: Reader, series: Sequence[str]) -> dict[str, DatedValues]:
        """Read the series, and keep them for `take`."""
        found = histories(reader, "returns", ["ret"], series)
        self._days += sum(days.size for days, _ in found.values())
        if self._days <= _MOST_DAYS:
            self._kept |= found
        return found

    def take(self, reader: Reader, series: Sequence[str]) -> dict[str, DatedValues]:
        """Hand over what was kept, and read the rest."""
        kept = {name: self._kept.pop(name) for name in series if name in self._kept}
        return kept | histories(reader, "returns", ["ret"], [name for name in series if name not in kept])
