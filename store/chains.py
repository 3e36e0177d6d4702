"""What fitting and forecasting ask of the store."""

from collections.abc import Collection

import polars as pl

from .reader import Reader, condition, literal


def chain_states(reader: Reader, series: Collection[str], code: str) -> pl.DataFrame:
    """Return the states that this version of the models' code made."""
    where = condition({"series": series, "code": code})
    return reader.query(f"SELECT series, model, side, settings, level, state FROM chain_states WHERE {where}")


def returns_since(reader: Reader, series: Collection[str], first: object) -> pl.DataFrame:
    where = f"{condition({'series': series})} AND date >= {literal(first)}"
    return reader.query(f"SELECT series, date, ret FROM returns WHERE {where}").sort("series", "date")
