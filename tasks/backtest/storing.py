"""Storing verdicts, with what they were made from."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...schemas.tables.backtests import Backtests, ViolationRecords
from ...store.changes import Stamps
from ...store.forecasts import copy_latest
from ...store.writer import Writer
from .coverage import COVERAGE_TESTS
from .freshness import BASIS, QUARTER, STAGE
from .growth import Coverage


def write_verdicts(writer: Writer, verdicts: Mapping[str, pl.DataFrame], stamps: Mapping[str, Stamps]) -> None:
    """Store every test of these series."""
    if verdicts:
        rows = pl.concat(verdicts.values())
        writer.replace(Backtests, rows, series=list(verdicts))
        writer.finish(STAGE, {name: stamps[name].changed for name in verdicts})
        writer.finish(BASIS, {name: stamps[name].restated for name in verdicts})
        writer.finish(QUARTER, last_quarters(rows))


def write_coverage(
    writer: Writer, series: Sequence[str], coverage: Coverage, stamps: Mapping[str, Stamps], grown: Sequence[str]
) -> None:
    """Store a batch's coverage. The records of those that have `grown` were extended, and the others made afresh.

    The costly tests stay, unless the forecasts that they judged have been restated.
    """
    done = coverage.records["series"].to_list()
    if restated := writer.due(BASIS, {name: stamps[name].restated for name in done}):
        writer.replace(Backtests, Backtests.frame(), series=restated)
        # What is left must not pass for every test.
        writer.finish(STAGE, dict.fromkeys(restated, ""))
        writer.finish(BASIS, {name: stamps[name].restated for name in restated})
    writer.replace(Backtests, coverage.verdicts, series=done, test=COVERAGE_TESTS)
    marks = pl.DataFrame([stamps[name] for name in done], dict.fromkeys(Stamps._fields, pl.String), orient="row")
    # A series that failed loses its record, in case that was the cause.
    writer.replace(ViolationRecords, coverage.records.hstack(marks).with_columns(stage=pl.lit(STAGE)), series=series)
    copy_latest(writer, coverage.ends, afresh=set(series) - set(grown))
    began = writer.finished(QUARTER)
    if first := {name: quarter for name, quarter in last_quarters(coverage.verdicts).items() if name not in began}:
        writer.finish(QUARTER, first)


def last_quarters(verdicts: pl.DataFrame) -> dict[str, str]:
    """Return the quarter of each series' last outcome, such as 2024Q1."""
    days = verdicts.group_by("series").agg(pl.max("last_day")).drop_nulls().rows()
    return {name: f"{day.year:04}Q{(day.month + 2) // 3}" for name, day in days}
