"""Stage 4: lights and coverage tests for each series that has changed, and the costly tests where they are due."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice

import polars as pl

from ...schemas.arguments import BACKTEST_COLUMNS
from ...store.changes import Stamps, forecast_stamps
from ...store.forecasts import known_forecasts
from ...tasks.backtest.freshness import SUMMARY, due_for_coverage, due_for_every_test
from ...tasks.backtest.refresh import SERIES_IN_A_WRITE
from ...tasks.backtest.storing import last_quarters, prepare_coverage, write_coverage, write_verdicts
from ...tasks.backtest.task import backtest_task, coverage_task
from ...tasks.batches import SeriesNames, in_batches
from ..returns import history_batches
from ..run import Call, Run

# A batch for the costly tests. With the default models, 5,000 days take a second, and 40 MB while their task waits.
_SERIES_IN_A_BATCH, _DAYS_IN_A_BATCH = 4, 5000
# A batch for the coverage tests. Whole histories are limited by their days, which bounds the memory that they take.
_MOST_SERIES, _MOST_DAYS = 250, 40_000
# New days are added to the summaries of more series at once, since a transaction rewrites the ends of its tables.
_MOST_CONTINUED = 500


@contextmanager
def backtesting(run: Run) -> Iterator[None]:
    """The costly tests of a few series keep only one core busy, so they run beside the block, and end with it."""
    with run.store.reading() as reader:
        stamps = forecast_stamps(reader)
        due = due_for_coverage(reader, {name: stamps[name] for name in run.summary.series if name in stamps})
    quarters = _test_coverage(run, {name: stamps[name] for name in due}) if due else {}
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
    """Test the series of these stamps, and return the quarter of each one's last outcome."""
    with run.store.reading() as reader:
        restated = reader.due(SUMMARY, {name: stamp.restated for name, stamp in stamps.items()})
        batches = history_batches(reader, restated, _MOST_SERIES, _MOST_DAYS)
        batches += history_batches(reader, sorted(stamps.keys() - restated), _MOST_CONTINUED)

    def calls() -> Iterator[Call]:
        for batch in batches:
            with run.store.writing() as writer:
                tracks, days = prepare_coverage(writer, batch, stamps)
            for part in in_batches(batch, _MOST_SERIES):
                yield part, tracks.filter(pl.col("series").is_in(part)), {name: days[name] for name in part}

    quarters: dict[str, str] = {}
    for (batch, tracks, _), verdicts in run.each(coverage_task, calls(), len(stamps)):
        failed = set(tracks["series"]) - set(verdicts["series"])
        with run.store.writing() as writer:
            write_coverage(writer, [name for name in batch if name not in failed], verdicts, stamps)
        quarters |= last_quarters(verdicts)
    return quarters


def _with_forecasts(run: Run, batches: list[SeriesNames]) -> Iterator[tuple[SeriesNames, dict[str, pl.DataFrame]]]:
    for batch in batches:
        with run.store.reading() as reader:
            forecasts = {name: known_forecasts(reader, BACKTEST_COLUMNS, series=name) for name in batch}
        yield batch, forecasts
