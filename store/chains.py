"""What fitting and forecasting ask of the store."""

from collections.abc import Collection
from datetime import date

import polars as pl

from .reader import Reader, condition, literal


def history_sizes(reader: Reader, as_of: date | None) -> dict[str, int]:
    """Count each series' returns up to a day."""
    where = f"WHERE date <= {literal(as_of)}" if as_of else ""
    return dict(reader.query(f"SELECT series, count(*) FROM returns {where} GROUP BY series").iter_rows())


def chain_states(reader: Reader, series: Collection[str], code: str) -> pl.DataFrame:
    """Return the states that this version of the models' code made."""
    where = condition({"series": series, "code": code})
    return reader.query(f"SELECT series, model, side, settings, level, state FROM chain_states WHERE {where}")


def returns_since(reader: Reader, series: Collection[str], first: object) -> pl.DataFrame:
    where = f"{condition({'series': series})} AND date >= {literal(first)}"
    return reader.query(f"SELECT series, date, ret FROM returns WHERE {where}").sort("series", "date")
