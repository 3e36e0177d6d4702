"""Stage 4: backtests, for each series whose forecasts or outcomes have changed."""

from collections.abc import Iterator

import polars as pl

from ...schemas.tables.backtests import Backtests
from ...tasks.backtest.task import backtest_task
from ...tasks.backtest.verdicts import LINE
from ..run import Run

_JUDGED = (*LINE, "origin", "date", "loss", "var", "es", "settings")


def backtest_series(run: Run) -> None:
    with run.store.reading() as reader:
        digests, finished = reader.digests("forecasts", _JUDGED), reader.finished("backtest")
    due = [name for name in run.summary.series if name in digests and digests[name] != finished.get(name)]

    def calls() -> Iterator[tuple[str, pl.DataFrame]]:
        for name in due:
            with run.store.reading() as reader:
                forecasts = reader.rows("forecasts", _JUDGED, series=name)
            yield name, forecasts

    for (name, _), verdicts in run.each(backtest_task, calls(), len(due)):
        with run.store.writing() as writer:
            writer.replace(Backtests, verdicts, series=name)
            writer.finish("backtest", {name: digests[name]})
