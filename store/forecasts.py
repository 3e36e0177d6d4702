"""The large reads behind backtests and the report, which take no more than they need."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

import polars as pl

from .changes import forecast_stamps
from .reader import Reader, condition, literal, quoted


def known_forecasts(reader: Reader, columns: Sequence[str], as_of: date | None = None, **filters: Any) -> pl.DataFrame:
    """Return the forecasts up to `as_of`, in order of origin, with only the outcomes that were known by then."""
    where, source = condition(filters), "forecasts"
    if as_of:
        where += f" AND origin <= {literal(as_of)}"
        hidden = (f"if(date <= {literal(as_of)}, {name}, NULL) AS {name}" for name in ("date", "loss"))
        source = f"(SELECT * REPLACE ({', '.join(hidden)}) FROM forecasts)"
    chosen = ", ".join(map(quoted, columns))
    return reader.query(f"SELECT {chosen} FROM {source} WHERE {where} ORDER BY origin, level, horizon, side, model")


def forecast_digests(reader: Reader, series: str | Collection[str] | None = None) -> dict[str, str]:
    """Return for each series a text that changes whenever its forecasts or their outcomes do."""
    return {name: stamps.changed for name, stamps in forecast_stamps(reader, series).items()}


def forecast_sources(reader: Reader, series: str, as_of: date | None = None) -> pl.DataFrame:
    """Return a row for each model, recipe and version that made forecasts of a series, with the origins it covers."""
    return reader.query(f"""
        FROM (
            SELECT model, settings, version, min(origin) AS first, max(origin) AS last,
                count(DISTINCT origin) AS origins, count(DISTINCT origin) FILTER (live) AS live,
                max(stored_at) AS stored_at
            FROM forecasts WHERE {_up_to(series, as_of)} GROUP BY ALL
        ) LEFT JOIN (SELECT settings, recipe FROM recipes) USING (settings)
        ORDER BY model, first, settings, version
    """)


def spaced_fits(reader: Reader, series: str, most: int, as_of: date | None = None) -> pl.DataFrame:
    """Return about `most` evenly spaced refits of each model, side and level, with the last and those that failed."""
    return reader.query(f"""
        SELECT model, side, level, origin, params, converged, count(*) OVER line AS refits
        FROM fits WHERE {_up_to(series, as_of)}
        WINDOW line AS (PARTITION BY model, side, level)
        QUALIFY (row_number() OVER (line ORDER BY origin DESC) - 1) % ((refits - 1) // {most} + 1) = 0 OR NOT converged
        ORDER BY model, side, level, origin
    """)


def _up_to(series: str, as_of: date | None) -> str:
    return condition({"series": series}) + (f" AND origin <= {literal(as_of)}" if as_of else "")
