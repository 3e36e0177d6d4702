"""A book's forecasts from many origins, with the hypothetical results that followed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from ...models import flags
from ...models.arrays import Days
from ...models.book.forecast import forecast_book
from .ledger import Book, trading_series
from .own_prices import PRICE_DIFFERS
from .valuation import LEAST_DAYS, Valuation, converted

BOOK_MODEL = "book"
_HALVES = ("top_down_var", "top_down_es", "bottom_up_var", "bottom_up_es")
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
    "value": pl.Float64,
    **dict.fromkeys(_HALVES, pl.Float64),
}


def book_origins(book: Book, start: date | None = None, end: date | None = None) -> list[date]:
    """Return the book's days that have holdings and enough history, and whose next day lies from `start` to `end`."""
    origins: list[date] = []
    latest = max(quotes.days[-1] for quotes in book.market.quotes.values()).item()
    for held, until in zip(book.dates, [*book.dates[1:], date.max], strict=True):
        # No market closes for a month, so older holdings cannot have an origin just before the start.
        if held > latest or (end and held >= end) or (start and (start - until).days > 31):
            continue
        days = book.market.calendar(names := trading_series(book.lines(held, latest)))
        following = book.market.next_days(names, days)
        chosen = (np.arange(days.size) >= LEAST_DAYS) & (days >= np.datetime64(held)) & (days < np.datetime64(until))
        chosen &= (following >= np.datetime64(start or date.min)) & (following <= np.datetime64(end or date.max))
        origins += days[chosen].tolist()
    return origins


def roll_origins(
    book: Book, origins: Iterable[date], levels: Sequence[float], horizons: Sequence[int], name: str = "book"
) -> pl.DataFrame:
    """Return `roll`'s columns in money, then the book's value and the VaR and ES of each half.

    Each origin is computed from its own holdings and prices alone, so origins may be shared out in any way. The loss is
    that of the origin's quantities, held for the horizon.
    """
    rows: list[tuple[object, ...]] = []
    calendars: dict[frozenset[str], Days] = {}
    for origin in origins:
        if (held := book.held_on(origin)) is not None:
            lines = book.lines(held, origin)
            if (names := frozenset(trading_series(lines))) not in calendars:
                calendars = {names: book.market.calendar(names)}
            ahead = calendars[names][calendars[names] > np.datetime64(origin)]
            rows += _rows(Valuation.of(book, lines, origin), ahead, sorted(levels), tuple(horizons))
    frame = pl.DataFrame(rows, _SCHEMA, orient="row")
    labels = pl.lit(name).alias("series"), pl.lit(BOOK_MODEL).alias("model"), "origin", pl.lit("long").alias("side")
    return frame.select(*labels, pl.exclude("origin"))


def hypothetical_loss(valued: Valuation, end: date) -> float:
    """Return what the day's quantities lose by the close of a later day, at stored prices but without their splits."""
    market, history = valued.book.market, valued.history
    gains = np.array([[market.growth(factor, valued.as_of, end) - 1] for factor in history.factors])
    return 0.0 - float(valued.netted @ converted(list(history.instruments), history.factors, gains)[:, 0])


def _rows(
    valued: Valuation, ahead: Days, levels: list[float], horizons: tuple[int, ...]
) -> Iterator[tuple[object, ...]]:
    # The prices in an undated file say nothing about a day long past.
    marks = {note.flag for note in valued.all_notes} - (set() if valued.book.dated else {PRICE_DIFFERS})
    forecasts = forecast_book(valued.history.window, valued.netted, np.array(levels), horizons)
    for horizon, forecast in zip(horizons, forecasts, strict=True):
        end = loss = None
        for_date = valued.history.window.for_date(horizon)
        if horizon <= ahead.size:
            end = ahead[horizon - 1].item()
            loss = hypothetical_loss(valued, end)
        for column, level in enumerate(levels):
            halves = [
                float(figure[column]) if half else None
                for half in (forecast.top_down, forecast.bottom_up)
                for figure in (half or forecast.bottom_up)[:2]
            ]
            var, es, flag = forecast.var[column], forecast.es[column], flags.join([*marks, *forecast.marks(column)])
            yield valued.day, level, horizon, var, es, flag, end, loss, for_date, math.fsum(valued.values), *halves
