"""Storing forecasts as they come in. A transaction on a large store costs more than most jobs, so they share one."""

import time
from collections.abc import Iterable, Sequence

import polars as pl

from ...schemas.errors import InputError
from ...schemas.tables.forecasts import Recipes
from ...store.history import write_forecasts
from ...store.outcomes import with_outcomes
from ...tasks.forecast.computing import Computed
from ...tasks.forecast.flag_messages import describe_warnings
from ...tasks.forecast.jobs import Job, recipe_text, settings_digest
from ..run import Run

# What a killed run can lose, and then still finds in the task cache.
SECONDS_UNSTORED = 3.0
_ROWS_UNSTORED = 250_000

Done = tuple[Job, Computed]


class WriteBuffer:
    """Takes a run's results. `missing` are the series and models whose jobs have not been stored."""

    def __init__(self, run: Run, jobs: Iterable[Job]) -> None:
        self._run = run
        self.missing = {(job.history.series, job.model) for job in jobs}

    def fill(self, results: Iterable[Done]) -> None:
        waiting: list[Done] = []
        rows, since = 0, time.monotonic()
        for job, computed in results:
            waiting.append((job, computed))
            rows += computed.forecasts.height
            if rows > _ROWS_UNSTORED or time.monotonic() - since > SECONDS_UNSTORED:
                self._store(waiting)
                waiting, rows, since = [], 0, time.monotonic()
        if waiting:
            self._store(waiting)

    def _store(self, batch: Sequence[Done]) -> None:
        try:
            self._write(batch)
        except InputError as error:
            # Rows that break the table's rules must not keep the other jobs' rows out.
            if len(batch) == 1:
                self._run.summary.failures.append(f"forecast {batch[0][0].history.series} {batch[0][0].model}: {error}")
            else:
                for done in batch:
                    self._store([done])
        else:
            self.missing -= {(job.history.series, job.model) for job, _ in batch}

    def _write(self, batch: Sequence[Done]) -> None:
        run, used = self._run, dict.fromkeys(part.recipe for job, _ in batch for part in job.batches)
        recipes = Recipes.frame([{"settings": settings_digest(each), "recipe": recipe_text(each)} for each in used])
        forecasts = pl.concat([computed.forecasts for _, computed in batch], how="diagonal_relaxed")
        fits = pl.concat([computed.fits for _, computed in batch], how="diagonal_relaxed")
        with run.store.writing() as writer:
            # Read in this transaction, the outcomes are right even if prices were ingested since the plan.
            returns = writer.returns({job.history.series for job, _ in batch})
            latest = pl.col("origin") == pl.col("series").replace_strict(
                dict(returns.group_by("series").agg(pl.max("date")).iter_rows()), default=None, return_dtype=pl.Date
            )
            forecasts = with_outcomes(forecasts, returns).with_columns(
                live=latest.fill_null(False) & run.request.is_live
            )
            stored = write_forecasts(writer, forecasts, fits, recipes)
        run.summary.stored += stored
        run.summary.warnings += describe_warnings(forecasts)
