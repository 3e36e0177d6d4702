"""Running a job's chains of refits. Each fit's VaR and ES come out of the same pass."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats
from ...models.causes import Causes, Question, can_forecast, causes_of, chained_fit, has_moved, unmoved
from ...models.engine.chain import CurrentFit, Refits
from ...models.engine.checkpoint import pack, unpack
from ...models.engine.rolling import Checkpoints, roll
from ...models.engine.schedule import Recipe
from ...models.interface import Target
from ...models.window import Window
from ...schemas.errors import describe_failure
from ..batches import BatchError, Failed, SeriesNames
from .history import History
from .jobs import Batch, Job, settings_digest


class ChainKey(NamedTuple):
    series: str
    model: str
    side: str
    settings: str

    @property
    def cache_key(self) -> bytes:
        return repr(tuple(self)).encode()


# For each level, which is None unless the model is fitted for each, a packed checkpoint.
States = Mapping[ChainKey, Mapping[float | None, bytes]]


# A row of `forecast_changes`.
ChangeRow = tuple[str, str, str, float, int, date, str, float]


class BatchRisk(NamedTuple):
    """VaR and ES by origin, horizon and level, and the flags in that order."""

    var: Floats
    es: Floats
    flags: list[str | None]

    @property
    def cache_key(self) -> bytes:
        return repr(self.flags).encode() + self.var.tobytes() + self.es.tobytes()


class FittedJob(NamedTuple):
    """The risks and the refits have an entry for each of the job's batches."""

    risks: list[BatchRisk]
    refits: list[list[Refits]]
    states: States
    changes: Sequence[ChangeRow] = ()


def chain_key(job: Job, batch: Batch) -> ChainKey:
    return ChainKey(job.history.series, job.model, batch.side, settings_digest(batch.recipe))


def fit_job(job: Job, states: States | None = None, explain_to: int = 0) -> FittedJob:
    """Fit and forecast. Given `states`, continue from those that are still valid, and return the new ones.

    For the horizons up to `explain_to`, also find why the last day's VaR moved, from the fit that the states hold.
    """
    history, risks, refits, ends, changes = job.history, [], [], {}, list[ChangeRow]()
    for batch in job.batches:
        key, saved = chain_key(job, batch), None
        if states is not None and batch.origins[-1] == history.days.size - 1:
            saved = {level: found for level, data in states.get(key, {}).items() if (found := unpack(data))}
        levels = np.array(batch.levels)
        rolled = roll(
            batch.recipe, history.window, batch.origins, batch.side, levels, batch.horizons, saved, history.cleaned
        )
        risks.append(BatchRisk(rolled.var, rolled.es, rolled.flags))
        refits.append(rolled.refits)
        if rolled.checkpoints:
            ends[key] = {level: pack(checkpoint) for level, checkpoint in rolled.checkpoints.items()}
        for depth, horizon in enumerate(batch.horizons):
            if saved is not None and horizon <= explain_to:
                changes += _change_rows(job, batch, horizon, rolled.var[-1, depth], saved)
    return FittedJob(risks, refits, ends, changes)


def _change_rows(job: Job, batch: Batch, horizon: int, today: Floats, saved: Checkpoints) -> list[ChangeRow]:
    history, question = job.history, Question(batch.side, np.array(batch.levels), horizon)
    causes = last_causes(history, batch.recipe, question, today, saved, max(batch.horizons))
    return [
        (history.series, job.model, batch.side, level, horizon, history.days[-1].item(), cause, var)
        for cause, parts in (causes | {"refit": today - sum(causes.values())}).items()
        for level, var in zip(batch.levels, parts.tolist(), strict=True)
        if math.isfinite(var)
    ]


def last_causes(
    history: History, recipe: Recipe, question: Question, today: Floats, saved: Checkpoints, reach: int
) -> Causes:
    """Explain the VaRs of the history's last day, which are `today`. `reach` is the longest horizon that was rolled."""
    if not has_moved(history.cleaned, history.days.size):
        return unmoved(recipe.model, today)

    def fit_before(own: Recipe, series: Window, target: Target) -> CurrentFit:
        found = saved.get(target.level)
        return chained_fit(own, series, target, found if found and can_forecast(found, question) else None)

    series = history.cleaned.window(history.window.for_model(recipe.inputs, reach, recipe.calendar))
    return causes_of(recipe, series, question, fit_before)


def fit_jobs(
    series: SeriesNames, jobs: Sequence[Job], states: States, explain_to: Mapping[str, int]
) -> list[FittedJob | None]:
    """Fit each job of some series, with its model's `explain_to`. One that fails gives None, and costs no other job."""
    fitted, failures = list[FittedJob | None](), dict[Failed, str]()
    for job in jobs:
        try:
            fitted.append(fit_job(job, states, explain_to.get(job.model, 0)))
        except Exception as error:
            fitted.append(None)
            failures[job.history.series, job.model] = describe_failure(error)
    if failures:
        raise BatchError(fitted, failures)
    return fitted
