"""Storing a batch's fits, chains and forecasts, in one transaction."""

from collections.abc import Mapping, Sequence

import polars as pl

from ....schemas.errors import InputError
from ....schemas.tables.forecasts import ChainStates, ForecastChanges, Recipes
from ....store.history import write_forecasts, write_splits
from ....store.outcomes import LOOK_BACK, with_outcomes, without_splits
from ....store.returns import returns_since
from ....tasks.fit.fitting import FittedJob
from ....tasks.fit.history import split_rows
from ....tasks.fit.jobs import Job, recipe_text, settings_digest
from ....tasks.fit.rows import fit_rows
from ....tasks.forecast.flag_messages import describe_warnings
from ....tasks.remote import source_digest
from ...run import Run
from .due import COMPLETE, STAGE, SeriesBatch

# For each series, the digest of each stage. Empty ones have the next run look at every stored row.
_Records = Mapping[str, Mapping[str, str]]


def store_batch(run: Run, batch: SeriesBatch, forecasts: pl.DataFrame | None) -> None:
    failed, unfinished = {series for series, _ in batch.failed}, dict.fromkeys((STAGE, COMPLETE), "")
    records = {name: unfinished if name in failed else own for name, own in batch.records.items()}
    try:
        _write(run, batch, batch.done, forecasts, records)
    except InputError:
        assert forecasts is not None
        # Rows that break a table's rules must not keep the other jobs' rows out.
        for (series, model), rows in forecasts.partition_by("series", "model", as_dict=True).items():
            done = [pair for pair in batch.done if (pair[0].history.series, pair[0].model) == (series, model)]
            try:
                _write(run, batch, done, rows, {series: unfinished})
            except InputError as error:
                run.fail(f"forecast {series} {model}: {error}", series, model)


def _write(
    run: Run,
    batch: SeriesBatch,
    done: Sequence[tuple[Job, FittedJob]],
    forecasts: pl.DataFrame | None,
    records: _Records,
) -> None:
    used = {
        settings_digest(part.recipe): part.recipe
        for job in (*(job for job, _ in done), *batch.blends)
        for part in job.batches
    }
    recipes = Recipes.frame([{"settings": settings, "recipe": recipe_text(each)} for settings, each in used.items()])
    code, fits, stored = source_digest(("models",)), fit_rows(done), 0
    states = [
        (*key, level, code, state)
        for _, fitted in done
        for key, own in fitted.states.items()
        for level, state in own.items()
    ]
    changes = [row for _, fitted in done for row in fitted.changes]
    with run.store.writing() as writer:
        write_splits(writer, list(records), split_rows(each for each in batch.with_splits if each.series in records))
        if forecasts is not None:
            # Read in this transaction, the outcomes are right even if prices were ingested since the plan.
            returns = returns_since(writer, list(records), forecasts.select(pl.min("origin")).item() - LOOK_BACK)
            returns = without_splits(returns, writer.rows("splits"))
            lasts = returns.group_by("series").agg(last=pl.max("date"))
            forecasts = with_outcomes(forecasts, returns).join(lasts, on="series", how="left", maintain_order="left")
            forecasts = forecasts.with_columns(live=pl.col("origin").eq_missing(pl.col("last")) & run.request.is_live)
            stored = write_forecasts(writer, forecasts, fits, recipes)
            writer.upsert(ChainStates, pl.DataFrame(states, ChainStates.dtypes(), orient="row"))
            writer.upsert(ForecastChanges, pl.DataFrame(changes, ForecastChanges.dtypes(), orient="row"))
        for stage in (STAGE, COMPLETE):
            writer.finish(stage, {name: own[stage] for name, own in records.items()})
    run.summary.stored += stored
    run.summary.warnings += [] if forecasts is None else describe_warnings(forecasts)
