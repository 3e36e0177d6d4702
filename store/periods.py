"""Selecting stored rows by period."""

from datetime import date

import polars as pl

from ..models.calendar import next_days
from ..schemas.errors import InputError


def within_period(rows: pl.DataFrame, returns: pl.DataFrame, start: date | None, end: date | None) -> pl.DataFrame:
    """Select rows by their date; those with an origin, by the first day after it."""
    if "origin" in rows.columns:
        day = pl.col("date").map_batches(lambda own: pl.Series(next_days(own.to_numpy())), pl.Date).over("series")
        following = returns.select("series", origin="date", day=day)
        days = rows.join(following, on=["series", "origin"], how="left", maintain_order="left")["day"]
    elif "date" in rows.columns:
        days = rows["date"]
    else:
        raise InputError("That table has no dates. Leave out --start and --end.")
    return rows.filter(days.is_between(start or date.min, end or date.max))
