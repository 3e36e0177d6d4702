"""Fit and forecast whatever is missing or out of date. One batch is stored while the next is fitted."""

import sys
from collections import deque
from collections.abc import Iterator, Sequence

import polars as pl

from ....tasks.backtest.freshness import FEW_SERIES
from ....tasks.batches import SeriesNames
from ....tasks.fit.fitting import chain_key
from ....tasks.fit.jobs import Job
from ....tasks.fit.task import fit_task
from ....tasks.forecast.headline import ranked_models
from ....tasks.forecast.task import forecast_task
from ...run import Call, Run
from .due import SeriesBatch, due_series, plan_batches
from .storing import store_batch

# In refits, of about 0.3 ms each: a task's work, and what a job and a day of simulated paths add to it.
_REFITS_IN_A_TASK = 8000
_REFITS_FOR_A_JOB, _REFITS_FOR_PATHS = 8, 10


def forecast_series(run: Run) -> None:
    due = due_series(run)
    if not due:
        return
    run.expect_series(len(due))
    with run.store.reading() as reader:
        headline = ranked_models(run.settings, reader.first_headline())[0]
    # Explaining several days takes ten simulations, which only a small run can afford.
    explain_to = {headline: sys.maxsize if len(due) <= FEW_SERIES else 1}
    under_way: dict[SeriesNames, SeriesBatch] = {}

    def calls() -> Iterator[Call]:
        for batch in _fitted(run, plan_batches(run, due), explain_to):
            if batch.done or batch.blends:
                under_way[batch.names] = batch
                yield batch.names, [(job, fitted.risks) for job, fitted in batch.done], batch.blends, _members(batch)
            else:
                store_batch(run, batch, None)
                advance(len(batch.names))

    with run.progress.stage("forecast", len(due)) as advance:
        for (names, *_), forecasts in run.each(forecast_task, calls(), None):
            store_batch(run, under_way.pop(names), forecasts)
            advance(len(names))


def _fitted(run: Run, batches: Iterator[SeriesBatch], explain_to: dict[str, int]) -> Iterator[SeriesBatch]:
    """Yield each batch once all its tasks have ended. Results come in order, and a task that failed whole has none."""
    begun = deque[SeriesBatch]()

    def calls() -> Iterator[Call]:
        for batch in batches:
            begun.append(batch)
            for jobs in _split(batch.fitting, run.workers.width):
                keys = (chain_key(job, part) for job in jobs for part in job.batches)
                states = {key: batch.states[key] for key in keys if key in batch.states}
                yield SeriesNames(dict.fromkeys(job.history.series for job in jobs)), jobs, states, explain_to

    for (names, jobs, *_), results in run.each(fit_task, calls(), None):
        while names[0] not in begun[0].names:
            yield begun.popleft()
        begun[0].done += [(job, fitted) for job, fitted in zip(jobs, results, strict=True) if fitted]
        if jobs[-1] is begun[0].fitting[-1]:
            yield begun.popleft()
    yield from begun


def _split(jobs: Sequence[Job], workers: int) -> Iterator[Sequence[Job]]:
    """Make tasks of a few seconds, and enough of them that one long series keeps all the workers busy."""
    refits = sum(
        _REFITS_FOR_A_JOB + part.origins.size * (1 if part.horizons == (1,) else _REFITS_FOR_PATHS)
        for job in jobs
        for part in job.batches
    )
    count = min(max(-(-refits // _REFITS_IN_A_TASK), workers), len(jobs))
    return (jobs[task * len(jobs) // count : (task + 1) * len(jobs) // count] for task in range(count))


def _members(batch: SeriesBatch) -> pl.DataFrame | None:
    """Return the stored rows that blends may average. A member that failed is left out, as they may be out of date."""
    members = batch.stored_members
    for series, model in batch.failed:
        members = None if members is None else members.remove(series=series, model=model)
    return members
