"""Stage 3: fit and forecast whatever is missing or out of date."""

import polars as pl

from ...schemas.errors import InputError, ShortHistoryError
from ...schemas.tables.forecasts import Recipes
from ...tasks.forecast.blending import MEMBER_COLUMNS
from ...tasks.forecast.computing import Computed, with_outcomes
from ...tasks.forecast.doubts import describe_doubts
from ...tasks.forecast.freshness import missed_days
from ...tasks.forecast.jobs import History, Job, recipe_text, settings_digest
from ...tasks.forecast.planning import STORED_COLUMNS, plan
from ...tasks.forecast.task import blend_task, forecast_task
from ...tasks.store.history import write_forecasts
from ..run import Run


def forecast_series(run: Run) -> None:
    with run.store.reading() as reader:
        returns = {key[0]: rows for key, rows in reader.returns(run.summary.series).group_by("series")}
        recipes = dict(reader.rows("recipes", ["settings", "recipe"]).iter_rows())
    histories = {name: History.of(rows) for name, rows in sorted(returns.items())}
    _check_histories(run, histories)
    jobs = []
    for name, history in histories.items():
        with run.store.reading() as reader:
            stored = reader.rows("forecasts", STORED_COLUMNS, series=name)
        jobs += plan(history, stored, recipes, run.wanted)
    fitting, blending = [job for job in jobs if not job.members], [job for job in jobs if job.members]
    unfinished = {(job.history.series, job.model) for job in fitting}
    for (job,), computed in run.each(forecast_task, ((job,) for job in fitting), len(fitting), _label):
        _store(run, job, computed, returns[job.history.series])
        unfinished.remove((job.history.series, job.model))
    calls = ((job, _stored_members(run, job, unfinished)) for job in blending)
    for (job, _), computed in run.each(blend_task, calls, len(blending), _label):
        _store(run, job, computed, returns[job.history.series])
    if not run.wanted.start:
        _check_latest(run, histories)


def _label(job: Job, *_: object) -> str:
    return f"{job.history.series} {job.model}"


def _stored_members(run: Run, job: Job, unfinished: set[tuple[str, str]]) -> pl.DataFrame:
    """Read what a blend averages. A member whose task failed is left out, for its rows may be out of date."""
    series, first = job.history.series, min(batch.origins[0] for batch in job.batches)
    models = [model for model in job.members if (series, model) not in unfinished]
    with run.store.reading() as reader:
        members = reader.rows("forecasts", MEMBER_COLUMNS, series=series, model=models)
    return members.filter(pl.col("origin").is_between(job.history.days[first], job.history.days[-1]))


def _store(run: Run, job: Job, computed: Computed, returns: pl.DataFrame) -> None:
    live = not (run.order.start or run.order.as_of)
    forecasts = with_outcomes(computed.forecasts, returns).with_columns(
        live=(pl.col("origin") == returns["date"][-1]) & live
    )
    used = dict.fromkeys(batch.recipe for batch in job.batches)
    recipes = Recipes.frame([{"settings": settings_digest(recipe), "recipe": recipe_text(recipe)} for recipe in used])
    with run.store.writing() as writer:
        run.summary.stored += write_forecasts(writer, forecasts, computed.fits, recipes)
    run.summary.warnings += describe_doubts(forecasts)


def _check_histories(run: Run, histories: dict[str, History]) -> None:
    """Note each model that a series is too short for; refuse a run that could forecast nothing at all."""
    wanted, usable = run.wanted, []
    for name in run.summary.series:
        size = wanted.visible_rows(histories[name]) if name in histories else 0
        short = [recipe.model for recipe in wanted.recipes if size < recipe.model.min_history]
        if short:
            needs = ", ".join(f"{model.name} needs {model.min_history}" for model in short)
            run.summary.skipped.append(
                f"{name} has {size} returns{f' by {wanted.as_of}' if wanted.as_of else ''}: {needs}."
            )
        usable += [(histories[name], recipe) for recipe in wanted.recipes if recipe.model not in short]
    if not usable:
        reasons = " ".join(run.summary.skipped[:5])
        raise ShortHistoryError(f"No model has enough history. {reasons} The prices are stored; add earlier ones.")
    if wanted.start and not any(
        recipe.origins(history.days, wanted.start, wanted.end).size for history, recipe in usable
    ):
        first = min(history.days[recipe.first_origin] for history, recipe in usable)
        last = max(history.days[-1] for history, _ in usable)
        raise InputError(f"There is nothing to forecast in that period. Origins run from {first} to {last}.")


def _check_latest(run: Run, histories: dict[str, History]) -> None:
    wanted = run.wanted
    for name, history in histories.items():
        if (missed := missed_days(history.days, run.today)) >= run.settings.stale_after:
            last = history.days[wanted.visible_rows(history) - 1]
            run.summary.warnings.append(f"{name} is stale: its last price is from {last}, {missed} of its days ago.")
    with run.store.reading() as reader:
        latest = reader.latest_forecasts(wanted.as_of, series=list(histories), **wanted.of(*histories).filters)
    missing = latest.filter(pl.col("var").is_null()).unique(["series", "model"], maintain_order=True)
    for series, model, origin, flag in missing.select("series", "model", "origin", "flag").rows():
        run.summary.failures.append(f"{series} {model} has no forecast from {origin} ({flag}).")
