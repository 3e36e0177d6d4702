"""Finding the open, high and low that belong to a close."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...tables.table import TextTable
from ...tables.vocabulary import words_of
from ...tables.words import Role, bar_part, is_adjusted
from .headers import role_of
from .shapes import bar_of, share_between

MOST_FIELDS = 40


@dataclass(frozen=True)
class BarColumns:
    open: int | None
    high: int
    low: int
    close: int
    """The close on their scale, which is not always the adjusted close that is read."""

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.open, self.high, self.low, self.close) if column is not None]


def find_bar(table: TextTable, close: int, fields: list[int]) -> BarColumns | None:
    """Look among one instrument's `fields`. Headers propose, and the numbers choose; without headers, they decide."""
    if role_of(table, close) == Role.NO_PRICE:
        return _of_same_side(table, close, fields)
    parts: dict[str | None, list[int]] = {"open": [], "high": [], "low": [], None: []}
    for column in fields:
        parts[bar_part(table.label(column)) if column != close else None].append(column)
    if not (parts["high"] and parts["low"]):
        return _by_numbers(table, close, fields)
    adjusted = {column: is_adjusted(table.label(column)) for column in [*fields, close]}
    raw = [c for c in parts[None] if Role.PRICE <= role_of(table, c) < Role.ADJUSTED or table.label(c) == "c"]
    raw.sort(key=lambda column: -role_of(table, column))
    closes = [*raw[:3], close] if adjusted[close] else [close]
    bars = [BarColumns(None, *columns) for columns in product(parts["high"][:4], parts["low"][:4], closes)]

    def merit(bar: BarColumns) -> tuple[float, bool, bool, float]:
        high, low, price = map(table.judged, (bar.high, bar.low, bar.close))
        width = np.abs(high - low)[price > 0] / price[price > 0]
        is_alike = adjusted[bar.high] == adjusted[bar.low] == adjusted[bar.close]
        fits = round(2 * share_between(price, low, high))
        return fits, is_alike, bar.close == close and is_alike, -round(float(np.nansum(width)), 9)

    # The high of a year holds the close as well as the day's does, and is recognised by its many repeats.
    bars = [bar for bar in bars if not _is_running(table, bar)]
    if not bars:
        return None
    bar = max(bars, key=merit) if len(bars) > 1 else bars[0]
    high, low = table.judged(bar.high), table.judged(bar.low)
    first = max(
        parts["open"],
        key=lambda c: (adjusted[c] == adjusted[bar.high], share_between(table.judged(c), low, high)),
        default=None,
    )
    return BarColumns(first, bar.high, bar.low, bar.close)


def _of_same_side(table: TextTable, close: int, fields: list[int]) -> BarColumns | None:
    """BidClose goes with BidHigh, and `ask c` with `ask h`."""
    by_words = {tuple(words_of(table.label(column))): column for column in fields}
    words = words_of(table.label(close))
    first, high, low = (
        by_words.get(tuple({"close": part, "c": part[0]}.get(word, word) for word in words))
        for part in ("open", "high", "low")
    )
    return None if high is None or low is None or high == close else BarColumns(first, high, low, close)


def _is_running(table: TextTable, bar: BarColumns) -> bool:
    high, low, close = map(table.judged, (bar.high, bar.low, bar.close))
    moved = (np.abs(np.diff(close)) > 0) & (high[1:] > 0) & (low[1:] > 0)
    return bool(moved.sum() >= 10 and max((np.diff(edge)[moved] == 0).mean() for edge in (high, low)) > 0.7)


def _by_numbers(table: TextTable, close: int, fields: list[int]) -> BarColumns | None:
    unknown = [c for c in fields if c != close and role_of(table, c) in (Role.UNKNOWN, Role.BAR)]
    if not 2 <= len(unknown) <= MOST_FIELDS:
        return None
    bar = bar_of({column: table.judged(column) for column in [close, *unknown]})
    if bar is None or close not in bar.inside:
        return None
    return BarColumns(bar.open if bar.close == close else None, bar.high, bar.low, close)
