"""A small summary of `forecasts`, which spares an evening from reading that table whole.

For each track, `outcome_spans` has the origins whose outcomes are known, `violation_origins` those of its violations,
and `latest_forecasts` a copy of its last forecast.
"""

from collections.abc import Collection
from datetime import date

import polars as pl

from ..schemas.arguments import TRACK
from ..schemas.limits import IS_VIOLATION_SQL
from .forecasts import series_scope
from .reader import Reader, condition, literal, same
from .writer import Writer

_TRACK = ", ".join(TRACK)


def update_summary(writer: Writer, series: Collection[str], restated: Collection[str]) -> None:
    """Add the series' new forecasts and outcomes to the summary. That of the `restated` series is made afresh."""
    for table in ("outcome_spans", "violation_origins", "latest_forecasts"):
        writer.execute(f"DELETE FROM {table} WHERE {condition({'series': restated})}")
    scope = series_scope(series)
    # Unless it restates, a write adds only origins and outcomes from this day on. A constant lets DuckDB skip the rest.
    ends = dict(writer.query(f"SELECT series, max(until) FROM outcome_spans WHERE {scope} GROUP BY ALL").iter_rows())
    since = literal(min(ends.get(name, date.min) for name in series))
    writer.execute(f"""
        CREATE TEMPORARY TABLE added AS
        SELECT {_TRACK}, origin, loss IS NOT NULL AS known, {IS_VIOLATION_SQL} AS violated,
            if(var IS NULL, NULL, settings) AS settings
        FROM (
            FROM forecasts WHERE {scope} AND origin >= {since}
            UNION ALL FROM forecasts WHERE {scope} AND origin < {since} AND date >= {since}
        )
        LEFT JOIN (SELECT {_TRACK}, max(until) AS until FROM outcome_spans WHERE {scope} GROUP BY ALL) USING ({_TRACK})
        WHERE coalesce(origin >= until, true)
    """)
    if first := writer.query("SELECT min(origin) FROM added").item():
        writer.execute(f"INSERT INTO violation_origins SELECT {_TRACK}, origin FROM added WHERE violated")
        _extend_spans(writer, scope, literal(first))
        _copy_latest(writer, scope)
    writer.execute("DROP TABLE added")


def read_summary(reader: Reader, series: Collection[str]) -> pl.DataFrame:
    """Return a row for each track, with its `spans` (first, until, settings) in order, and its violations' `origins`.

    Days are counted from 1970.
    """
    scope = series_scope(series)
    span = "{first: first - DATE '1970-01-01', until: until - DATE '1970-01-01', settings: settings}"
    return reader.query(f"""
        SELECT {_TRACK}, coalesce(list_sort(spans), []) AS spans, coalesce(origins, []) AS origins
        FROM (FROM latest_forecasts WHERE {scope})
        LEFT JOIN (SELECT {_TRACK}, list({span}) AS spans FROM outcome_spans WHERE {scope} GROUP BY ALL)
            USING ({_TRACK})
        LEFT JOIN (SELECT {_TRACK}, list(origin) AS origins FROM violation_origins WHERE {scope} GROUP BY ALL)
            USING ({_TRACK})
        ORDER BY {_TRACK}
    """)


def _extend_spans(writer: Writer, scope: str, first: str) -> None:
    """Make spans of the added outcomes, and join the spans that touch and have the same settings.

    Outcomes that leave out no day are one span, which spares sorting them. Each of the others is a span of one origin.
    """
    spans = writer.query(f"""
        WITH days AS (
            SELECT series, date AS origin, lead(date) OVER own AS until, row_number() OVER own AS place
            FROM returns WHERE {scope} AND date >= {first} WINDOW own AS (PARTITION BY series ORDER BY date)
        ), extents AS (
            SELECT * EXCLUDE (size), coalesce(size = last_place - first_place + 1, false) AS unbroken
            FROM (
                SELECT {_TRACK}, settings, min(origin) AS first, max(origin) AS last, count(*) AS size
                FROM added WHERE known GROUP BY ALL
            )
            LEFT JOIN (SELECT series, origin AS first, place AS first_place FROM days) USING (series, first)
            LEFT JOIN (SELECT series, origin AS last, place AS last_place, until FROM days) USING (series, last)
        ), pieces AS (
            FROM outcome_spans WHERE {scope}
            UNION ALL SELECT {_TRACK}, settings, first, until FROM extents WHERE unbroken
            UNION ALL SELECT {_TRACK}, settings, origin, until FROM (
                FROM added new SEMI JOIN (FROM extents WHERE NOT unbroken) old ON {same((*TRACK, "settings"))}
            ) JOIN days USING (series, origin) WHERE known
        ), edges AS (
            SELECT *, first IS DISTINCT FROM lag(until) OVER alike AS opens,
                until IS DISTINCT FROM lead(first) OVER alike AS closes
            FROM pieces WINDOW alike AS (PARTITION BY {_TRACK}, settings ORDER BY first) QUALIFY opens OR closes
        )
        SELECT {_TRACK}, settings, first,
            if(closes, until, lead(until) OVER (PARTITION BY {_TRACK} ORDER BY first)) AS until
        FROM edges QUALIFY opens
    """)
    with writer.staged(spans):
        writer.execute(f"DELETE FROM outcome_spans WHERE {scope}; INSERT INTO outcome_spans FROM incoming")


def _copy_latest(writer: Writer, scope: str) -> None:
    ends = f"(SELECT {_TRACK}, max(origin) AS origin FROM added GROUP BY ALL)"
    first = literal(writer.query(f"SELECT min(origin) FROM {ends}").item())
    # An earlier forecast may get its outcome while the last one, which is then not among those added, still waits.
    writer.execute(
        f"DELETE FROM latest_forecasts old USING {ends} new WHERE {same(TRACK)} AND old.origin <= new.origin"
    )
    writer.execute(f"""
        INSERT INTO latest_forecasts BY NAME
        FROM (FROM forecasts WHERE {scope} AND origin >= {first})
        SEMI JOIN (FROM {ends} ANTI JOIN latest_forecasts USING ({_TRACK})) USING ({_TRACK}, origin)
    """)
