"""What ingestion asks of the store.

Only the functions that write import their tables, which load pandera: commands that read start faster without it.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..schemas.dated import DatedValues
from .reader import Reader, condition, literal, quoted, same
from .writer import Writer

STALE_SOURCE = "stale_source"
# Many series share a value on a day, such as a start at 100, without being the same.
_MOST_ALIKE = 20


def histories(
    reader: Reader, table: str, columns: Sequence[str], series: Sequence[str], since: date = date.min
) -> dict[str, DatedValues]:
    """Return the rows of each of these series that has any, in the order of their days. A null becomes NaN."""
    if not series:
        return {}
    # Numbers leave DuckDB and sort much faster than names.
    with reader.staged(pl.DataFrame({"series": series}).with_row_index("number")):
        rows = reader.query(f"""
            SELECT number, date, {", ".join(map(quoted, columns))}
            FROM (FROM {quoted(table)} WHERE series BETWEEN {literal(min(series))} AND {literal(max(series))})
            JOIN incoming USING (series) WHERE date >= {literal(since)}
        """)
    numbers, days = rows["number"].to_numpy().astype(np.int64), rows["date"].to_numpy()
    order = np.argsort((numbers << 32) + days.view(np.int64), kind="stable")
    days, values = days[order], rows.select(columns).to_numpy().take(order, axis=0)
    ends = np.cumsum(np.bincount(numbers, minlength=len(series))).tolist()
    spans = zip(series, [0, *ends], ends, strict=False)
    return {name: DatedValues(days[start:end], values[start:end]) for name, start, end in spans if end > start}


def first_days(reader: Reader, table: str, series: Sequence[str]) -> dict[str, date]:
    if not series:
        return {}
    scope = f"series BETWEEN {literal(min(series))} AND {literal(max(series))}"
    found = dict(reader.query(f"SELECT series, min(date) FROM {quoted(table)} WHERE {scope} GROUP BY ALL").iter_rows())
    return {name: found[name] for name in series if name in found}


def original_prices(reader: Reader, prices: Mapping[str, DatedValues]) -> dict[str, NDArray[np.float64]]:
    """Return the price that was first stored for each day, for the series in which any has changed since.

    The `prices` are those from one day on.
    """
    if not prices:
        return {}
    scope, since = condition({"series": prices.keys()}), min(days[0] for days, _ in prices.values()).item()
    changes = reader.query(f"""
        SELECT series, start, "end", factor, stored_at FROM rescalings WHERE {scope}
    """)
    originals = {name: prices[name][1][:, 0].copy() for name in changes["series"].unique()}
    if originals:
        stamps = histories(reader, "prices", ["stored_at"], list(originals), since)
        for name, start, end, factor, at in changes.iter_rows():
            days, stored_at = stamps[name]
            reached = (days >= np.datetime64(start)) & (days <= np.datetime64(end))
            originals[name][reached & (stored_at[:, 0] < np.datetime64(at))] /= factor
    revised = reader.query(f"""
        SELECT series, date, arg_min(close, stored_at) AS close FROM price_revisions
        WHERE {scope} AND date >= {literal(since)} GROUP BY ALL
    """)
    for (name,), rows in revised.group_by("series"):
        days, closes = prices[name]
        own = originals.setdefault(name, closes[:, 0].copy())
        # A day that was withdrawn has revisions and no price.
        _, stored, first = np.intersect1d(days, rows["date"].to_numpy(), assume_unique=True, return_indices=True)
        own[stored] = rows["close"].to_numpy()[first]
    return originals


def rescale(writer: Writer, rescalings: pl.DataFrame, but: pl.DataFrame) -> None:
    """Multiply spans of stored prices by their factors. `but` has the series and dates to leave as they are."""
    from ..schemas.tables.prices import Rescalings

    writer.append(Rescalings, rescalings)
    spared = but.group_by("series").agg(spared="date")
    with writer.staged(rescalings.join(spared, on="series", how="left")):
        writer.execute("""
            UPDATE prices old SET close = close * factor FROM incoming new
            WHERE old.series = new.series AND old.date BETWEEN new.start AND new."end"
                AND NOT coalesce(list_contains(spared, old.date), false)
        """)


def withdraw_days(writer: Writer, tables: Sequence[str], days: pl.DataFrame) -> None:
    """Move the rows of these series and dates to each table's revisions."""
    if days.height:
        with writer.staged(days):
            for table in tables:
                writer.withdraw(
                    table, "EXISTS (FROM incoming new WHERE new.series = old.series AND new.date = old.date)"
                )


