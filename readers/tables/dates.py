"""Reading a whole column of dates."""

import re
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import polars as pl

from ...schemas.errors import InputError
from .numbers import Where
from .spellings import (
    CLOCK,
    DAY_FIRST,
    DOTTED_CLOCK,
    MONTH_FIRST,
    MONTHS,
    ORDERS,
    ROC,
    YEAR_FIRST,
    formatted,
    is_counted_date,
    readings,
)

_ISO = r"^(?:1[6-9]|2[0-2])\d\d-\d\d-\d\d(?:$|[T ]\d\d:)"
_FORMATS = {DAY_FIRST: "%d/%m/%Y", MONTH_FIRST: "%m/%d/%Y", YEAR_FIRST: "%y/%m/%d"}
_SERIAL_OF_1970 = 25_569
_DAY_SECONDS = 86_400


@dataclass(frozen=True)
class Dates:
    days: pl.Series
    """Null where a cell is no date."""
    spelling: str
    seconds: pl.Series | None = None
    """The time of day, for dates that are numbers."""
    may_be_early: bool = False
    """The times are midnight in a zone where the next day has begun, and nothing shows which day is meant."""


def parse_dates(text: pl.Series, where: Where, date_format: str | None = None) -> Dates:
    """Read each cell as its local day. Day-first or month-first is decided from the whole column, or refused.

    >>> parse_dates(pl.Series(["12/01/21", "13/01/21"]), str, "%d/%m/%y").days.cast(str).to_list()
    ['2021-01-12', '2021-01-13']
    """
    if not date_format and text.str.contains(_ISO).all():
        return Dates(text.str.head(10).str.to_date("%Y-%m-%d", strict=False), YEAR_FIRST)
    start = text.drop_nulls().head(500).to_list()
    counted = sum(map(is_counted_date, start))
    if counted > len(start) / 2 and sum(bool(readings(cell)) for cell in start) < 0.8 * counted and not date_format:
        return _counted(text)
    text = _with_colons(text) if any(" " in cell for cell in start) else text
    bare = text.str.replace(CLOCK, " ").str.strip_chars() if any(":" in cell for cell in start) else text
    if bare.str.contains(":", literal=True).any():
        bare = bare.str.replace(CLOCK, " ").str.strip_chars()
    bare = bare.str.replace(r"^(\d{8})[T ]?\d{4}(?:\d\d)?Z?$", "${1}") if not date_format else bare
    spellings = bare.drop_nulls().unique(maintain_order=True).to_list()
    # Once Taiwan's year 100 shows, the 99 before it is no 1999.
    if not date_format and any(re.match(r"1\d\d(\D|\d{4}$)", cell) and readings(cell) for cell in spellings):
        date_format = ROC if all(formatted(cell, ROC) for cell in spellings if readings(cell)) else None
    if date_format:
        spelling, days = date_format, {cell: _in_format(cell, date_format) for cell in spellings}
    else:
        spelling = _order(spellings, bare, where)
        days = {cell: readings(cell).get(spelling) for cell in spellings}
        _refuse_half_converted(days, bare, where)
    known = pl.Series(list(days.values()), dtype=pl.Date)
    return Dates(bare.replace_strict(pl.Series(spellings, dtype=pl.String), known, default=None), spelling)


def seconds_of_day(text: pl.Series) -> pl.Series:
    """Return the time in each cell, written as 16:30, 4:30 PM or 163000; null where there is none."""
    clocks = _with_colons(text).str.replace(r"^.*?((?:[上下]午|午[前後]|오[전후])?\s*\d?\d:\d\d)", "${1}")
    distinct = clocks.drop_nulls().unique()
    padded = distinct.str.replace(r"^(\d{8})[T ]?(\d{4})$", "${2}00").str.replace(r"^\d{8}[T ]?(\d{6})Z?$", "${1}")
    padded = padded.str.zfill(6).str.replace(r"^(\d\d)(\d\d)(\d\d)$", "${1}:${2}:${3}")
    parts = padded.str.extract_groups(r"(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?").struct.unnest().cast(pl.Float64)
    hour, minute, second = parts.get_columns()
    late, early = (
        distinct.str.contains(r"(?i)\d\s*p\.?m|下午|午後|오후"),
        distinct.str.contains(r"(?i)\d\s*a\.?m|上午|午前|오전"),
    )
    hour = (hour % 12 + 12 * late.cast(pl.Float64)).zip_with(late | early, hour)
    return clocks.replace_strict(distinct, 3600 * hour + 60 * minute + second.fill_null(0), default=None)


