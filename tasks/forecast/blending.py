"""A blend's forecasts, from its members'."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models import flags
from ...models.arrays import Bools, Floats
from ...models.blend.model import mean_risk
from ...models.engine.plausibility import IMPLAUSIBLE
from ...models.engine.schedule import Recipe
from ..fit.fitting import BatchRisk
from ..fit.history import History
from ..fit.jobs import Batch, settings_digest

MEMBER_COLUMNS = ("series", "model", "side", "level", "horizon", "origin", "var", "es", "flag", "settings")
MEMBERS_DIFFER = flags.note("members_made_with_other_settings")


class _Member(NamedTuple):
    """A member's forecasts on the blend's grid. `flags` is "" for no flag, and `settings` is "" for no forecast."""

    var: Floats
    es: Floats
    flags: np.ndarray
    settings: np.ndarray


def blend(
    history: History, batch: Batch, fitted: Sequence[tuple[Batch, BatchRisk]], stored: pl.DataFrame | None
) -> tuple[BatchRisk, Bools]:
    """Average the members, as just fitted or else as stored. Also return where every member had a row."""
    recipes = batch.recipe.members
    members = [_member(history, batch, recipe, fitted, stored) for recipe in recipes]
    var, es, marks, settings = (np.array(field).reshape(len(recipes), -1) for field in zip(*members, strict=True))
    risk, averaged = mean_risk(var, es, _marked(marks, IMPLAUSIBLE), _marked(marks, flags.SQRT_TIME))
    present = settings != ""
    differ = (present & (settings != np.array([[settings_digest(recipe)] for recipe in recipes]))).any(axis=0)
    # With no member at all, their flags say why.
    texts = np.where(averaged | ~averaged.any(axis=0), marks, "").tolist()
    texts += [np.where(where, flag, "").tolist() for flag, where in {**risk.flags, MEMBERS_DIFFER: differ}.items()]
    return BatchRisk(risk.var, risk.es, list(map(_joined, zip(*texts, strict=True)))), np.asarray(present.all(axis=0))


def _marked(marks: np.ndarray, flag: str) -> Bools:
    return np.array([[flag in text for text in row] for row in marks.tolist()], dtype=bool)


@cache
def _joined(texts: tuple[str, ...]) -> str | None:
    return flags.join(mark for text in texts if text for mark in text.split(flags.SEPARATOR))


def _member(
    history: History,
    batch: Batch,
    recipe: Recipe,
    fitted: Sequence[tuple[Batch, BatchRisk]],
    stored: pl.DataFrame | None,
) -> _Member:
    name, axes = recipe.model.name, (batch.origins, np.array(batch.horizons), np.array(batch.levels))
    shape = tuple(axis.size for axis in axes)
    member = _Member(
        np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, "", object), np.full(shape, "", object)
    )
    if stored is not None:
        rows = stored.filter(model=name, side=batch.side).with_columns(pl.col("flag").fill_null(""))
        keys = [rows[column].to_numpy() for column in ("origin", "horizon", "level")]
        places, found = zip(*map(_places, (history.days[batch.origins], *axes[1:]), keys), strict=True)
        wanted = np.all(found, axis=0)
        for field, column in zip(member, ("var", "es", "flag", "settings"), strict=True):
            field[tuple(place[wanted] for place in places)] = rows[column].to_numpy()[wanted]
    for other, risk in fitted:
        if other.side == batch.side and other.recipe.model.name == name:
            texts = np.array([flag or "" for flag in risk.flags], dtype=object).reshape(risk.var.shape)
            if _grid(other) == _grid(batch):
                return _Member(risk.var, risk.es, texts, np.full(shape, settings_digest(other.recipe), object))
            keys = [other.origins, np.array(other.horizons), np.array(other.levels)]
            places, found = zip(*map(_places, axes, keys), strict=True)
            target, source = np.ix_(*(place[ok] for place, ok in zip(places, found, strict=True))), np.ix_(*found)
            for field, values in zip(member[:3], (risk.var, risk.es, texts), strict=True):
                field[target] = values[source]
            member.settings[target] = settings_digest(other.recipe)
    return member


def _grid(batch: Batch) -> tuple[object, ...]:
    return batch.origins.tobytes(), batch.horizons, batch.levels


def _places(ascending: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, Bools]:
    """Return where each key is among ascending values, and whether it is there."""
    places = np.minimum(np.searchsorted(ascending, keys), ascending.size - 1)
    return places, ascending[places] == keys
