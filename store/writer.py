"""Writing to the store. Every frame passes its table's schema first."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import polars as pl
from duckdb import DuckDBPyConnection

from ..schemas.version import VERSION
from .reader import Reader, condition, interruptible, literal, quoted, same

if TYPE_CHECKING:
    from ..schemas.tables.base import Table

TOLERANCE = 1e-9
# The tables whose replaced rows are kept: where they go, and which columns are their values.
_REVISED = {
    "prices": ("price_revisions", ("close",)),
    "levels": ("level_revisions", ("value",)),
    "curves": ("curve_revisions", ("rate",)),
    "returns": ("return_revisions", ("ret",)),
    "ranges": ("range_revisions", ("open", "high", "low")),
    "events": ("event_revisions", ("time",)),
    "forecasts": ("forecast_revisions", ("var", "es")),
    "holdings": ("holding_revisions", ("quantity",)),
    "book_forecasts": ("book_forecast_revisions", ("var", "es", "value")),
    "book_pnl": ("book_pnl_revisions", ("pnl",)),
    "book_comments": ("book_comment_revisions", ("comment",)),
    "book_limits": ("book_limit_revisions", ("figure", "allowed")),
}


class Writer(Reader):
    def __init__(self, connection: DuckDBPyConnection, run_id: str) -> None:
        super().__init__(connection)
        self._now = f"{literal(datetime.now(UTC).replace(tzinfo=None))}::TIMESTAMP"
        self._run_id = literal(run_id)

    def remembered(self, sql: str) -> pl.DataFrame:
        """A writer changes the answers."""
        return self.query(sql)

    @interruptible()
    def execute(self, sql: str) -> int:
        """Run a statement, and return how many rows it changed. Only the modules of this package call it."""
        counts = self._connection.execute(sql).fetchall()
        return int(counts[0][0]) if counts else 0

    def replace(self, schema: "type[Table]", frame: pl.DataFrame, **scope: Any) -> None:
        """Put the frame in place of all rows that match the filters in `scope`. For derived tables only."""
        with self._streamed(schema.checked(frame)):
            self.execute(f"DELETE FROM {quoted(schema.__table__)} WHERE {condition(scope)}")
            self._insert(schema.__table__, source="stream")

    def append(self, schema: "type[Table]", frame: pl.DataFrame) -> None:
        """Add rows beside those that are there."""
        with self._streamed(schema.checked(frame)):
            self._insert(schema.__table__, source="stream")

    def upsert(self, schema: "type[Table]", frame: pl.DataFrame, refresh: Sequence[str] = ()) -> int:
        """Add rows, and replace those with the same key; return how many were added or replaced.

        A replaced price, return or forecast moves to its revisions table. One whose value is the same within 1e-9
        stays, with its stamps, and takes only the columns named in `refresh` from the new row.
        """
        frame, table = schema.checked(frame), quoted(schema.__table__)
        if frame.is_empty():
            return 0
        # Naming the few series, models and days lets DuckDB skip the rest of a large table.
        narrowed: dict[str, Any] = {f: frame[f].unique().to_list() for f in ("series", "model") if f in schema.__key__}
        same_key = same(schema.__key__)
        scope = condition(narrowed)
        for day in {"origin", "date"}.intersection(schema.__key__):
            scope += "" if frame[day].has_nulls() else f" AND {day} >= {literal(frame[day].min())}"
        with self.staged(frame):
            if schema.__table__ not in _REVISED:
                self.execute(f"DELETE FROM {table} old WHERE {scope} AND EXISTS (FROM incoming new WHERE {same_key})")
                return self._insert(schema.__table__)
            stored = f"(FROM {table} WHERE {scope})"
            if self.query(f"FROM {stored} old SEMI JOIN incoming new ON {same_key} LIMIT 1").is_empty():
                return self._insert(schema.__table__)
            differs = " OR ".join(_differs(column) for column in _REVISED[schema.__table__][1])
            self.withdraw(schema.__table__, f"{scope} AND EXISTS (FROM incoming new WHERE {same_key} AND ({differs}))")
            if refresh:
                assignments = ", ".join(f"{name} = new.{name}" for name in map(quoted, refresh))
                self.execute(f"""
                    UPDATE {table} old SET {assignments}
                    FROM (SELECT *, {literal(VERSION)} AS version FROM incoming) new WHERE {same_key}
                """)
            return self._insert(schema.__table__, f"NOT EXISTS (FROM {stored} old WHERE {same_key})")

    def withdraw(self, table: str, where: str) -> int:
        """Move the rows that meet an SQL condition, which may call them `old`, to the table's revisions."""
        self.execute(f"""
            INSERT INTO {_REVISED[table][0]} BY NAME
            SELECT *, {self._now} AS replaced_at, {self._run_id} AS replaced_by FROM {table} old WHERE {where}
        """)
        return self.execute(f"DELETE FROM {table} old WHERE {where}")

    def finish(self, stage: str, digests: Mapping[str, str]) -> None:
        """Record what a stage read for each series, in the transaction that stores its results."""
        from ..schemas.tables.runs import Stages

        rows = [{"series": series, "stage": stage, "digest": digest} for series, digest in digests.items()]
        self.upsert(Stages, Stages.frame(rows))

    def _insert(self, table: str, where: str = "true", source: str = "incoming") -> int:
        stamps = f"{self._now} AS stored_at, {self._run_id} AS run_id, {literal(VERSION)} AS version"
        return self.execute(f"INSERT INTO {quoted(table)} BY NAME SELECT *, {stamps} FROM {source} new WHERE {where}")


def _differs(column: str) -> str:
    old, new = f"old.{column}", f"new.{column}"
    # A price may be tiny, so under 1 the tolerance is relative.
    tolerance = f"{TOLERANCE} * least(1, abs({old}))" if column == "close" else TOLERANCE
    return f"coalesce(abs({old} - {new}) > {tolerance}, ({old} IS NULL) != ({new} IS NULL))"
