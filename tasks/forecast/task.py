"""Forecasting as a Prefect task."""

from ..caching import computing_task
from .rows import forecast_batch

forecast_task = computing_task("forecast", "forecast {series}")(forecast_batch)
