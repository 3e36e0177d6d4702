"""What ingestion asks of the store."""

from collections.abc import Collection
from typing import Any

import polars as pl

from ..schemas.tables.prices import DataIssues, IngestedFiles
from .reader import Reader, condition, literal, quoted
from .writer import Writer

STALE_SOURCE = "stale_source"
# Beyond this many rows, 200 of their days are compared.
_ROWS_COMPARED = 50_000


def present(reader: Reader, table: str, series: Collection[str]) -> set[str]:
    return set(
        reader.query(f"SELECT DISTINCT series FROM {quoted(table)} WHERE {condition({'series': series})}")["series"]
    )


def prices(reader: Reader, series: Collection[str]) -> pl.DataFrame:
    """Return series, date, value and `original`, the price that was first stored for that day."""
    scope = condition({"series": series})
    return reader.query(f"""
        SELECT series, date, close AS value, coalesce(original, close) AS original
        FROM (FROM prices WHERE {scope}) LEFT JOIN (
            SELECT series, date, arg_min(close, stored_at) AS original FROM price_revisions WHERE {scope} GROUP BY ALL
        ) USING (series, date)
    """).sort("series", "date")


def twins(reader: Reader, rows: pl.DataFrame, table: str) -> list[tuple[str, str]]:
    """Pair each series of the rows (series, date, value) with a stored one that has the same values on shared days."""
    if reader.query(f"SELECT series FROM {quoted(table)} LIMIT 1").is_empty():
        return []
    days = rows["date"].unique().sort()
    if rows.height > _ROWS_COMPARED:
        days = days.gather_every(days.len() // 200 + 1)
    span = f"date BETWEEN {literal(days[0])} AND {literal(days[-1])}"
    chosen = condition({"date": days.to_list()}) if days.len() <= 200 else span
    value = "close" if table == "prices" else "ret"
    stored = reader.query(f"SELECT series AS twin, date, {value} AS value FROM {quoted(table)} WHERE {chosen}")
    if stored.is_empty():
        return []
    rows = rows.filter(pl.col("date").is_in(days.implode()))
    equal = rows.join(stored, on=["date", "value"]).group_by("series", "twin")
    pairs = equal.agg(equal=pl.len(), distinct=pl.col("value").n_unique()).filter(pl.col("distinct") >= 3)
    shared = pairs.join(rows, on="series").join(stored, on=["twin", "date"]).group_by("series", "twin", "equal").len()
    found = shared.filter(pl.col("equal") >= 0.8 * pl.col("len")).sort("series", "twin")
    return list(found.unique("series", keep="first", maintain_order=True).select("series", "twin").iter_rows())


def record_issues(writer: Writer, issues: pl.DataFrame) -> set[tuple[str, str]]:
    """Store the issues that are not there yet, and return the series and message of each."""
    told = writer.rows("data_issues", series=issues["series"].unique().to_list())
    new = issues.join(told, on=[*DataIssues.__key__, "severity"], how="anti", nulls_equal=True)
    if new.height:
        writer.upsert(DataIssues, new)
    return set(new.select("series", "message").iter_rows())


def close_issues(writer: Writer, **filters: Any) -> None:
    """Keep errors that no longer hold anything back, as notes."""
    writer.execute(f"UPDATE data_issues SET severity = 'note' WHERE severity = 'error' AND {condition(filters)}")


def stale_sources(reader: Reader) -> set[str]:
    return set(reader.rows("data_issues", ["source"], kind=STALE_SOURCE, severity="error")["source"])


def record_file(writer: Writer, series: list[str], source: str, file: str, digest: str) -> None:
    """Note that a file fed these series. An empty digest has the file read again by the next run."""
    close_issues(writer, series=series, source=file)
    noted = writer.rows("ingested", ["series", "digest"], source=source, file=file)
    if set(noted.iter_rows()) != {(name, digest) for name in series}:
        shared = {"source": source, "file": file, "digest": digest, "series_count": len(series)}
        rows = IngestedFiles.frame([{"series": name, **shared} for name in series])
        writer.replace(IngestedFiles, rows, source=source, file=file)


def known_digests(reader: Reader) -> set[str]:
    """Return the digests of the files that are stored in full: none of their series has since been purged."""
    return set(
        reader.query("SELECT digest FROM ingested GROUP BY digest HAVING count(*) = max(series_count)")["digest"]
    )
