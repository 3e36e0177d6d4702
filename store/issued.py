"""The forecasts as they were issued on the day, before any revision."""

from typing import Any

import polars as pl

from .reader import Reader, condition

_KEPT = "series, model, side, level, horizon, origin, loss_days, var, es, settings, stored_at"


def issued_forecasts(reader: Reader, **filters: Any) -> pl.DataFrame:
    """Return the first live forecast from each origin, even if it was later replaced. The rows have no outcomes.

    Between a track's first and last, an origin with no live forecast gets a row whose VaR is null.
    """
    where = f"live AND {condition(filters)}"
    return reader.query(f"""
        WITH issued AS (
            FROM (
                SELECT {_KEPT} FROM forecasts WHERE {where}
                UNION ALL SELECT {_KEPT} FROM forecast_revisions WHERE {where}
            )
            QUALIFY row_number() OVER (
                PARTITION BY series, model, side, level, horizon, origin ORDER BY var IS NULL, stored_at
            ) = 1
        ), lines AS (
            SELECT series, model, side, level, horizon, loss_days, min(origin) AS first, max(origin) AS last
            FROM issued GROUP BY ALL
        ), due AS (
            SELECT lines.* EXCLUDE (first, last), returns.date AS origin
            FROM lines JOIN returns ON returns.series = lines.series AND returns.date BETWEEN first AND last
        )
        SELECT * EXCLUDE (stored_at)
        FROM due LEFT JOIN issued USING (series, model, side, level, horizon, loss_days, origin)
        ORDER BY series, model, side, level, horizon, origin
    """)


def first_stored(reader: Reader, table: str, **filters: Any) -> pl.DataFrame:
    """Return each origin's first row in `forecasts`, `book_forecasts` or `book_limits`, even if it was replaced.

    The filters must leave one track. A series' live forecast goes before one that was backfilled.
    """
    where, revisions = condition(filters), f"{table.removesuffix('s')}_revisions"
    key = 'origin, "limit"' if table == "book_limits" else "origin"
    order = "NOT live, var IS NULL, stored_at" if table == "forecasts" else "stored_at"
    return reader.query(f"""
        FROM (FROM {table} WHERE {where} UNION ALL BY NAME FROM {revisions} WHERE {where})
        QUALIFY row_number() OVER (PARTITION BY {key} ORDER BY {order}) = 1 ORDER BY {key}
    """)
