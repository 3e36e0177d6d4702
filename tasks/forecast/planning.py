"""Which forecasts a run has to compute.

A stored forecast carries a digest of the returns and inputs that could reach it. So what is due follows from the store
alone: rows that are missing, and rows whose digest has changed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Ints
from ...models.engine.schedule import Recipe
from ...schemas.arguments import Side
from ...schemas.version import VERSION
from ..fit.history import History
from ..fit.jobs import Batch, Job, read_recipe, settings_digest

# A first run forecasts this many past days, for the traffic light; and a gap up to this long counts as missed days.
LEAD_IN_DAYS = 250
STORED_COLUMNS = ("model", "side", "level", "horizon", "origin", "settings", "version", "inputs", "for_date")

# A track's side, level and horizon.
TrackKey = tuple[Side, float, int]


@dataclass(frozen=True)
class ForecastScope:
    """What a run is to bring up to date.

    A backfill has a `start`, and restates whatever was made with other settings or by another version. A daily run
    recomputes a row whose returns or inputs changed, with the settings that the row had. Unless `narrowed`, it does so
    even for models and levels that are no longer asked for. Neither sees past `as_of`. `held` has positions' tracks.
    """

    recipes: tuple[Recipe, ...]
    sides: tuple[Side, ...]
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    start: date | None = None
    end: date | None = None
    as_of: date | None = None
    narrowed: bool = False
    held: Mapping[str, TrackKey] = field(default_factory=dict)
    calendars: Mapping[str, str] = field(default_factory=dict)

    def of(self, *series: str) -> "ForecastScope":
        """Add the side, level and horizon of these series' positions, without which no limit could be checked."""
        tracks = [*self.tracks, *(self.held[name] for name in series if name in self.held)]
        sides, levels, horizons = (tuple(sorted(set(values))) for values in zip(*tracks, strict=True))
        return replace(self, sides=sides, levels=levels, horizons=horizons)

    def for_history(self, history: History) -> "ForecastScope":
        """Return one series' scope: with its position, its calendar and its inputs."""
        recipes = tuple(each.for_series(history.window, self.calendars.get(history.series)) for each in self.recipes)
        return replace(self.of(history.series), recipes=recipes)

    @property
    def tracks(self) -> list[TrackKey]:
        return list(product(self.sides, self.levels, self.horizons))

    @property
    def filters(self) -> dict[str, Any]:
        """Select the stored rows of the models, sides, levels and horizons that are asked for."""
        models = [recipe.model.name for recipe in self.recipes]
        return {"model": models, "side": self.sides, "level": self.levels, "horizon": self.horizons}

    def visible_rows(self, history: History) -> int:
        if self.as_of is None:
            return history.days.size
        return int(np.searchsorted(history.days, np.datetime64(self.as_of), side="right"))


def plan(history: History, stored: pl.DataFrame, recipes: Mapping[str, str], scope: ForecastScope) -> list[Job]:
    """Return one series' jobs, given STORED_COLUMNS of its forecasts and the text of each settings digest."""
    scope, size = scope.for_history(history), scope.visible_rows(history)
    rows = pl.DataFrame({"origin": history.days[:size], "row": np.arange(size)})
    stored = stored.join(rows, on="origin").sort("row")
    groups = stored.partition_by("model", "side", "level", "horizon", as_dict=True)
    outdated = cache(lambda key: _outdated_origins(history, groups[key], recipes).items())
    due: dict[Recipe, dict[TrackKey, Ints]] = defaultdict(dict)
    for recipe, track in product(scope.recipes, scope.tracks):
        present = groups.get((recipe.model.name, *track), stored.clear())
        if scope.start:
            due[recipe][track] = _to_backfill(recipe, present, history, scope)
        else:
            due[recipe][track] = _to_catch_up(recipe, present["row"].to_numpy(), size)
    asked = {(recipe.model.name, *track) for recipe, track in product(scope.recipes, scope.tracks)}
    for key in groups:
        if not scope.start and (key in asked or not scope.narrowed):
            for recipe, origins in outdated(key):
                _add(due[recipe], key[1:], origins)
    _add_members(due, groups, outdated)
    batches: dict[str, list[Batch]] = defaultdict(list)
    for recipe, tracks in due.items():
        batches[recipe.model.name] += _batches(recipe, tracks)
    return list(_cut_off(history, batches))


def plan_new_days(history: History, done: int, scope: ForecastScope) -> list[Job]:
    """Plan without reading stored forecasts: there are none, or all are right for the first `done` rows."""
    scope, size, batches = scope.for_history(history), scope.visible_rows(history), {}
    for recipe in scope.recipes:
        if scope.start:
            origins = recipe.origins(history.days, scope.start, scope.end)
            origins = origins[origins < size]
        else:
            origins = np.arange(done, size) if done > recipe.first_origin else _lead_in(recipe, size)
        sides = scope.sides if origins.size else ()
        batches[recipe.model.name] = [Batch(recipe, side, scope.levels, scope.horizons, origins) for side in sides]
    return list(_cut_off(history, batches))


