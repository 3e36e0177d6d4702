"""Fitting and forecasting as a Prefect task. They are one task because each fit starts from the one before."""

import polars as pl

from ..caching import computing_task
from .blending import blend
from .computing import Computed, compute
from .jobs import Job


@computing_task("forecast", "forecast {job.history.series} {job.model}")
def forecast_task(job: Job) -> Computed:
    return compute(job)


@computing_task("blend", "forecast {job.history.series} {job.model}")
def blend_task(job: Job, members: pl.DataFrame) -> Computed:
    return blend(job, members)
