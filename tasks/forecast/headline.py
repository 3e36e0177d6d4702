"""Which model is a series' headline, and which of its lines a summary shows. Every summary asks here."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import polars as pl

from ...schemas.errors import TailcastError

if TYPE_CHECKING:
    from ...schemas.settings.positions import Position

_PREFERRED_MODELS = ("blend", "ewma")
_USUAL_LEVEL = 0.99


def with_headline(latest: pl.DataFrame, models: Sequence[str]) -> pl.DataFrame:
    """Mark each series' headline model, among those with a forecast from its newest origin.

    `models` are those of tailcast.toml, and come before any other: `blend`, else `ewma`, else the first listed.
    """
    listed = _full_names(models, set(latest["model"]))
    ranked = dict.fromkeys([*(name for name in _PREFERRED_MODELS if name in listed), *listed, *_PREFERRED_MODELS])
    order = {name: rank for rank, name in enumerate(ranked)}
    rank = pl.col("model").replace_strict(order, default=len(order), return_dtype=pl.Int64)
    best = pl.col("model").sort_by(
        "origin", pl.col("var").is_null(), rank, "model", descending=[True, False, False, False]
    )
    return latest.with_columns(headline=pl.col("model") == best.first().over("series"))


def headline_lines(latest: pl.DataFrame) -> pl.DataFrame:
    """Return the headline model's line for each series and side, from rows with `headline` and the money columns.

    It is the limit's line, else that of the shortest horizon and the level nearest 99 %. A series' first row is the
    one to show if there is room for only one: the side that is held, else the long one.
    """
    is_newest = pl.col("origin") == pl.col("origin").max().over("series")
    current = latest.filter("headline").filter(is_newest | pl.col("limit").is_not_null())
    distance = (pl.col("level") - _USUAL_LEVEL).abs().round(12)
    preference = (pl.col("limit").is_null(), pl.col("value").is_null(), "horizon", distance, "level", "side")
    return current.sort("series", *preference).unique(["series", "side"], keep="first", maintain_order=True)


def watched_lines(latest: pl.DataFrame, positions: "Mapping[str, Position]") -> pl.DataFrame:
    """Return the lines that raise events: each position's own, and those that are shown where there is no limit."""
    usual = headline_lines(latest.with_columns(limit=None)).select("series", "model", "side", "level", "horizon")
    held = [
        latest.filter("headline", series=name, side=position.side, level=position.level, horizon=position.horizon)
        for name, position in positions.items()
    ]
    watched = pl.concat([latest.join(usual, on=usual.columns, how="semi"), *held])
    return watched.unique(usual.columns).sort(usual.columns)


def _full_names(models: Sequence[str], stored: Collection[str]) -> list[str]:
    names = list(models)
    for place, name in enumerate(models):
        # The catalogue loads numba, so it is asked only about names that are not stored as they stand.
        if name not in stored:
            from ...models.catalogue import parse_model

            # A wrong name is for a run to refuse. What is stored can still be read.
            with suppress(TailcastError):
                names[place] = parse_model(name).name
    return names
