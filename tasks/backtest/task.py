"""Backtesting as a Prefect task."""

import polars as pl

from ..caching import computing_task
from .verdicts import backtest


@computing_task("backtest", "backtest {series}")
def backtest_task(series: str, forecasts: pl.DataFrame) -> pl.DataFrame:
    return backtest(forecasts)
