"""The large reads behind fitting, backtests, monitoring and the report, which take no more than they need."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import polars as pl

from ..schemas.arguments import LINE
from ..schemas.limits import IS_VIOLATION_SQL
from .changes import forecast_stamps
from .reader import Reader, condition, literal, quoted

if TYPE_CHECKING:
    from .writer import Writer

_LINE = ", ".join(LINE)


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


def count_forecasts(reader: Reader, after: Mapping[str, date | None]) -> dict[str, int]:
    """Count each series' forecasts from the origins after its day; with no day, all."""
    counts = reader.query(f"SELECT series, count(*) FROM {_after(after)} GROUP BY series")
    return dict.fromkeys(after, 0) | dict(counts.iter_rows())


def with_no_more_forecasts(reader: Reader, least: Mapping[str, int]) -> list[str]:
    """Of series that have at least so many forecasts, return those that have just so many."""
    others = forecast_stamps(reader).keys() - least.keys()
    # The size of the whole table is known without reading it.
    if len(others) < len(least):
        accounted_for = sum(least.values()) + sum(count_forecasts(reader, dict.fromkeys(others)).values())
        if reader.query("SELECT count(*) FROM forecasts").item() == accounted_for:
            return list(least)
    return [name for name, count in count_forecasts(reader, dict.fromkeys(least)).items() if count == least[name]]


def violations_after(reader: Reader, after: Mapping[str, date | None]) -> pl.DataFrame:
    """Return a row for each line and settings, with its last `origin` and the `days` after its series' day.

    A day has its origin and date, and says whether the outcome is `known`, VaR is missing (`gap`), and it was `hit`.
    """
    return reader.query(f"""
        SELECT {_LINE}, settings, max(origin) AS origin, list({{
            origin: origin, date: date, known: loss IS NOT NULL, gap: var IS NULL,
            hit: coalesce({IS_VIOLATION_SQL}, false)
        }}) AS days
        FROM {_after(after)} GROUP BY ALL
    """)


def forecasts_of_lines(reader: Reader, lines: pl.DataFrame, columns: Sequence[str], day: str) -> pl.DataFrame:
    """Return the forecasts of some lines whose column `day` lies from their `first` to their `last`, in order."""
    scope = f"{_series(set(lines['series']))} AND {condition({name: set(lines[name]) for name in LINE[1:]})}"
    chosen, earliest = ", ".join(map(quoted, columns)), literal(lines["first"].min() or date.max)
    rows = reader.query(f"SELECT {chosen} FROM forecasts WHERE {scope} AND {quoted(day)} >= {earliest}")
    rows = rows.join(lines.select(*LINE, "first", "last"), on=LINE).filter(pl.col(day).is_between("first", "last"))
    return rows.select(columns).sort(*LINE, "origin")


def chain_states(reader: Reader, series: Collection[str], code: str) -> pl.DataFrame:
    """Return the states that this version of the models' code made."""
    where = condition({"series": series, "code": code})
    return reader.query(f"SELECT series, model, side, settings, level, state FROM chain_states WHERE {where}")


def copy_latest(writer: "Writer", ends: pl.DataFrame, afresh: Collection[str]) -> None:
    """Copy these lines' forecasts from these origins to `latest_forecasts`. The series `afresh` lose their others."""
    writer.execute(f"DELETE FROM latest_forecasts WHERE {condition({'series': afresh})}")
    if ends.is_empty():
        return
    same_line = " AND ".join(f"old.{name} = new.{name}" for name in LINE)
    scope = f"{_series(set(ends['series']))} AND origin >= {literal(ends['origin'].min())}"
    with writer.staged(ends):
        writer.execute(f"DELETE FROM latest_forecasts old USING incoming new WHERE {same_line}")
        writer.execute(f"""
            INSERT INTO latest_forecasts BY NAME
            FROM (FROM forecasts WHERE {scope}) SEMI JOIN incoming USING ({_LINE}, origin)
        """)


def _after(days: Mapping[str, date | None]) -> str:
    """Select by series and origin. The earliest day stands by itself too, so that DuckDB skips what is older."""
    distinct = {day or date.min for day in days.values()}
    earliest = min(distinct, default=date.min)
    scope = _series(days) + (f" AND origin > {literal(earliest)}" if earliest > date.min else "")
    if len(distinct) < 2:
        return f"(FROM forecasts WHERE {scope})"
    rows = ", ".join(f"({literal(name)}, {literal(day or date.min)})" for name, day in days.items())
    return f"""(
        FROM (FROM forecasts WHERE {scope}) JOIN (VALUES {rows}) days (series, day) USING (series)
        WHERE origin > day::DATE
    )"""


def _series(names: Collection[str]) -> str:
    reach = f" AND series BETWEEN {literal(min(names))} AND {literal(max(names))}" if names else ""
    return condition({"series": names}) + reach
