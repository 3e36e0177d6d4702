"""The named inputs of a window, and the reader of each. The pipeline and the API differ only in their `InputSource`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...models.window import Window
from ...readers.events import EVENT_SCHEMA, FILES, combined
from ...schemas.arguments import RANGE
from ...schemas.dated import DatedValues
from ...schemas.digests import digest
from ...schemas.settings.root import Settings
from ...store.intake import histories
from ...store.reader import Reader
from .events import configured_symbols, event_values, matched_events

BySeries = Mapping[str, DatedValues]
ByInput = Mapping[str, BySeries]


class InputSource(Protocol):
    """Where readers find the inputs of some series."""

    @property
    def series(self) -> Sequence[str]: ...

    def given(self, name: str) -> Mapping[str, Any]:
        """Return the setting or the keyword of this name, for each series that has it."""

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        """Return these columns for each series that has rows: of a stored table, or of the frame of returns."""

    def closes(self, given: Any) -> DatedValues:
        """Return the closes of what `given` returned: a stored series' name, or a frame of prices."""

    def events(self) -> pl.DataFrame:
        """Return the events of these series and of all, as `matched_events` does."""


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


def _read_implied(source: InputSource) -> BySeries:
    given = source.given("implied")
    # One index may serve a thousand series.
    closes = {key: source.closes(each) for key, each in {_identity(each): each for each in given.values()}.items()}
    levels = {key: dated.only(dated.values > 0) for key, dated in closes.items()}
    return {series: levels[_identity(each)] for series, each in given.items()}


def _identity(given: object) -> object:
    return given if isinstance(given, str) else id(given)


def _read_events(source: InputSource) -> BySeries:
    return event_values(source.events(), source.series)


# "sessions" needs no reader, as it follows from the days and the calendar.
INPUTS = {
    "ranges": Input(_read_ranges, DatedValues.on_same_day, lambda reader: reader.digests("ranges", ["date", *RANGE])),
    "splits": Input(_read_splits, DatedValues.on_next_day),
    "implied": Input(_read_implied, DatedValues.on_same_day),
    "events": Input(_read_events, None),
}


def windows(source: InputSource, returns: BySeries) -> dict[str, Window]:
    """Return the window of each series, given its returns, with all the inputs that the source has for it."""
    inputs = read_inputs(source, INPUTS)
    return {series: window_of(series, own, inputs) for series, own in returns.items()}


def read_inputs(source: InputSource, names: Collection[str]) -> dict[str, BySeries]:
    return {name: INPUTS[name].read(source) for name in names}


def window_of(series: str, returns: DatedValues, inputs: ByInput) -> Window:
    own = {name: found[series] for name, found in inputs.items() if series in found}
    past = {name: place(dated, returns.days) for name, dated in own.items() if (place := INPUTS[name].place)}
    return Window(returns.values.ravel(), returns.days, past, {name: own[name] for name in own if name not in past})


def find_series(wanted: str, names: Collection[str]) -> str | None:
    """Return the series of this name, whatever the case."""
    return wanted if wanted in names else next((name for name in names if name.casefold() == wanted.casefold()), None)


def _in_settings(settings: Settings, name: str, series: Sequence[str]) -> dict[str, Any]:
    """A key under `[series.NAME]` wins over the same key at the top."""
    found = {each: getattr(settings.series.get(each), name, None) or vars(settings).get(name) for each in series}
    return {each: value for each, value in found.items() if value}


@dataclass(frozen=True)
class FileInputs:
    """The `InputSource` of a command that has read `prices` and a `calendar` from files."""

    prices: pl.DataFrame
    calendar: pl.DataFrame
    settings: Settings
    series: Sequence[str]
    symbols: Mapping[str, str]

    def given(self, name: str) -> Mapping[str, Any]:
        return _in_settings(self.settings, name, self.series)

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        return {}

    def closes(self, given: str) -> DatedValues:
        rows = self.prices.filter(series=find_series(given, self.series) or "")
        return DatedValues(rows["date"].to_numpy(), rows["close"].to_numpy())

    def events(self) -> pl.DataFrame:
        return combined([matched_events(self.calendar, self.series, self.symbols)])


@dataclass(frozen=True)
class StoredInputs:
    """The `InputSource` of a workspace. `symbols` adds to those that its settings give."""

    reader: Reader
    settings: Settings
    series: Sequence[str]
    symbols: Mapping[str, str] = field(default_factory=dict)

    def given(self, name: str) -> Mapping[str, Any]:
        return _in_settings(self.settings, name, self.series)

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        return histories(self.reader, name, columns, self.series)

    def closes(self, given: str) -> DatedValues:
        if name := find_series(given, self.reader.series(retired=True)):
            for table, column in (("prices", "close"), ("levels", "value")):
                if found := histories(self.reader, table, [column], [name]).get(name):
                    return DatedValues(found.days, np.ravel(found.values))
        return DatedValues.of({})

    def events(self) -> pl.DataFrame:
        if (stored := self.reader.rows("events", [*EVENT_SCHEMA, "source"])).is_empty():
            return stored.drop("source")
        names, symbols = (
            [*self.reader.series(retired=True), *self.series],
            {**configured_symbols(self.settings), **self.symbols},
        )
        # The user's own calendar corrects Yahoo's.
        parts = (stored.filter((pl.col("source") == FILES) == is_own) for is_own in (False, True))
        wanted = pl.col("series").is_in(list(self.series)).fill_null(True)
        return combined(matched_events(part, names, symbols).filter(wanted) for part in parts)

    def digests(self) -> dict[str, str]:
        """Return for each series a digest of all its inputs."""
        digests = dict.fromkeys(self.series, "")
        for name, each in INPUTS.items():
            found = each.digests(self.reader) if each.digests else {k: digest(v) for k, v in each.read(self).items()}
            for series in digests.keys() & found.keys():
                digests[series] += f"{name}:{found[series]} "
        return digests
