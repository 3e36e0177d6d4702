"""Stage 4: backtests, for each series whose forecasts or outcomes have changed."""

from collections.abc import Iterator
from itertools import islice

import polars as pl

from ...schemas.tables.backtests import Backtests
from ...store.forecasts import forecast_digests, known_forecasts
from ...tasks.backtest.freshness import STAGE
from ...tasks.backtest.lines import BACKTEST_COLUMNS
from ...tasks.backtest.task import backtest_task
from ..run import Run

# A transaction on a large store costs about as much as a series' tests.
_SERIES_IN_A_WRITE = 20


def backtest_series(run: Run) -> None:
    with run.store.reading() as reader:
        digests = forecast_digests(reader, series=run.summary.series)
        due = sorted(reader.due(STAGE, digests))

    def calls() -> Iterator[tuple[str, pl.DataFrame]]:
        for name in due:
            with run.store.reading() as reader:
                forecasts = known_forecasts(reader, BACKTEST_COLUMNS, series=name)
            yield name, forecasts

    results = ((name, verdicts) for (name, _), verdicts in run.each(backtest_task, calls(), len(due)))
    while batch := dict(islice(results, _SERIES_IN_A_WRITE)):
        with run.store.writing() as writer:
            writer.replace(Backtests, pl.concat(batch.values()), series=list(batch))
            writer.finish(STAGE, {name: digests[name] for name in batch})
