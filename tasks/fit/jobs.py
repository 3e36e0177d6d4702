"""A unit of forecasting work. It holds arrays and no store, so it can run on another machine."""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from ...models.arrays import Ints
from ...models.catalogue import parse_model
from ...models.engine.schedule import Recipe
from ...schemas.arguments import Side
from ...schemas.digests import short_digest
from .history import History


@dataclass(frozen=True)
class Batch:
    """Forecasts from some origins (rows of the history) at every one of some levels and horizons."""

    recipe: Recipe
    side: Side
    levels: tuple[float, ...]
    horizons: tuple[int, ...]
    origins: Ints

    @property
    def cache_key(self) -> bytes:
        return (
            f"{settings_digest(self.recipe)} {self.side} {self.levels} {self.horizons}".encode()
            + self.origins.tobytes()
        )

    @property
    def size(self) -> int:
        return self.origins.size * len(self.levels) * len(self.horizons)


@dataclass(frozen=True)
class Job:
    """All that is due for one series and one model."""

    history: History
    model: str
    batches: tuple[Batch, ...]

    @cached_property
    def cache_key(self) -> bytes:
        parts = (self.history.cache_key, *(batch.cache_key for batch in self.batches))
        return b"".join(len(part).to_bytes(8) + part for part in parts)

    @property
    def members(self) -> list[str]:
        """The models whose forecasts must be there first, if this is a blend's job."""
        return sorted({member.model.name for batch in self.batches for member in batch.recipe.members})


def recipe_text(recipe: Recipe) -> str:
    """Write a recipe as JSON."""
    return json.dumps(_as_dict(recipe), sort_keys=True)


@cache
def read_recipe(text: str) -> Recipe:
    return _from_dict(json.loads(text))


def _as_dict(recipe: Recipe) -> dict[str, Any]:
    settings = {"window": recipe.window, "refit_every": recipe.refit_every, "options": recipe.model.stored_options}
    members = [_as_dict(member) for member in recipe.members]
    # These are written only where they are set, so that released recipes keep their digests.
    optional = {"members": members, "calendar": recipe.calendar, "inputs": recipe.optional_inputs}
    return {"model": recipe.model.name, **settings, **{key: value for key, value in optional.items() if value}}


def _from_dict(stored: dict[str, Any]) -> Recipe:
    members = tuple(map(_from_dict, stored.get("members", ())))
    model = parse_model(stored["model"], stored["options"])
    inputs = tuple(stored.get("inputs", ()))
    return Recipe(model, stored["window"], stored["refit_every"], members, stored.get("calendar"), inputs)


@cache
def settings_digest(recipe: Recipe) -> str:
    return short_digest(recipe_text(recipe), 12)
