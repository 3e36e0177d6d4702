"""Backtesting as Prefect tasks."""

from ..caching import computing_task, quick_task
from .coverage import coverage_verdicts
from .verdicts import backtest_batch

coverage_task = quick_task("coverage", "coverage {series}")(coverage_verdicts)
backtest_task = computing_task("backtest", "backtest {series}")(backtest_batch)
