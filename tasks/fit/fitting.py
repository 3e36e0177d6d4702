"""Running a job's chains of refits. Each fit's VaR and ES come out of the same pass."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...models.arrays import Floats
from ...models.engine.chain import Refits
from ...models.engine.checkpoint import pack, unpack
from ...models.engine.rolling import roll
from ...schemas.errors import describe_failure
from ..batches import BatchError, Failed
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


def chain_key(job: Job, batch: Batch) -> ChainKey:
    return ChainKey(job.history.series, job.model, batch.side, settings_digest(batch.recipe))


def fit_job(job: Job, states: States | None = None) -> FittedJob:
    """Fit and forecast. Given `states`, continue from those that are still valid, and return the new ones."""
    history, risks, refits, ends = job.history, [], [], {}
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
    return FittedJob(risks, refits, ends)


def fit_jobs(jobs: Sequence[Job], states: States) -> list[FittedJob | None]:
    """Fit each job. One that fails gives None, and costs only its series and model."""
    fitted, failures = list[FittedJob | None](), dict[Failed, str]()
    for job in jobs:
        try:
            fitted.append(fit_job(job, states))
        except Exception as error:
            fitted.append(None)
            failures[job.history.series, job.model] = describe_failure(error)
    if failures:
        raise BatchError(fitted, failures)
    return fitted
