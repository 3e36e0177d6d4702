"""Backtesting as Prefect tasks."""

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE

from ..batches import SeriesNames, for_each, one_at_a_time
from ..caching import computing_task
from .growth import Coverage, Growth, cover
from .verdicts import backtest


# Writing these results to the cache would cost more than working them out again.
@task(
    name="coverage",
    task_run_name="coverage {series}",
    cache_policy=NO_CACHE,
    persist_result=False,
    cache_result_in_memory=True,
)
def coverage_task(series: SeriesNames, growth: Growth) -> Coverage:
    with one_at_a_time:
        return cover(series, growth)


@computing_task("backtest", "backtest {series}")
def backtest_task(series: SeriesNames, forecasts: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    with one_at_a_time:
        return for_each(series, lambda name: backtest(forecasts[name]))
