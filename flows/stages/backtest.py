"""Stage 4: lights and coverage tests for each series that has changed, and the costly tests where they are due."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice

import polars as pl

from ...store.changes import Stamps, forecast_stamps
from ...store.forecasts import known_forecasts
from ...tasks.backtest.freshness import due_for_coverage, due_for_every_test
from ...tasks.backtest.growth import Growth, plan_growth, read_growth
from ...tasks.backtest.lines import BACKTEST_COLUMNS
from ...tasks.backtest.refresh import SERIES_IN_A_WRITE
from ...tasks.backtest.storing import last_quarters, write_coverage, write_verdicts
from ...tasks.backtest.task import backtest_task, coverage_task
from ...tasks.batches import SeriesNames
from ..returns import history_batches
from ..run import Run

# A batch for the costly tests. With the default models, 5,000 days take a second, and 40 MB while their task waits.
_SERIES_IN_A_BATCH, _DAYS_IN_A_BATCH = 4, 5000


@contextmanager
def backtesting(run: Run) -> Iterator[None]:
    """The costly tests of a few series keep only one core busy, so they run beside the block, and end with it."""
    with run.store.reading() as reader:
        stamps = forecast_stamps(reader)
        due = due_for_coverage(reader, {name: stamps[name] for name in run.summary.series if name in stamps})
    quarters = _test_coverage(run, due) if due else {}
    with run.store.reading() as reader:
        chosen = due_for_every_test(reader, stamps, run.summary.series, quarters)
        batches = history_batches(reader, chosen, _SERIES_IN_A_BATCH, _DAYS_IN_A_BATCH)
    tested = run.each(backtest_task, _with_forecasts(run, batches), len(chosen))
    yield
    by_series = (each for _, batch in tested for each in batch.items())
    while verdicts := dict(islice(by_series, SERIES_IN_A_WRITE)):
        with run.store.writing() as writer:
            write_verdicts(writer, verdicts, stamps)


def _test_coverage(run: Run, stamps: Mapping[str, Stamps]) -> dict[str, str]:
    """Return the quarter of each series' last outcome."""
    with run.store.reading() as reader:
        plan = plan_growth(reader, stamps, run.workers.width)

    def calls() -> Iterator[tuple[SeriesNames, Growth]]:
        for batch, settled in plan.items():
            with run.store.reading() as reader:
                growth = read_growth(reader, batch, settled)
            yield batch, growth

    quarters: dict[str, str] = {}
    for (batch, _), coverage in run.each(coverage_task, calls(), len(stamps)):
        with run.store.writing() as writer:
            write_coverage(writer, batch, coverage, stamps, list(plan[batch]))
        quarters |= last_quarters(coverage.verdicts)
    return quarters


def _with_forecasts(run: Run, batches: list[SeriesNames]) -> Iterator[tuple[SeriesNames, dict[str, pl.DataFrame]]]:
    for batch in batches:
        with run.store.reading() as reader:
            forecasts = {name: known_forecasts(reader, BACKTEST_COLUMNS, series=name) for name in batch}
        yield batch, forecasts