def write_ranges(writer: Writer, offsets: pl.DataFrame, withdrawn: pl.DataFrame) -> None:
    """Store ranges that are given from the day's own close. Adding the stored return keeps the two in step."""
    from ..schemas.tables.prices import Ranges

    withdraw_days(writer, ["ranges"], withdrawn)
    if offsets.height:
        with writer.staged(offsets):
            ranges = writer.query(f"""
                SELECT series, date, open + ret AS open, high + ret AS high, low + ret AS low
                FROM incoming JOIN (FROM returns WHERE date >= {literal(offsets["date"].min())}) USING (series, date)
            """)
        writer.upsert(Ranges, ranges.sort("series", "date"))


def replace_events(writer: Writer, events: pl.DataFrame) -> None:
    """Make these the stored events. Those that are gone move to the revisions, and the others keep their stamps."""
    from ..schemas.tables.prices import CalendarEvents

    columns = list(CalendarEvents.dtypes())
    with writer.staged(CalendarEvents.checked(events)):
        writer.withdraw("events", f"NOT EXISTS (FROM incoming new WHERE {same(columns)})")
    writer.append(CalendarEvents, events.join(writer.rows("events", columns), columns, "anti", nulls_equal=True))


def equal_values(
    reader: Reader, table: str, column: str, probes: pl.DataFrame, turns: Mapping[str, int]
) -> list[tuple[str, str]]:
    """Pair the series of some rows (series, date, value) with stored ones that have three of their values.

    Of the series in `turns`, only one with an earlier turn counts as stored.
    """
    distinctive = probes.filter(pl.len().over("date", "value") <= _MOST_ALIKE).unique(["series", "value"], keep="first")
    with reader.staged(distinctive):
        pairs = reader.query(f"""
            SELECT new.series, old.series AS twin FROM incoming new
            JOIN {quoted(table)} old ON old.date = new.date AND old.{quoted(column)} = new.value
            WHERE old.series != new.series GROUP BY ALL HAVING count(*) >= 3 ORDER BY ALL
        """)
    return [(series, twin) for series, twin in pairs.iter_rows() if turns.get(twin, -1) < turns[series]]


def record_issues(writer: Writer, issues: pl.DataFrame) -> set[tuple[str, str]]:
    """Store the issues that are not there yet, and return the series and message of each."""
    from ..schemas.tables.prices import DataIssues

    known = writer.rows("data_issues", series=issues["series"].unique().to_list())
    new = issues.join(known, on=[*DataIssues.__key__, "severity"], how="anti", nulls_equal=True)
    if new.height:
        writer.upsert(DataIssues, new)
    return set(new.select("series", "message").iter_rows())


def close_issues(writer: Writer, **filters: Any) -> None:
    """Keep errors that no longer hold anything back, as notes."""
    writer.execute(f"UPDATE data_issues SET severity = 'note' WHERE severity = 'error' AND {condition(filters)}")


def stale_sources(reader: Reader) -> set[str]:
    return set(reader.rows("data_issues", ["source"], kind=STALE_SOURCE, severity="error")["source"])


def record_files(writer: Writer, files: set[tuple[str, str]], rows: pl.DataFrame) -> None:
    """Note which series these sources and files fed. An empty digest has a file read again by the next run."""
    from ..schemas.tables.prices import IngestedFiles

    with writer.staged(rows):
        writer.execute("""
            UPDATE data_issues old SET severity = 'note'
            WHERE severity = 'error' AND EXISTS (FROM incoming new WHERE new.series = old.series AND file = old.source)
        """)
    keys = pl.DataFrame(list(files), dict.fromkeys(("source", "file"), pl.String), orient="row")
    with writer.staged(keys):
        noted = writer.query(f"SELECT {', '.join(rows.columns)} FROM ingested SEMI JOIN incoming USING (source, file)")
        if set(noted.iter_rows()) == set(rows.iter_rows()):
            return
        writer.execute("DELETE FROM ingested WHERE (source, file) IN (SELECT (source, file) FROM incoming)")
    writer.append(IngestedFiles, rows)


def feeding_files(reader: Reader, series: Sequence[str]) -> dict[str, dict[str, str]]:
    """Return, for each of these series, the files that have fed it, each with its digest."""
    files: dict[str, dict[str, str]] = {}
    for name, file, digest in reader.rows("ingested", ["series", "file", "digest"], series=series).iter_rows():
        files.setdefault(name, {})[file] = digest
    return files


def known_files(reader: Reader) -> list[tuple[str, str, bool]]:
    """Return the files that are stored in full: none of their series has since been purged.

    Each comes with its digest, and with whether no other file feeds any of its series.
    """
    return reader.query("""
        SELECT file, digest, max(feeds) = 1 FROM (SELECT *, count(*) OVER (PARTITION BY series) AS feeds FROM ingested)
        GROUP BY file, digest HAVING count(*) = max(series_count)
    """).rows()
