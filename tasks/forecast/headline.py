"""Which model is a series' headline, and which of its tracks a summary shows. Every summary asks here."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

import polars as pl

from ...schemas.arguments import DEFAULT_MODEL
from ...schemas.errors import SettingsError, TailcastError
from ...schemas.settings.positions import Position
from ...schemas.settings.root import DEFAULT_MODELS, Settings

_PREFERRED_MODELS = ("blend", "ewma")
_USUAL_LEVEL = 0.99


def ranked_models(settings: Settings, first: str, stored: Collection[str] = ()) -> list[str]:
    """Return models in the order in which they become the headline. `first` is the default that the store began with.

    The setting `headline` leads. The models of tailcast.toml follow: `first`, with the present default to stand in for
    it, then `blend`, `ewma`, and the rest as they are listed.
    """
    chosen = _full_names([settings.headline] if settings.headline else [], stored)
    listed = _full_names(settings.models, stored)
    preferred = (first, DEFAULT_MODEL, *_PREFERRED_MODELS) if first in listed else _PREFERRED_MODELS
    others = (first, DEFAULT_MODEL, *_PREFERRED_MODELS)
    return list(dict.fromkeys([*chosen, *(name for name in preferred if name in listed), *listed, *others]))


def check_headline(settings: Settings) -> None:
    """Refuse a `headline` that no run would forecast."""
    from .recipes import configured_model, configured_recipes

    if settings.headline:
        name = configured_model(settings.headline, settings).name
        if name not in {recipe.model.name for recipe in configured_recipes(settings)}:
            raise SettingsError(f"The headline is {settings.headline}, which is not among `models`. Add it there.")


def describe_better_default(settings: Settings, first: str) -> str | None:
    """Say how to switch, if the store keeps an older default that its user has not chosen."""
    if settings.headline or first == DEFAULT_MODEL or ranked_models(settings, first)[0] == DEFAULT_MODEL:
        return None
    listing = "" if DEFAULT_MODEL in _full_names(settings.models, ()) else ', and add "default" to `models`'
    return (
        f"This store keeps the headline that it began with. New ones use {DEFAULT_MODEL}, which scored better than "
        f'{first} on open data. To switch, write headline = "default" at the top of tailcast.toml{listing}. '
        "To stay, name your present model there."
    )


def with_headline(latest: pl.DataFrame, settings: Settings, first: str) -> pl.DataFrame:
    """Mark each series' headline: the first of the `ranked_models` that has a forecast from its newest origin."""
    order = {name: rank for rank, name in enumerate(ranked_models(settings, first, set(latest["model"])))}
    rank = pl.col("model").replace_strict(order, default=len(order), return_dtype=pl.Int64)
    best = pl.col("model").sort_by(
        "origin", pl.col("var").is_null(), rank, "model", descending=[True, False, False, False]
    )
    return latest.with_columns(headline=pl.col("model") == best.first().over("series"))


def headline_lines(latest: pl.DataFrame) -> pl.DataFrame:
    """Return the headline model's track for each series and side, from rows with `headline` and the money columns.

    It is the limit's track, else that of the shortest horizon and the level nearest 99 %. A series' first row is the
    one to show if there is room for only one: the side that is held, else the long one.
    """
    is_newest = pl.col("origin") == pl.col("origin").max().over("series")
    current = latest.filter("headline").filter(is_newest | pl.col("limit").is_not_null())
    distance = (pl.col("level") - _USUAL_LEVEL).abs().round(12)
    preference = (pl.col("limit").is_null(), pl.col("value").is_null(), "horizon", distance, "level", "side")
    return current.sort("series", *preference).unique(["series", "side"], keep="first", maintain_order=True)


def watched_tracks(latest: pl.DataFrame, positions: Mapping[str, Position]) -> pl.DataFrame:
    """Return the tracks that raise events: each position's own, and those that are shown where there is no limit."""
    usual = headline_lines(latest.with_columns(limit=None)).select("series", "model", "side", "level", "horizon")
    held = [
        latest.filter("headline", series=name, side=position.side, level=position.level, horizon=position.horizon)
        for name, position in positions.items()
    ]
    watched = pl.concat([latest.join(usual, on=usual.columns, how="semi"), *held])
    return watched.unique(usual.columns).sort(usual.columns)


def _full_names(models: Sequence[str], stored: Collection[str]) -> list[str]:
    names = [DEFAULT_MODEL if name == "default" else name for name in models]
    for place, name in enumerate(names):
        # The catalogue loads numba, so it is asked only about names that are not stored as they stand.
        if name not in stored and name not in DEFAULT_MODELS:
            from ...models.catalogue import parse_model

            # A wrong name is for a run to refuse. What is stored can still be read.
            with suppress(TailcastError):
                names[place] = parse_model(name).name
    return names
