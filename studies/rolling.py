"""Forecasting with no store and no Prefect."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..models.numerics.threads import in_threads
from ..tasks.fit.fitting import fit_job
from ..tasks.fit.jobs import Job
from ..tasks.forecast.rows import forecast_rows


def forecast_jobs(jobs: Sequence[Job]) -> pl.DataFrame:
    """Return the jobs' forecasts, computed on all cores. A blend's members are computed, and not returned."""
    fitting = {_key(member): member for job in jobs for member in _members(job) or [job]}
    done = dict(zip(fitting, (fitted.risks for fitted in in_threads(fit_job, fitting.values())), strict=True))
    return pl.concat(
        forecast_rows(
            [(each, done[_key(each)]) for each in _members(job) or [job]], [job] if job.members else []
        ).filter(model=job.model)
        for job in jobs
    )


def _members(job: Job) -> list[Job]:
    return [
        Job(job.history, recipe.model.name, tuple(replace(batch, recipe=recipe) for batch in job.batches))
        for recipe in job.batches[0].recipe.members
    ]


def _key(job: Job) -> object:
    return job.history.series, job.batches[0].recipe, job.batches[0].origins.tobytes()
