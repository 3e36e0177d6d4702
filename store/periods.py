"""Selecting stored rows by period."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from ..models.calendar import next_days
from ..schemas.errors import InputError


def within_period(
    rows: pl.DataFrame,
    returns: pl.DataFrame,
    start: date | None,
    end: date | None,
    calendars: Mapping[str, str] | None = None,
) -> pl.DataFrame:
    """Select rows by their date; those with an origin, by the first day after it.

    `calendars` matter only to a series' last origin, which has no outcome yet.
    """
    calendars = calendars or {}
    if "origin" in rows.columns:
        parts = [
            own.select("series", origin="date", day=next_days(own["date"].to_numpy(), calendars.get(own["series"][0])))
            for own in returns.partition_by("series")
        ]
        following = pl.concat(parts or [returns.select("series", origin="date", day="date")])
        days = rows.join(following, on=["series", "origin"], how="left", maintain_order="left")["day"]
    elif "date" in rows.columns:
        days = rows["date"]
    else:
        raise InputError("That table has no dates. Leave out --start and --end.")
    return rows.filter(days.is_between(start or date.min, end or date.max))
