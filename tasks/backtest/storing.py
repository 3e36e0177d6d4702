"""Storing verdicts, with what they were made from."""

from collections.abc import Mapping, Sequence

import polars as pl

from ...models.arrays import Days
from ...schemas.tables.backtests import Backtests
from ...store.changes import Stamps
from ...store.reader import COVERAGE
from ...store.returns import return_days
from ...store.violations import read_summary, update_summary
from ...store.writer import Writer
from .coverage import COVERAGE_TESTS
from .freshness import BASIS, QUARTER, STAGE, SUMMARY


def write_verdicts(writer: Writer, verdicts: Mapping[str, pl.DataFrame], stamps: Mapping[str, Stamps]) -> None:
    """Store every test of these series."""
    if verdicts:
        rows = pl.concat(verdicts.values())
        writer.replace(Backtests, rows, series=list(verdicts))
        writer.finish(STAGE, {name: stamps[name].changed for name in verdicts})
        writer.finish(BASIS, {name: stamps[name].restated for name in verdicts})
        writer.finish(QUARTER, last_quarters(rows))


def prepare_coverage(
    writer: Writer, series: Sequence[str], stamps: Mapping[str, Stamps]
) -> tuple[pl.DataFrame, dict[str, Days]]:
    """Bring the series' summary of violations up to date, and return what `coverage_verdicts` takes."""
    restated = writer.due(SUMMARY, {name: stamps[name].restated for name in series})
    update_summary(writer, series, restated)
    writer.finish(SUMMARY, {name: stamps[name].restated for name in restated})
    return read_summary(writer, series), return_days(writer, series)


def write_coverage(writer: Writer, done: Sequence[str], verdicts: pl.DataFrame, stamps: Mapping[str, Stamps]) -> None:
    """Store the coverage tests of the series that are `done`. Their costly tests stay, unless they were restated."""
    if restated := writer.due(BASIS, {name: stamps[name].restated for name in done}):
        writer.replace(Backtests, Backtests.frame(), series=restated)
        # The costly tests are gone, so their stage is due.
        writer.finish(STAGE, dict.fromkeys(restated, ""))
        writer.finish(BASIS, {name: stamps[name].restated for name in restated})
    writer.replace(Backtests, verdicts, series=done, test=COVERAGE_TESTS)
    writer.finish(COVERAGE, {name: stamps[name].changed for name in done})
    began = writer.finished(QUARTER)
    writer.finish(QUARTER, {name: quarter for name, quarter in last_quarters(verdicts).items() if name not in began})


def last_quarters(verdicts: pl.DataFrame) -> dict[str, str]:
    """Return the quarter of each series' last outcome, such as 2024Q1."""
    days = verdicts.group_by("series").agg(pl.max("last_day")).drop_nulls().rows()
    return {name: f"{day.year:04}Q{(day.month + 2) // 3}" for name, day in days}
