"""A model's named inputs, from the columns and keywords of a call."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from tailcast.frames import UNNAMED, dated_values, to_polars
from tailcast.models.book.signals import SIGNALS
from tailcast.readers.events import EVENT_SCHEMA, combined, events_of_frame, judged_again, untimed_notes
from tailcast.schemas.arguments import by_series
from tailcast.schemas.dated import DatedValues
from tailcast.schemas.errors import InputError, warn
from tailcast.schemas.exchanges import check_calendar
from tailcast.tasks.book.symbols import currency_pair
from tailcast.tasks.fit.events import exchange_finder, matched_events, series_of_symbols, unmatched_notes
from tailcast.tasks.fit.history import History
from tailcast.tasks.fit.inputs import ByInput, BySeries, read_inputs, windows


def given_histories(returns: pl.DataFrame, **keywords: Any) -> list[History]:
    """Return the history of each series in a checked, sorted frame. Each keyword is an input, or `calendar`."""
    source = _GivenInputs(returns, keywords)
    return [History(series, window) for series, window in windows(source, source.table("returns", ["ret"])).items()]


def given_signals(prices: pl.DataFrame, symbols: Any, rates: Any, events: Any, implied: Any) -> ByInput:
    """Return the events and implied volatility of a book's series. One index is that of all but the exchange rates."""
    if events is None and implied is None:
        return {}
    named = series_of_symbols(symbols or {})
    if not isinstance(implied, Mapping | None):
        converting = {str(name).casefold() for name in (rates or {}).values()}
        names = (name for name in prices["series"].unique() if name.casefold() not in converting)
        implied = {name: implied for name in names if not currency_pair(name)}
    return read_inputs(_GivenInputs(prices, {"events": events, "implied": implied}, named), SIGNALS)


class _GivenInputs:
    """The `InputSource` of a call. `symbols` gives the series of the events' symbols, where the names differ."""

    def __init__(self, returns: pl.DataFrame, keywords: Mapping[str, Any], symbols: Mapping[str, str] = {}) -> None:
        self._frames = {rows["series"][0]: rows for rows in returns.partition_by("series")}
        self._keywords, self._symbols, self.series = keywords, symbols, list(self._frames)

    def given(self, name: str) -> Mapping[str, Any]:
        return by_series(name, self._keywords.get(name), self._frames)

    def table(self, name: str, columns: Sequence[str]) -> BySeries:
        return {
            series: DatedValues(rows["date"].to_numpy(), rows.select(columns).to_numpy())
            for series, rows in self._frames.items()
            if set(columns) <= set(rows.columns) and any(rows[column].count() for column in columns)
        }

    def closes(self, given: Any) -> DatedValues:
        if isinstance(given, str | Path):
            raise InputError(
                f"An input is a frame of prices, and not a name. Give `tailcast.read_prices({str(given)!r})`."
            )
        prices = dated_values(given, "close")
        if 4 * (prices["close"] < 0).sum() > prices.height:
            raise InputError("An input has many negative values, as returns do. Give its prices.")
        if prices["series"].n_unique() > 1:
            raise InputError(f"An input is one series of prices, and this frame has {prices['series'].n_unique()}.")
        return DatedValues(prices["date"].to_numpy(), prices["close"].to_numpy())

    def events(self) -> pl.DataFrame:
        if (given := self._keywords.get("events")) is None:
            return pl.DataFrame(schema=EVENT_SCHEMA)
        if isinstance(given, str | Path):
            raise InputError(f"The events are a file's name. Give `tailcast.read_events({str(given)!r})`.")
        frame, symbols = to_polars(given), self._symbols
        calendars = {series: check_calendar(name) for series, name in self.given("calendar").items()}
        find = exchange_finder(self.series, symbols, calendars, lambda name: self._frames[name]["date"].to_numpy())
        # One series without a name takes the events of any one symbol.
        exchange_of = find if self.series != [UNNAMED] else lambda symbol: find(symbol and UNNAMED)
        is_told = frame.schema == EVENT_SCHEMA
        if {*EVENT_SCHEMA, "clock"} <= set(frame.columns):
            frame = judged_again(frame, exchange_of)
        events = events_of_frame(frame, None if self.series[1:] else self.series[0], exchange_of=exchange_of)
        if self.series == [UNNAMED] and len(named := events["series"].drop_nulls().unique()) and UNNAMED not in named:
            if len(named) > 1:
                raise InputError("The series has no name, and the events are of several. Name it, or filter them.")
            symbols = {named[0]: UNNAMED}
        # `read_events` has spoken of its own rows.
        warn(*untimed_notes(events) * (not is_told), *unmatched_notes(events, self.series, symbols))
        return combined([matched_events(events, self.series, symbols)])
