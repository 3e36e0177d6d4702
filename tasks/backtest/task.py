"""Backtesting as a Prefect task."""

import threading

import polars as pl

from ..caching import computing_task
from .verdicts import backtest

# The tests are thousands of short numpy calls, on which two threads take twice as long as one.
_one_at_a_time = threading.Lock()


@computing_task("backtest", "backtest {series}")
def backtest_task(series: str, forecasts: pl.DataFrame) -> pl.DataFrame:
    with _one_at_a_time:
        return backtest(forecasts)
