"""Forecasting as a Prefect task."""

from collections.abc import Sequence

import polars as pl

from ..batches import SeriesNames
from ..caching import computing_task
from ..fit.fitting import BatchRisk
from ..fit.jobs import Job
from .rows import forecast_rows


@computing_task("forecast", "forecast {series}")
def forecast_task(
    series: SeriesNames,
    fitted: Sequence[tuple[Job, list[BatchRisk]]],
    blends: Sequence[Job],
    stored: pl.DataFrame | None,
) -> pl.DataFrame:
    return forecast_rows(fitted, blends, stored)
