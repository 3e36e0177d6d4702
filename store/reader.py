"""Reading from the store."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection, InterruptException

from ..schemas.errors import InputError, did_you_mean
from ..schemas.units import DIFFERENCES, LOG_PERCENT

STAMPS = ("stored_at", "run_id", "version")
# The stage that records the stamp `changed` up to which coverage tests and `latest_forecasts` are made.
COVERAGE = "coverage"
_NATURAL_ORDER = (
    "series", "model", "method", "side", "level", "horizon", "period", "origin", "start", "date", "test", "stored_at",
)  # fmt: skip


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    """Write a value as SQL. Binding it instead would make DuckDB import pandas, which costs a reading command 0.4 s."""
    if isinstance(value, bool | int):
        return str(value)
    if isinstance(value, float):
        return f"'{float(value)!r}'::DOUBLE"
    return " || chr(0) || ".join("'" + part.replace("'", "''") + "'" for part in str(value).split("\0"))


def same(columns: Sequence[str]) -> str:
    """Require the rows called `old` and `new` to agree in these columns."""
    return " AND ".join(f"old.{name} IS NOT DISTINCT FROM new.{name}" for name in map(quoted, columns))


def condition(filters: Mapping[str, Any]) -> str:
    """Require each column to equal a value, or to be in a collection of values. None asks for nothing."""
    clauses = ["true"]
    for column, wanted in filters.items():
        if wanted is not None:
            values = wanted if isinstance(wanted, Collection) and not isinstance(wanted, str) else [wanted]
            clauses.append(f"{quoted(column)} IN ({', '.join(map(literal, values))})" if values else "false")
    return " AND ".join(clauses)


@contextmanager
def interruptible() -> Iterator[None]:
    """DuckDB turns Ctrl-C and SIGTERM into an ordinary error, which a run would take for one series' failure."""
    try:
        yield
    except (RuntimeError, InterruptException) as error:
        if isinstance(error, InterruptException) or str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise


