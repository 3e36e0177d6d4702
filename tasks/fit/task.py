"""Fitting as a Prefect task."""

from collections.abc import Sequence

from ..batches import SeriesNames
from ..caching import computing_task
from .fitting import FittedJob, States, fit_jobs
from .jobs import Job


@computing_task("fit", "fit {series}")
def fit_task(series: SeriesNames, jobs: Sequence[Job], states: States, headline: str) -> list[FittedJob | None]:
    return fit_jobs(jobs, states, headline)
