"""Forecasting with no store and no Prefect."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from ..models.numerics.threads import in_threads
from ..tasks.forecast.blending import blend
from ..tasks.forecast.computing import compute
from ..tasks.forecast.jobs import Job


def forecast_jobs(jobs: Sequence[Job]) -> pl.DataFrame:
    """Return the jobs' forecasts, computed on all cores. A blend's members are computed, and not returned."""
    fitting = {_key(member): member for job in jobs for member in _members(job) or [job]}
    done = dict(zip(fitting, (computed.forecasts for computed in in_threads(compute, fitting.values())), strict=True))
    return pl.concat(
        blend(job, pl.concat(done[_key(member)] for member in _members(job))).forecasts
        if job.members
        else done[_key(job)]
        for job in jobs
    )


def _members(job: Job) -> list[Job]:
    return [
        Job(job.history, recipe.model.name, tuple(replace(batch, recipe=recipe) for batch in job.batches))
        for recipe in job.batches[0].recipe.members
    ]


def _key(job: Job) -> object:
    return job.history.series, job.batches[0].recipe, job.batches[0].origins.tobytes()
