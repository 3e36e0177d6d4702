"""The large reads behind fitting, backtests, monitoring and the report, which take no more than they need."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import polars as pl

from ..schemas.arguments import TRACK
from .reader import Reader, condition, literal, quoted


def known_forecasts(reader: Reader, columns: Sequence[str], as_of: date | None = None, **filters: Any) -> pl.DataFrame:
    """Return the forecasts up to `as_of`, in order of origin, with only the outcomes that were known by then."""
    return reader.query(f"""
        SELECT {", ".join(map(quoted, columns))} FROM {forecasts_as_of(as_of)} WHERE {condition(filters)}
        ORDER BY origin, level, horizon, side, model
    """)


def forecasts_as_of(day: date | None) -> str:
    """Return SQL for the table as it stood on a day: without later origins, and with later outcomes unknown."""
    if not day:
        return "forecasts"
    hidden = (f"if(date <= {literal(day)}, {name}, NULL) AS {name}" for name in ("date", "loss"))
    return f"(SELECT * REPLACE ({', '.join(hidden)}) FROM forecasts WHERE origin <= {literal(day)})"


def forecasts_of_tracks(reader: Reader, tracks: pl.DataFrame, columns: Sequence[str], day: str) -> pl.DataFrame:
    """Return each track's forecasts whose column `day` is between that track's `first` and `last`, in order."""
    scope = f"{series_scope(set(tracks['series']))} AND {condition({name: set(tracks[name]) for name in TRACK[1:]})}"
    chosen, earliest = ", ".join(map(quoted, columns)), literal(tracks["first"].min() or date.max)
    rows = reader.query(f"SELECT {chosen} FROM forecasts WHERE {scope} AND {quoted(day)} >= {earliest}")
    rows = rows.join(tracks.select(*TRACK, "first", "last"), on=TRACK).filter(pl.col(day).is_between("first", "last"))
    return rows.select(columns).sort(*TRACK, "origin")


def chain_states(reader: Reader, series: Collection[str], code: str) -> pl.DataFrame:
    """Return the states that this version of the models' code made."""
    where = condition({"series": series, "code": code})
    return reader.query(f"SELECT series, model, side, settings, level, state FROM chain_states WHERE {where}")


def series_scope(names: Collection[str]) -> str:
    """Return SQL that selects these series. Naming their range too lets DuckDB skip the rest of a large table."""
    reach = f" AND series BETWEEN {literal(min(names))} AND {literal(max(names))}" if names else ""
    return condition({"series": names}) + reach
