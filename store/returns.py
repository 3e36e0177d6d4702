"""How far each series' returns reach, and the last of them."""

from collections.abc import Collection, Mapping
from datetime import date, datetime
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


def return_days(
    reader: Reader, series: Collection[str], first: date = date.min, last: date | None = None
) -> dict[str, Days]:
    """Return the days, from `first` to `last`, on which each series has a return."""
    rows = reader.remembered(f"""
        SELECT series, list_sort(list(date)) AS days FROM returns
        WHERE {condition({"series": series})} AND date BETWEEN {literal(first)} AND {literal(last or date.max)}
        GROUP BY series
    """)
    found = {name: days.to_numpy() for name, days in zip(rows["series"], rows["days"], strict=True)}
    return dict.fromkeys(series, np.empty(0, "datetime64[D]")) | found


def days_up_to(reader: Reader, ends: Mapping[str, date], most: int) -> dict[str, Days]:
    """Return the last `most` days on which each series has a return, up to its own end."""
    return {
        name: days[days <= np.datetime64(ends[name])][-most:] for name, days in return_days(reader, ends.keys()).items()
    }