def _add_members(
    due: dict[Recipe, dict[TrackKey, Ints]],
    groups: Mapping[Any, pl.DataFrame],
    outdated: Callable[[Any], Iterable[tuple[Recipe, Ints]]],
) -> None:
    """See that wherever a blend is due, each of its members will have an up-to-date row."""
    for recipe, tracks in list(due.items()):
        for member, (track, origins) in product(recipe.members, tracks.items()):
            present = groups.get(key := (member.model.name, *track))
            if origins.size and present is not None:
                for made_with, changed in outdated(key):
                    _add(due[made_with], track, _not_yet_due(due, made_with, track, np.intersect1d(origins, changed)))
                origins = np.setdiff1d(origins, present["row"].to_numpy())
            _add(due[member], track, _not_yet_due(due, member, track, origins))


def _not_yet_due(due: Mapping[Recipe, Mapping[TrackKey, Ints]], recipe: Recipe, track: TrackKey, origins: Ints) -> Ints:
    """Leave out the origins on which the model is already due, under any recipe."""
    for other, tracks in due.items():
        if other.model.name == recipe.model.name and track in tracks:
            origins = np.setdiff1d(origins, tracks[track])
    return origins


def _add(found: dict[Any, Ints], key: object, origins: Ints) -> None:
    if origins.size:
        found[key] = np.union1d(found.get(key, origins), origins)


def _outdated_origins(history: History, stored: pl.DataFrame, recipes: Mapping[str, str]) -> dict[Recipe, Ints]:
    """Return the origins of the stored forecasts whose returns or inputs have changed, by the recipe that made them."""
    found: dict[Recipe, Ints] = {}
    for (settings, version), made in stored.partition_by("settings", "version", as_dict=True).items():
        recipe, rows = read_recipe(recipes[settings]), made["row"].to_numpy()
        changed = history.input_digests(recipe, rows, made["horizon"].to_numpy(), version) != made["inputs"].to_numpy()
        _add(found, recipe, rows[changed & (rows >= recipe.first_origin)])
    return found


def _to_backfill(recipe: Recipe, present: pl.DataFrame, history: History, scope: ForecastScope) -> Ints:
    current = present.filter(settings=settings_digest(recipe), version=VERSION)
    rows, horizons = current["row"].to_numpy(), current["horizon"].to_numpy()
    if rows.size:
        # Another release of the exchanges' calendars may know other closures.
        same_days = recipe.for_dates(history.days, rows, (horizons.item(0),))[:, 0] == current["for_date"].to_numpy()
        rows = rows[same_days & (history.input_digests(recipe, rows, horizons) == current["inputs"].to_numpy())]
    origins = recipe.origins(history.days, scope.start, scope.end)
    return np.setdiff1d(origins[origins < scope.visible_rows(history)], rows)


def _lead_in(recipe: Recipe, size: int) -> Ints:
    return np.arange(max(size - 1 - LEAD_IN_DAYS, recipe.first_origin), size)


def _to_catch_up(recipe: Recipe, present: Ints, size: int) -> Ints:
    if not present.size:
        return _lead_in(recipe, size)
    missing = np.diff(present) - 1
    gaps = [
        np.arange(present[i] + 1, present[i + 1]) for i in np.flatnonzero((missing > 0) & (missing <= LEAD_IN_DAYS))
    ]
    rows = np.concatenate([*gaps, np.arange(present[-1] + 1, size)])
    return rows[rows >= recipe.first_origin]


def _cut_off(history: History, batches: Mapping[str, list[Batch]]) -> Iterator[Job]:
    """End each job's history at its last origin, so that it cannot look ahead and a new price keeps its cache key."""
    head = cache(history.head)
    for model, found in batches.items():
        if found:
            yield Job(head(max(int(batch.origins[-1]) for batch in found) + 1), model, tuple(found))


def _batches(recipe: Recipe, tracks: Mapping[TrackKey, Ints]) -> Iterator[Batch]:
    """Join the levels, and then the horizons, that are due on the same origins, so that they share their fits."""
    levels: dict[tuple[Side, bytes, int], list[float]] = defaultdict(list)
    for (side, level, horizon), origins in sorted(tracks.items(), key=lambda item: item[0]):
        if origins.size:
            levels[side, origins.astype(np.int64).tobytes(), horizon].append(level)
    horizons: dict[tuple[Side, bytes, tuple[float, ...]], list[int]] = defaultdict(list)
    for (side, rows, horizon), shared_levels in levels.items():
        horizons[side, rows, tuple(shared_levels)].append(horizon)
    for (side, rows, joined_levels), joined_horizons in horizons.items():
        yield Batch(recipe, side, joined_levels, tuple(joined_horizons), np.frombuffer(rows, dtype=np.int64))
