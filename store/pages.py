"""The reads behind the report. Each takes a batch of series."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from ..schemas.arguments import TRACK
from .forecasts import forecasts_as_of
from .reader import Reader, condition, literal, quoted


def track_counts(reader: Reader, series: Collection[str]) -> dict[str, int]:
    """Count each series' backtested tracks."""
    where = condition({"series": series, "test": "traffic_light", "period": "all"})
    return dict(reader.query(f"SELECT series, count(*) FROM backtests WHERE {where} GROUP BY series").iter_rows())


def unsorted_rows(
    reader: Reader, table: str, columns: Sequence[str], day: str | None = None, cut: date | None = None, **filters: Any
) -> pl.DataFrame:
    """Return the rows that match the filters, without those whose `day` is after `cut`."""
    where = condition(filters) + (f" AND coalesce({quoted(day)} <= {literal(cut)}, true)" if day and cut else "")
    return reader.query(f"SELECT {_listed(columns)} FROM {quoted(table)} WHERE {where}")


def forecasts_since(
    reader: Reader, columns: Sequence[str], starts: Mapping[tuple[Any, ...], date], cut: date | None = None
) -> pl.DataFrame:
    """Return the forecasts of each key of `starts` from its first origin on, as they stood on `cut`.

    Either every key is (series,), or every key is a track's labels.
    """
    source = forecasts_as_of(cut)
    if not starts:
        return reader.query(f"SELECT {_listed(columns)} FROM {source} LIMIT 0")
    keys = dict(zip(TRACK, map(set, zip(*starts, strict=True)), strict=False))
    # Naming the values and the first day lets DuckDB skip the rest of a large table.
    narrowed = f"FROM {source} WHERE {condition(keys)} AND origin >= {literal(min(starts.values()))}"
    if len(keys) == 1 and len(set(starts.values())) == 1:
        return reader.query(f"SELECT {_listed(columns)} {narrowed}")
    values = ", ".join(f"({', '.join(map(literal, key))}, {literal(day)}::DATE)" for key, day in starts.items())
    return reader.query(f"""
        SELECT {_listed(columns)}
        FROM ({narrowed}) JOIN (VALUES {values}) starts({_listed(keys)}, since) USING ({_listed(keys)})
        WHERE origin >= since
    """)


def forecast_sources(reader: Reader, series: Collection[str], cut: date | None = None) -> pl.DataFrame:
    """Return a row for each series, model, recipe and version that made forecasts, with the origins it covers."""
    return reader.query(f"""
        FROM (
            SELECT series, model, settings, version, min(origin) AS first, max(origin) AS last,
                count(*) AS origins, count(*) FILTER (live) AS live
            FROM (
                SELECT series, model, settings, version, origin, bool_or(live) AS live
                FROM {forecasts_as_of(cut)} WHERE {condition({"series": series})} GROUP BY ALL
            ) GROUP BY ALL
        ) LEFT JOIN (SELECT settings, recipe FROM recipes) USING (settings)
        ORDER BY series, model, first, settings, version
    """)


def spaced_fits(reader: Reader, series: Collection[str], most: int, cut: date | None = None) -> pl.DataFrame:
    """Return about `most` evenly spaced refits of each model, side and level, with the last and those that failed."""
    chain = ("series", "model", "side", "level")
    fits = unsorted_rows(reader, "fits", (*chain, "origin", "params", "converged"), "origin", cut, series=series)
    fits = fits.sort(*chain, "origin").with_columns(refits=pl.len().over(chain).cast(pl.Int64))
    later = pl.col("refits") - 1 - pl.int_range(pl.len()).over(chain)
    return fits.filter((later % ((pl.col("refits") - 1) // most + 1) == 0) | ~pl.col("converged"))


def _listed(columns: Collection[str]) -> str:
    return ", ".join(map(quoted, columns))
