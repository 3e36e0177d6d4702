"""Fitting and forecasting as a Prefect task. They are one task because each fit starts from the one before."""

from ..caching import computing_task
from .computing import Computed, compute
from .jobs import Job


@computing_task("forecast", "forecast {job.history.series} {job.model}")
def forecast_task(job: Job) -> Computed:
    return compute(job)
