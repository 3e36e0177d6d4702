"""Fitting as a Prefect task."""

from collections.abc import Mapping, Sequence

from ..batches import SeriesNames
from ..caching import computing_task
from .fitting import FittedJob, States, fit_jobs
from .jobs import Job


@computing_task("fit", "fit {series}")
def fit_task(
    series: SeriesNames, jobs: Sequence[Job], states: States, explain_to: Mapping[str, int]
) -> list[FittedJob | None]:
    return fit_jobs(jobs, states, explain_to)
