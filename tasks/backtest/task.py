"""Backtesting as Prefect tasks."""

import polars as pl

from ..batches import SeriesNames, for_each, one_at_a_time
from ..caching import computing_task, quick_task
from .growth import Coverage, Growth, cover
from .verdicts import backtest


@quick_task("coverage", "coverage {series}")
def coverage_task(series: SeriesNames, growth: Growth) -> Coverage:
    with one_at_a_time:
        return cover(series, growth)


@computing_task("backtest", "backtest {series}")
def backtest_task(series: SeriesNames, forecasts: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    with one_at_a_time:
        return for_each(series, lambda name: backtest(forecasts[name]))