def _with_colons(text: pl.Series) -> pl.Series:
    return text.str.replace(DOTTED_CLOCK, "${1} ${2}:${3}")


def _in_format(cell: str, date_format: str) -> date | None:
    # A workbook's real dates arrive as ISO text, whatever the format in which the sheet shows them.
    is_iso = cell[4:5] == "-" and not date_format.startswith("%Y-")
    return formatted(cell, date_format) or (readings(cell).get(YEAR_FIRST) if is_iso else None)


def _counted(text: pl.Series) -> Dates:
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_nan(None)
    size = numbers.abs().drop_nulls().sort()
    typical = size[size.len() // 2]
    if typical < 1e5:
        seconds, spelling = ((numbers - _SERIAL_OF_1970) * _DAY_SECONDS).round(), "spreadsheet serials"
        possible = numbers.is_between(367, 100_000)
    else:
        seconds = numbers / next((unit for unit in (1, 1e3, 1e6) if typical < 1e10 * unit), 1e9)
        # A vendor may change its unit within a file. Small stamps are truly of 1970 only beside others of the 1970s.
        if not seconds.abs().is_between(1e7, 3e8).any():
            for unit in (1, 1e3, 1e6, 1e9):
                seconds = (numbers / unit).zip_with((numbers / unit).is_between(3e8, 1e10).fill_null(False), seconds)
        spelling, possible = "Unix times, in UTC", seconds.abs() < 1e10
    seconds = seconds.set(~possible.fill_null(False), None)
    return Dates((seconds // _DAY_SECONDS).cast(pl.Int32).cast(pl.Date), spelling, seconds % _DAY_SECONDS)


def _order(spellings: list[str], cells: pl.Series, where: Where) -> str:
    possible = [readings(cell) for cell in spellings]
    read = {order: [days[order] for days in possible if order in days] for order in (YEAR_FIRST, *ORDERS, MONTHS)}
    most = max(map(len, read.values()))
    best = [order for order, days in read.items() if len(days) == most]
    if MONTHS in best or all(read[order] == read[best[0]] for order in best):
        return MONTHS if MONTHS in best else best[0]
    if YEAR_FIRST in best:
        # Days read as years leap about, where the true reading moves a day at a time.
        path = {order: sum(abs((b - a).days) for a, b in pairwise(read[order])) for order in best}
        rivals = [order for order in best if order != YEAR_FIRST]
        is_named = any(letter.isalpha() for letter in spellings[0])
        if 5 * path[YEAR_FIRST] < min(path[order] for order in rivals):
            return YEAR_FIRST
        if is_named or 5 * min(path[order] for order in rivals) < path[YEAR_FIRST]:
            best = rivals
    for cell, days in zip(spellings, possible, strict=True):
        if len({days.get(order) for order in best}) > 1:
            options = " or ".join(f"{days[order]} ({order})" for order in best if order in days)
            formats = " or ".join(_format_like(cell, order) for order in best)
            raise InputError(
                f"{where(cells.index_of(cell) or 0)}: {cell!r} may be {options}, and the other dates do not settle it. "
                f"Give --date-format {formats}."
            )
    return best[0]


def _format_like(cell: str, order: str) -> str:
    separator = next((letter for letter in cell if not letter.isdigit()), "")
    pattern = _FORMATS[order].replace("/", separator)
    return pattern if cell[-4:].isdigit() and len(cell) > 6 else pattern.replace("%Y", "%y")


def _refuse_half_converted(days: dict[str, date | None], cells: pl.Series, where: Where) -> None:
    """A spreadsheet in another locale makes swapped dates of the days up to the 12th, and leaves the rest as text."""
    known = {cell: day for cell, day in days.items() if day}
    converted = {cell for cell in known if cell[:4].isdigit() and not cell[4:5].isdigit()}
    if not 0 < len(converted) < len(known) or any(
        (day.day <= 12) != (cell in converted) for cell, day in known.items()
    ):
        return
    if list(known.values()) not in (sorted(known.values()), sorted(known.values(), reverse=True)):
        cell = next(cell for cell in known if cell in converted)
        raise InputError(
            f"{where(cells.index_of(cell) or 0)}: a spreadsheet has swapped day and month in {cell!r} and the "
            "other dates up to the 12th, and left the rest as text. Use the file as it was downloaded."
        )
