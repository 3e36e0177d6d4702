"""The named inputs of a window, and the reader of each. The pipeline and the API differ only in their `InputSource`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...models.arrays import Days, Floats
from ...models.window import Window
from ...schemas.arguments import RANGE
from ...schemas.dated import DatedValues
from ...schemas.digests import digest
from ...schemas.settings.root import Settings
from ...store.intake import histories
from ...store.reader import Reader

BySeries = Mapping[str, DatedValues]


class InputSource(Protocol):
    """Where readers find the inputs of some series."""

    def given(self, name: str) -> Mapping[str, Any]:
        """Return the setting or the keyword of this name, for each series that has it."""

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        """Return these columns for each series that has rows: of a stored table, or of the frame of returns."""

    def closes(self, given: Any) -> DatedValues:
        """Return the closes of what `given` returned: a stored series' name, or a frame of prices."""


class Input(NamedTuple):
    """`place` puts the values on a series' days, and is None for an input that is published ahead.

    `digests` tells which series' values have changed without reading them, which only a large table needs.
    """

    read: Callable[[InputSource], BySeries]
    place: Callable[[DatedValues, Days], Floats] | None
    digests: Callable[[Reader], Mapping[str, str]] | None = None


def _read_ranges(source: InputSource) -> BySeries:
    return source.table("ranges", RANGE)


def _read_splits(source: InputSource) -> BySeries:
    return {series: DatedValues.of(ratios) for series, ratios in source.given("splits").items()}


# "sessions" needs no reader, as it follows from the days and the calendar.
INPUTS = {
    "ranges": Input(_read_ranges, DatedValues.on_same_day, lambda reader: reader.digests("ranges", ["date", *RANGE])),
    "splits": Input(_read_splits, DatedValues.on_next_day),
}


def windows(source: InputSource, returns: BySeries) -> dict[str, Window]:
    """Return the window of each series, given its returns, with all the inputs that the source has for it."""
    read, built = {name: each.read(source) for name, each in INPUTS.items()}, {}
    for series, (days, values) in returns.items():
        own = {name: found[series] for name, found in read.items() if series in found}
        past = {name: place(dated, days) for name, dated in own.items() if (place := INPUTS[name].place)}
        built[series] = Window(values.ravel(), days, past, {name: own[name] for name in own if name not in past})
    return built


@dataclass(frozen=True)
class StoredInputs:
    """The `InputSource` of a workspace. A key under `[series.NAME]` wins over the same key at the top."""

    reader: Reader
    settings: Settings
    series: Sequence[str]

    def given(self, name: str) -> Mapping[str, Any]:
        shared = vars(self.settings).get(name)
        found = {each: getattr(self.settings.series.get(each), name, None) or shared for each in self.series}
        return {series: value for series, value in found.items() if value}

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        return histories(self.reader, name, columns, self.series)

    def closes(self, given: str) -> DatedValues:
        found = histories(self.reader, "prices", ["close"], self.reader.series([given])).get(given)
        return DatedValues(found.days, np.ravel(found.values)) if found else DatedValues.of({})

    def digests(self) -> dict[str, str]:
        """Return for each series a digest of all its inputs."""
        digests = dict.fromkeys(self.series, "")
        for name, each in INPUTS.items():
            found = each.digests(self.reader) if each.digests else {k: digest(v) for k, v in each.read(self).items()}
            for series in digests.keys() & found.keys():
                digests[series] += f"{name}:{found[series]} "
        return digests
