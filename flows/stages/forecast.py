"""Stage 3: fit and forecast whatever is missing or out of date."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.errors import InputError, ShortHistoryError
from ...schemas.version import VERSION
from ...tasks.caching import digest
from ...tasks.forecast.blending import MEMBER_COLUMNS
from ...tasks.forecast.defects import new_defects
from ...tasks.forecast.jobs import History, Job, recipe_text
from ...tasks.forecast.planning import STORED_COLUMNS, plan
from ...tasks.forecast.task import blend_task, forecast_task
from ..run import Run
from .write_buffer import WriteBuffer

_STAGE = "forecast"
_SERIES_IN_A_READ = 10


def forecast_series(run: Run) -> None:
    with run.store.reading() as reader:
        returns = reader.returns_with_ranges(run.summary.series).partition_by("series", as_dict=True)
    histories = {name: History.of(rows) for (name,), rows in sorted(returns.items())}
    _check_histories(run, histories)
    states = _states(run, histories)
    with run.store.reading() as reader:
        due = {name: histories[name] for name in reader.due(_STAGE, states)}
    jobs = list(_plan(run, due))
    run.summary.warnings += new_defects(jobs)
    fitting, blending = [job for job in jobs if not job.members], [job for job in jobs if job.members]
    buffer = WriteBuffer(run, jobs)
    buffer.fill((job, computed) for (job,), computed in run.each(forecast_task, zip(fitting), len(fitting), _label))
    calls = ((job, _stored_members(run, job, buffer.missing)) for job in blending)
    buffer.fill((job, computed) for (job, _), computed in run.each(blend_task, calls, len(blending), _label))
    if whole := set(due) - {series for series, _ in buffer.missing}:
        states = _states(run, histories) if jobs else states
        with run.store.writing() as writer:
            writer.finish(_STAGE, {name: states[name] for name in whole})


def _states(run: Run, histories: dict[str, History]) -> dict[str, str]:
    """Return a digest of all that each series' plan depends on. While it is that of a finished run, nothing is due."""
    with run.store.reading() as reader:
        stored = reader.digests("forecasts", STORED_COLUMNS)
    recipes = [recipe_text(recipe) for recipe in run.scope.recipes]
    asked = digest([VERSION, recipes, replace(run.scope, recipes=(), as_of=None)])
    return {
        name: digest([asked, history, run.scope.visible_rows(history), stored.get(name)])
        for name, history in histories.items()
    }


def _plan(run: Run, histories: dict[str, History]) -> Iterator[Job]:
    names = list(histories)
    for first in range(0, len(names), _SERIES_IN_A_READ):
        with run.store.reading() as reader:
            recipes = dict(reader.rows("recipes", ["settings", "recipe"]).iter_rows())
            chosen = names[first : first + _SERIES_IN_A_READ]
            stored = {name: reader.rows("forecasts", STORED_COLUMNS, series=name) for name in chosen}
        for name, rows in stored.items():
            yield from plan(histories[name], rows, recipes, run.scope)


def _label(job: Job, *_: object) -> tuple[str, str]:
    return job.history.series, job.model


def _stored_members(run: Run, job: Job, missing: set[tuple[str, str]]) -> pl.DataFrame:
    """Read what a blend averages. A member whose task failed is left out, for its rows may be out of date."""
    series, days = job.history.series, job.history.days[np.unique(np.concatenate([b.origins for b in job.batches]))]
    models = [model for model in job.members if (series, model) not in missing]
    with run.store.reading() as reader:
        few = days.tolist() if days.size <= 100 else None
        members = reader.rows("forecasts", MEMBER_COLUMNS, series=series, model=models, origin=few)
    return members.filter(pl.col("origin").is_between(days[0], days[-1]))


def _check_histories(run: Run, histories: dict[str, History]) -> None:
    """Note each model that a series is too short for; refuse a run that could forecast nothing at all."""
    scope, usable = run.scope, []
    for name in run.summary.series:
        size = scope.visible_rows(histories[name]) if name in histories else 0
        short = [recipe.model for recipe in scope.recipes if size < recipe.model.min_history]
        if short:
            needs = ", ".join(f"{model.name} needs {model.min_history}" for model in short)
            run.summary.skipped.append(
                f"{name} has {size} returns{f' by {scope.as_of}' if scope.as_of else ''}: {needs}."
            )
        usable += [(histories[name], recipe) for recipe in scope.recipes if recipe.model not in short]
    if not usable:
        reasons = " ".join(run.summary.skipped[:5])
        raise ShortHistoryError(f"No model has enough history. {reasons} The prices are stored; add earlier ones.")
    if scope.start and not any(recipe.origins(history.days, scope.start, scope.end).size for history, recipe in usable):
        first = min(history.days[recipe.first_origin] for history, recipe in usable)
        last = max(history.days[-1] for history, _ in usable)
        raise InputError(f"There is nothing to forecast in that period. Origins run from {first} to {last}.")