class _Stream:
    """Hands a frame to DuckDB through Arrow's C interface, which needs no pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


class Reader:
    def __init__(self, connection: DuckDBPyConnection) -> None:
        self._connection = connection
        self._answers: dict[str, pl.DataFrame] = {}

    @interruptible()
    def query(self, sql: str) -> pl.DataFrame:
        """Run a query. Only the modules of this package call it."""
        return pl.DataFrame(self._connection.sql(sql))

    def remembered(self, sql: str) -> pl.DataFrame:
        """Run a query that several stages ask, once. Nobody can write to the store while a reader has it open."""
        if sql not in self._answers:
            self._answers[sql] = self.query(sql)
        return self._answers[sql].clone()

    @contextmanager
    def staged(self, frame: pl.DataFrame) -> Iterator[None]:
        """Make a frame available to SQL as the table `incoming`."""
        with self._streamed(frame), interruptible():
            self._connection.execute("CREATE OR REPLACE TEMPORARY TABLE incoming AS FROM stream")
        yield
        with interruptible():
            self._connection.execute("DROP TABLE incoming")

    @contextmanager
    def _streamed(self, frame: pl.DataFrame) -> Iterator[None]:
        """Make a frame available as `stream`. That copies nothing, and suits only a statement that reads all of it."""
        self._connection.register("stream", _Stream(frame))
        yield
        self._connection.unregister("stream")

    def tables(self) -> list[str]:
        return [name for (name,) in self._connection.execute("SHOW TABLES").fetchall()]

    def columns(self, table: str) -> list[str]:
        return self._connection.sql(f"FROM {quoted(table)} LIMIT 0").columns

    def rows(self, table: str, columns: Sequence[str] | None = None, **filters: Any) -> pl.DataFrame:
        """Return the rows that match the filters (see `condition`), in a fixed order."""
        chosen = ", ".join(map(quoted, columns)) if columns else "*"
        frame = self.query(f"SELECT {chosen} FROM {quoted(table)} WHERE {condition(filters)}")
        order = [column for column in _NATURAL_ORDER if column in frame.columns]
        return frame.sort(order, maintain_order=True) if order else frame

    def returns(self, series: str | Collection[str] | None = None) -> pl.DataFrame:
        return self.rows("returns", ["series", "date", "ret"], series=series)

    def series(self, wanted: Collection[str] | None = None, *, retired: bool = False) -> list[str]:
        """Return the series asked for, refusing an unknown one; with none asked for, all, less the retired ones."""
        distinct = (f"SELECT DISTINCT series FROM {table}" for table in ("prices", "returns"))
        known = self.remembered(f"{' UNION '.join(distinct)} ORDER BY 1")["series"].to_list()
        if not wanted:
            passed_over = set() if retired else set(self.rows("retired")["series"])
            return [name for name in known if name not in passed_over]
        for name in wanted:
            if name not in known:
                stored = f"The store has: {', '.join(known[:30])}." if known else "The store has none."
                raise InputError(f"There is no series {name!r}.{did_you_mean(name, known)} {stored}")
        return list(dict.fromkeys(wanted))

    def in_differences(self) -> set[str]:
        """Return the series whose returns, losses, VaR and ES are in their own units, and not in log percent."""
        return set(self.rows("units", ["series"], unit=DIFFERENCES)["series"])

    def with_units(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the `unit` of each row's series."""
        is_own = pl.col("series").is_in(sorted(self.in_differences()))
        return rows.with_columns(unit=pl.when(is_own).then(pl.lit(DIFFERENCES)).otherwise(pl.lit(LOG_PERCENT)))

    def models(self) -> list[str]:
        return self.query("SELECT DISTINCT model FROM forecasts ORDER BY 1")["model"].to_list()

    def first_headline(self) -> str:
        """Return the model that was the default when the store began."""
        return str(self.query("FROM first_headline").item())

    def latest_forecasts(self, as_of: date | None = None, **filters: Any) -> pl.DataFrame:
        """Return each model's forecasts from its last origin, up to `as_of`, with their `unit`."""
        up_to = as_of or date.max
        # A run leaves a copy of each track's last forecast, which holds until the series' stamp changes.
        stamped = self.remembered(f"""
            SELECT series, coalesce(digest = changed AND last <= {literal(up_to)}, false) AS copied
            FROM forecast_stamps LEFT JOIN (FROM stages WHERE stage = {literal(COVERAGE)}) USING (series)
            LEFT JOIN (SELECT series, max(origin) AS last FROM latest_forecasts GROUP BY series) USING (series)
            WHERE {condition({"series": filters.get("series")})}
        """)
        copied, others = (stamped.filter(copied=flag)["series"].to_list() for flag in (True, False))
        copies = f"FROM latest_forecasts WHERE {condition(filters | {'series': copied})}"
        where = f"{condition(filters | {'series': others} if copied else filters)} AND origin <= {literal(up_to)}"
        searched = f"""
            FROM (FROM forecasts WHERE {where}) SEMI JOIN (
                SELECT series, model, side, level, horizon, max(origin) AS origin
                FROM forecasts WHERE {where} GROUP BY ALL
            ) USING (series, model, side, level, horizon, origin)
        """
        latest = self.remembered(copies if copied and not others else f"{searched} UNION ALL BY NAME {copies}")
        return self.with_units(latest.sort("series", "model", "side", "horizon", "level"))

    def digests(self, table: str, columns: Sequence[str]) -> dict[str, str]:
        """Return for each series a digest of these columns of its rows, whatever their order."""
        hashed = f"sum(hash({', '.join(map(quoted, columns))}))::VARCHAR"
        return dict(self.remembered(f"SELECT series, {hashed} FROM {quoted(table)} GROUP BY series").iter_rows())

    def finished(self, stage: str) -> dict[str, str]:
        """Return for each series the digest that a stage recorded when it last finished."""
        return dict(self.rows("stages", ["series", "digest"], stage=stage).iter_rows())

    def due(self, stage: str, digests: Mapping[str, str]) -> list[str]:
        """Return the series for which a stage is due: it has not finished on inputs with these digests."""
        finished = self.finished(stage)
        return [name for name, digest in digests.items() if finished.get(name) != digest]
