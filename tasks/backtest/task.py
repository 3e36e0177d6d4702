"""Backtesting as Prefect tasks."""

import polars as pl

from ...models.arrays import Days
from ..batches import SeriesNames, for_each, one_at_a_time
from ..caching import computing_task, quick_task
from .coverage import coverage_verdicts
from .verdicts import backtest


@quick_task("coverage", "coverage {series}")
def coverage_task(series: SeriesNames, tracks: pl.DataFrame, days: dict[str, Days]) -> pl.DataFrame:
    with one_at_a_time:
        return coverage_verdicts(series, tracks, days)


@computing_task("backtest", "backtest {series}")
def backtest_task(series: SeriesNames, forecasts: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    with one_at_a_time:
        return for_each(series, lambda name: backtest(forecasts[name]))
