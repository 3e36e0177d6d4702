"""A book's forecasts from many origins, with the hypothetical results that followed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from ...models import flags
from ...models.book.factors import log_return
from ...models.book.measures import forecast_book
from .book import Book
from .origins import horizon_end
from .own_prices import PRICE_DIFFERS
from .valuation import Valuation

_SCHEMA = {
    "origin": pl.Date,
    "level": pl.Float64,
    "horizon": pl.Int64,
    "var": pl.Float64,
    "es": pl.Float64,
    "flag": pl.String,
    "date": pl.Date,
    "loss": pl.Float64,
    "for_date": pl.Date,
}


def roll_origins(
    book: Book, origins: Iterable[date], levels: Sequence[float], horizons: Sequence[int], name: str
) -> pl.DataFrame:
    """Return `roll`'s columns in money.

    Each origin is computed from its own holdings and prices alone, so origins may be shared out in any way. The loss is
    that of the origin's quantities, held for the horizon.
    """
    rows: list[tuple[object, ...]] = []
    for origin in origins:
        if (held := book.held_on(origin)) is not None:
            rows += _rows(Valuation.of(book, book.holdings_of(held, origin), origin), sorted(levels), tuple(horizons))
    frame = pl.DataFrame(rows, _SCHEMA, orient="row")
    labels = pl.lit(name).alias("series"), pl.lit("book").alias("model"), "origin", pl.lit("long").alias("side")
    return frame.select(*labels, pl.exclude("origin"))


def hypothetical_loss(valued: Valuation, end: date) -> float:
    """Return what the day's quantities lose by the close of a later day, at stored prices but without their splits."""
    start, quotes = valued.as_of, valued.book.market.quotes
    moves = [log_return(price, lambda name: math.log(quotes[name].growth(start, end))) for price in valued.history.rows]
    return 0.0 - math.fsum(valued.exposures * valued.gains(np.array(moves), (end - start).days))


def _rows(valued: Valuation, levels: list[float], horizons: tuple[int, ...]) -> Iterator[tuple[object, ...]]:
    # The prices in an undated file say nothing about a day long past.
    marks = {note.flag for note in valued.all_notes} - (set() if valued.book.dated else {PRICE_DIFFERS})
    forecasts = forecast_book(valued.history.window, valued.netted, np.array(levels), horizons)
    for horizon, forecast in zip(horizons, forecasts, strict=True):
        end, for_date = horizon_end(valued.book, valued.day, horizon), valued.history.window.for_date(horizon)
        loss = hypothetical_loss(valued, end) if end else None
        for column, level in enumerate(levels):
            var, es, flag = forecast.var[column], forecast.es[column], flags.join([*marks, *forecast.marks(column)])
            yield valued.day, level, horizon, var, es, flag, end, loss, for_date
