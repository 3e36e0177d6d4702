"""The settings that a book's past figures were made with, so that a correction or a loss can follow them."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from ....schemas.arguments import WindowLength
from ....schemas.settings.books import BookSettings
from ....schemas.settings.root import Settings
from ....schemas.settings.section import Section
from ....schemas.settings.series import SeriesSettings
from ....store.reader import Reader
from .inputs import FIGURE_SETTINGS, LIMIT_SETTINGS, BookInputs
from .loading import load_inputs
from .planning import figures_digest, is_corrected, is_loss_corrected

RECIPES_STAGE = "book recipes"
_KEPT = {*FIGURE_SETTINGS, *LIMIT_SETTINGS, "allow_unknown", "model"}


class BookRecipe(Section):
    """`series` has the calendars and implied volatilities. A declared split corrects prices, and is no part of it."""

    book: BookSettings
    window: WindowLength
    series: dict[str, SeriesSettings]
    has_events: bool

    def inputs(self, reader: Reader, settings: Settings, today: BookInputs, currency: str | None) -> BookInputs:
        """Return today's holdings and prices under these settings, whose figures are in `currency`."""
        series = {
            name: self.series.get(name, SeriesSettings()).model_copy(update={"splits": settings.splits.get(name, {})})
            for name in self.series.keys() | settings.splits.keys()
        }
        then = settings.model_copy(update={"series": series})
        inputs, _ = load_inputs(reader, today.name, self.book, self.window, None, None, then.calendars)
        inputs = inputs.with_inputs(then, reader)
        signals = {name: found for name, found in inputs.signals.items() if name != "events" or self.has_events}
        is_same_money = (currency or "") == today.book(today.dates[-1]).currency
        return replace(inputs, signals=signals, net_assets=today.net_assets if is_same_money else None)


def with_recipe(recipes: str | None, inputs: BookInputs, settings: Settings) -> str:
    """Add the recipe of these inputs to a book's stored ones, which are JSON under their `figures_digest`."""
    own = settings.series.keys() & inputs.series if settings.series else set()
    recipe = {
        # The address of the holdings may have a secret in it.
        "book": {**inputs.settings.model_dump(mode="json", include=_KEPT), "holdings": "stored"},
        "window": inputs.window,
        "series": {name: settings.series[name].model_dump(exclude={"splits"}) for name in sorted(own)},
        "has_events": inputs.has_events,
    }
    return json.dumps(json.loads(recipes or "{}") | {inputs.figures_digest: recipe})


def made_otherwise(
    reader: Reader, settings: Settings, today: BookInputs, rows: pl.DataFrame
) -> Iterator[tuple[BookInputs, pl.DataFrame]]:
    """Group the rows of `book_forecasts` that were made with other settings, each group with its own inputs.

    Where the store has no record of those settings, the inputs are `today`.
    """
    recipes = json.loads(reader.finished(RECIPES_STAGE).get(today.name, "{}"))
    for (digest, currency), own in rows.group_by(figures_digest(), "currency", maintain_order=True):
        if digest != today.figures_digest:
            recipe = recipes.get(digest) and BookRecipe.model_validate(recipes[digest])
            yield recipe.inputs(reader, settings, today, currency) if recipe else today, own


def in_doubt(today: BookInputs, stored: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of other settings, at the origins that await a loss or whose digests are not today's.

    Most new settings leave the digests alone, and then an evening need not load the inputs of the old ones.
    """
    if (rows := stored.filter(figures_digest() != today.figures_digest)).is_empty():
        return rows
    return rows.filter(pl.col("origin").is_in(outdated(today, rows)) | pl.col("date").has_nulls().over("origin"))


def outdated(inputs: BookInputs, rows: pl.DataFrame) -> list[date]:
    """Return the origins whose figures or losses were made from other inputs."""
    known = rows.drop_nulls("date")
    losses = known.filter(is_loss_corrected(inputs, known))
    return sorted({*rows.filter(is_corrected(inputs, rows))["origin"], *losses["origin"]})
