"""Which series need forecasts, and their jobs in batches. An ordinary evening reads no stored forecast."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from ....schemas.digests import digest
from ....schemas.errors import InputError, ShortHistoryError
from ....schemas.version import VERSION
from ....store.changes import forecast_stamps
from ....store.forecasts import chain_states
from ....store.reader import Reader
from ....store.returns import return_extents
from ....tasks.batches import SeriesNames
from ....tasks.fit.fitting import ChainKey, FittedJob, States
from ....tasks.fit.history import History, stored_histories
from ....tasks.fit.inputs import StoredInputs
from ....tasks.fit.jobs import Job, recipe_text
from ....tasks.forecast.blending import MEMBER_COLUMNS
from ....tasks.forecast.defects import new_defects
from ....tasks.forecast.planning import STORED_COLUMNS, ForecastScope, plan, plan_new_days
from ....tasks.remote import source_digest
from ...returns import history_batches
from ...run import Run

STAGE = "forecast"
# Records how many of a series' days have all their forecasts, with a digest of those days and of the tracks.
COMPLETE = "forecast through"
# A transaction rewrites the ends of its tables, which costs as much as an evening of a hundred series.
MOST_SERIES, _MOST_ROWS = 250, 400_000


@dataclass
class SeriesBatch:
    """Series that are stored in one transaction. Each leaves its `records` if none of its jobs fails."""

    fitting: list[Job] = field(default_factory=list)
    blends: list[Job] = field(default_factory=list)
    records: dict[str, dict[str, str]] = field(default_factory=dict)
    states: States = field(default_factory=dict)
    with_splits: list[History] = field(default_factory=list)
    stored_members: pl.DataFrame | None = None
    done: list[tuple[Job, FittedJob]] = field(default_factory=list)

    @property
    def names(self) -> SeriesNames:
        return SeriesNames(self.records)

    @property
    def failed(self) -> set[tuple[str, str]]:
        done = {(job.history.series, job.model) for job, _ in self.done}
        return {(job.history.series, job.model) for job in self.fitting} - done


def due_series(run: Run) -> dict[str, str]:
    """Return the series whose returns or settings differ from those of the last run, each with their digest."""
    scope = run.scope
    asked = digest([VERSION, [recipe_text(recipe) for recipe in scope.recipes], replace(scope, recipes=(), as_of=None)])
    with run.store.reading() as reader:
        sizes = {name: extent.days for name, extent in return_extents(reader, scope.as_of).items()}
        _check_histories(run, reader, sizes)
        returns = reader.digests("returns", ["date", "ret"])
        names = sorted(name for name in run.summary.series if name in returns)
        inputs = StoredInputs(reader, run.settings, names).digests()
        digests = {name: f"{asked} {sizes.get(name)} {returns[name]} {inputs[name]}" for name in names}
        return {name: digests[name] for name in reader.due(STAGE, digests)}


def plan_batches(run: Run, due: Mapping[str, str]) -> Iterator[SeriesBatch]:
    with run.store.reading() as reader:
        batches = history_batches(reader, list(due), MOST_SERIES)
    for names in batches:
        with run.store.reading() as reader:
            in_differences = reader.in_differences()
            histories = stored_histories(reader, run.settings, names)
            started, complete = forecast_stamps(reader, names), reader.finished(COMPLETE)
            states: dict[ChainKey, dict[float | None, bytes]] = {}
            for *key, level, state in chain_states(reader, names, source_digest(("models",))).iter_rows():
                states.setdefault(ChainKey(*key), {})[level] = state
        batch, rows = SeriesBatch(states=states), 0
        for name, history in histories.items():
            batch.with_splits += [history] * bool(history.splits)
            done = _complete_rows(run.scope, history, complete.get(name)) if name in started else 0
            jobs, is_complete = _plan(run, history, done, batch)
            batch.fitting += [job for job in jobs if not job.members]
            batch.blends += [job for job in jobs if job.members]
            through = _record(run.scope, history, run.scope.visible_rows(history)) if is_complete else ""
            batch.records[name] = {STAGE: due[name], COMPLETE: through}
            run.summary.warnings += new_defects(jobs, name in in_differences)
            rows += sum(part.size for job in jobs for part in job.batches)
            if rows > _MOST_ROWS:
                yield batch
                batch, rows = SeriesBatch(states=states), 0
        if batch.records:
            yield batch


def _record(scope: ForecastScope, history: History, size: int) -> str:
    """Record that `size` days are complete. Settings apply from the next origin, so it omits them."""
    own = scope.of(history.series)
    tracks = [[(recipe.model.name, recipe.first_origin) for recipe in own.recipes], own.sides, own.levels, own.horizons]
    return f"{size} {history.digest_to(size)} {digest(repr([tracks, scope.narrowed]))}"


def _complete_rows(scope: ForecastScope, history: History, record: str | None) -> int | None:
    """Return how many rows an earlier run left complete, if this run has only to go on from there."""
    size = int(record.split()[0]) if record else None
    if scope.start or size is None or size > scope.visible_rows(history):
        return None
    return size if record == _record(scope, history, size) else None


def _plan(run: Run, history: History, done: int | None, batch: SeriesBatch) -> tuple[list[Job], bool]:
    """Return a series' jobs, and whether its forecasts will then be complete, and end at its last visible row."""
    scope, name = run.scope, history.series
    if done is not None:
        return plan_new_days(history, done, scope), not scope.end
    with run.store.reading() as reader:
        stored = reader.rows("forecasts", STORED_COLUMNS, series=name)
        jobs = plan(history, stored, dict(reader.rows("recipes", ["settings", "recipe"]).iter_rows()), scope)
        if blends := [job for job in jobs if job.members]:
            days = history.days[np.unique(np.concatenate([part.origins for job in blends for part in job.batches]))]
            models, few = (
                {model for job in blends for model in job.members},
                days.tolist() if days.size <= 100 else None,
            )
            members = reader.rows("forecasts", MEMBER_COLUMNS, series=name, model=models, origin=few)
            members = members.filter(pl.col("origin").is_between(days[0], days[-1]))
            batch.stored_members = members if batch.stored_members is None else batch.stored_members.vstack(members)
    return jobs, not scope.start and not (scope.as_of and (stored["origin"] > scope.as_of).any())


def _check_histories(run: Run, reader: Reader, sizes: Mapping[str, int]) -> None:
    """Note each model that a series is too short for; refuse a run that could forecast nothing at all."""
    scope, usable = run.scope, {}
    for name in run.summary.series:
        size = sizes.get(name, 0)
        if short := [recipe for recipe in scope.recipes if size <= recipe.first_origin]:
            needs = ", ".join(f"{recipe.model.name} needs {recipe.first_origin + 1}" for recipe in short)
            run.summary.skipped.append(
                f"{name} has {size} returns{f' by {scope.as_of}' if scope.as_of else ''}: {needs}."
            )
        if enough := [recipe for recipe in scope.recipes if size > recipe.first_origin]:
            usable[name] = min(enough, key=lambda recipe: recipe.first_origin)
    if not usable:
        reasons = " ".join(run.summary.skipped[:5])
        raise ShortHistoryError(f"No model has enough history. {reasons} The prices are stored; add earlier ones.")
    reach = []
    for name, recipe in usable.items() if scope.start else ():
        days = reader.returns(name)["date"].to_numpy()
        if replace(recipe, calendar=scope.calendars.get(name)).origins(days, scope.start, scope.end).size:
            return
        reach += [days[recipe.first_origin], days[-1]]
    if reach:
        raise InputError(f"There is nothing to forecast in that period. Origins run from {min(reach)} to {max(reach)}.")
