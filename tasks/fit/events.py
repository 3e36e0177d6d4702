"""A calendar's events, as the values that a series' window is given."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cache

import numpy as np
import polars as pl

from ...models.arrays import Days
from ...models.calendar import ONE_DAY, matching_exchange
from ...readers.event_times import AFTER
from ...readers.events import EARNINGS, EVENT_SCHEMA, ExchangeFinder
from ...schemas.dated import DatedValues
from ...schemas.exchanges import exchange_in_symbol
from ...schemas.settings.root import Settings
from ...schemas.wording import listing

# The columns of a report with a time, and of one without on its own day and on the next. Other kinds follow.
_TIMED, _UNTIMED, _DAY_AFTER_UNTIMED, _FIRST_OTHER = range(4)


def series_of_symbols(symbols: Mapping[str, object]) -> dict[str, str]:
    """Return the series that a book's `symbols` give."""
    entries = {key: each.get("series") if isinstance(each, Mapping) else each for key, each in symbols.items()}
    return {str(symbol): series for symbol, series in entries.items() if isinstance(series, str)}


def configured_symbols(settings: Settings) -> dict[str, str]:
    """Return the series of the symbols that the books and the Yahoo sources name."""
    tickers = {source.yahoo: source.name for source in settings.sources if source.yahoo and source.name}
    return tickers | {k: v for book in settings.books.values() for k, v in series_of_symbols(book.symbols).items()}


def matched_events(events: pl.DataFrame, names: Collection[str], symbols: Mapping[str, str]) -> pl.DataFrame:
    """Keep the events of all series and of these, under the series' own names.

    A symbol finds the series that `symbols` gives, else that of its own name, whatever the case.
    """
    own = pl.col("series").replace_strict(_series_found(events, names, symbols), default=None, return_dtype=pl.String)
    kept = events.filter(pl.col("series").is_null() | own.is_not_null())
    return kept.with_columns(series=own).select(*EVENT_SCHEMA)


def exchange_finder(
    names: Collection[str], symbols: Mapping[str, str], calendars: Mapping[str, str], days_of: Callable[[str], Days]
) -> ExchangeFinder:
    """A symbol's exchange is that which `calendars` gives its series, else that of its days, else of its suffix."""
    series_of = _series_finder(names, symbols)

    @cache
    def exchange_of(symbol: str | None) -> str | None:
        if not (series := symbol and series_of(symbol)):
            return None
        if series in calendars:
            return calendars[series]
        matching = matching_exchange(days) if (days := days_of(series)).size else None
        return matching or exchange_in_symbol(symbol)

    return exchange_of


def unmatched_notes(events: pl.DataFrame, names: Collection[str], symbols: Mapping[str, str]) -> list[str]:
    """Name the symbols that find no series, if none does or if they resemble one. A calendar may hold any others."""
    found = _series_found(events, names, symbols)
    bare = {key: name for name in sorted(set(names) - set(found.values())) for key in _stems(name)}
    lost = [symbol for symbol, name in sorted(found.items()) if not name]
    near = [f"{symbol} (for {bare[min(keys)]}?)" for symbol in lost if (keys := _stems(symbol) & bare.keys())]
    if not (named := near or ([] if any(found.values()) else lost)):
        return []
    return [f"No series has the name {listing(named, 5)}, so those events do not count. Write the series' own names."]


def _stems(name: str) -> set[str]:
    """AAPL, aapl.us and AAPL US Equity share one, and so do BRK.B and brk-b."""
    words = re.findall(r"[^\W_]+", name.casefold())
    return {*words[:1], "".join(words)}


def _series_found(events: pl.DataFrame, names: Collection[str], symbols: Mapping[str, str]) -> dict[str, str | None]:
    series_of = _series_finder(names, symbols)
    return {symbol: series_of(symbol) for symbol in events["series"].drop_nulls().unique()}


def _series_finder(names: Collection[str], symbols: Mapping[str, str]) -> Callable[[str], str | None]:
    known, given = set(names), {symbol.strip().casefold(): series for symbol, series in symbols.items()}
    folded = {name.casefold(): name for name in names}

    def series_of(symbol: str) -> str | None:
        name = given.get(symbol.casefold(), symbol)
        return name if name in known else folded.get(name.casefold())

    return series_of


def event_values(events: pl.DataFrame, names: Collection[str]) -> dict[str, DatedValues]:
    """Return the values of each series that has any, from `matched_events`: 1 or NaN, in a column for each kind."""
    rows: dict[str | None, list[tuple[np.datetime64, str | None, str]]] = {}
    for series, day, time, kind in events.select("series", "date", "time", "kind").iter_rows():
        rows.setdefault(series, []).append((np.datetime64(day), time, kind))
    shared = rows.get(None, [])
    return {name: _values(own) for name in names if (own := rows.get(name, []) + shared)}


def _values(events: list[tuple[np.datetime64, str | None, str]]) -> DatedValues:
    # In the order of their first dates, so that a new kind moves no other's column.
    kinds = list(dict.fromkeys(kind for _, kind in sorted((day, kind) for day, _, kind in events) if kind != EARNINGS))
    marks = []
    for day, time, kind in events:
        if kind == EARNINGS and time is None:
            marks += [(day, _UNTIMED), (day + ONE_DAY, _DAY_AFTER_UNTIMED)]
        else:
            marks.append(
                (day + ONE_DAY * (time == AFTER), _TIMED if kind == EARNINGS else _FIRST_OTHER + kinds.index(kind))
            )
    days, rows = np.unique([day for day, _ in marks], return_inverse=True)
    values = np.full((days.size, _FIRST_OTHER + len(kinds)), np.nan)
    values[rows, [column for _, column in marks]] = 1.0
    return DatedValues(days, values)
