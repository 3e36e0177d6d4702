"""How far each series' returns reach, and the last of them."""

from collections.abc import Collection, Mapping
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from ..models.arrays import Days
from .reader import Reader, condition, literal


class Extent(NamedTuple):
    """How many returns a series has, from when to when, and when they last changed."""

    days: int = 0
    first: date = date.min
    last: date = date.min
    changed: datetime | None = None


def return_extents(reader: Reader, as_of: date | None = None) -> dict[str, Extent]:
    rows = reader.remembered(f"""
        SELECT series, count(*), min(date), max(date), max(stored_at) FROM returns
        WHERE {f"date <= {literal(as_of)}" if as_of else "true"} GROUP BY series
    """)
    return {name: Extent(*extent) for name, *extent in rows.iter_rows()}


def last_return_days(reader: Reader, series: Collection[str], as_of: date | None = None) -> dict[str, date]:
    """Return the day of each series' last return up to `as_of`."""
    extents = return_extents(reader, as_of)
    return {name: extents[name].last for name in sorted(series) if name in extents}


def returns_since(reader: Reader, series: Collection[str], first: object) -> pl.DataFrame:
    where = f"{condition({'series': series})} AND date >= {literal(first)}"
    return reader.query(f"SELECT series, date, ret FROM returns WHERE {where}").sort("series", "date")


def days_up_to(reader: Reader, ends: Mapping[str, date], most: int) -> dict[str, Days]:
    """Return the last few days on which each series has a return, up to its own end."""
    extents = return_extents(reader) if ends else {}
    lasts = {name: min(ends[name], extents[name].last) for name in sorted(ends) if name in extents}
    # Most series have these days close together, which spares reading the rest.
    reach = timedelta(days=2 * most)
    since = max(min(lasts.values(), default=date.min), date.min + reach) - reach
    days = dict.fromkeys(ends, np.empty(0, "datetime64[D]")) | _days(reader, lasts, most, since)
    sparse = {name: last for name, last in lasts.items() if days[name].size < most and extents[name].first < since}
    return days | _days(reader, sparse, most, date.min)


def _days(reader: Reader, ends: Mapping[str, date], most: int, since: date) -> dict[str, Days]:
    if not ends:
        return {}
    rows = ", ".join(f"({literal(name)}, {literal(day)})" for name, day in ends.items())
    found = reader.remembered(f"""
        SELECT series, list_sort(max(date, {most})) AS days
        FROM (FROM returns WHERE date >= {literal(since)}) JOIN (VALUES {rows}) ends (series, day) USING (series)
        WHERE date <= day::DATE GROUP BY series
    """)
    days = np.split(found["days"].explode().to_numpy(), found["days"].list.len().cum_sum().to_list())
    return dict(zip(found["series"], days, strict=False))
