"""A book's forecasts from many origins, with the hypothetical results that followed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models import flags
from ...models.arrays import Floats
from ...models.book.attribution import losses_by_group
from ...models.book.factors import GROUPS, Scenarios, log_return
from ...models.book.measures import forecast_book
from ...models.book.results import ResultMatrix
from ...schemas.errors import InputError
from .book import Book
from .holding import BookHolding
from .origins import horizon_end
from .own_prices import PRICE_DIFFERS
from .valuation import Valuation

_LOSS_FLAGS = {"files": [flags.note("loss_from_files")], "model": [flags.note("loss_from_model")]}
_LOSS_FLAGS["mixed"] = _LOSS_FLAGS["files"] + _LOSS_FLAGS["model"]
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


class Outcome(NamedTuple):
    """A hypothetical `loss`. With contracts, `loss_prices` says whose prices of them it rests on: the "files", the
    "model", or "mixed"; and `model_loss` is the loss by the model's alone.
    """

    loss: float
    model_loss: float | None = None
    loss_prices: str | None = None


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


def hypothetical_loss(valued: Valuation, end: date) -> Outcome:
    """Return what the day's quantities lose by the close of a later day, at stored prices but without their splits.

    A contract takes its price from the holdings of that later day, if they have one.
    """
    return _outcome(valued, _real_moves(valued, end), end)[0]


def loss_causes(valued: Valuation, end: date) -> tuple[dict[str, float], dict[str, float]]:
    """Split the `hypothetical_loss` by symbol, and by group of risk factors. Each adds up to it."""
    moves, by_symbol = _real_moves(valued, end), defaultdict[str, float](float)
    outcome, gains = _outcome(valued, moves, end)
    for holding, gain in zip(valued.holdings, gains.tolist(), strict=True):
        by_symbol[holding.symbol] -= gain
    day = Scenarios(1, dict(zip(valued.history.rows, moves[:, None], strict=True)), (end - valued.as_of).days)
    parts = losses_by_group(ResultMatrix(day), valued.netted, valued.book.rate_series)[:, 0].tolist()
    rest = {} if outcome.model_loss is None else {"not in the model": outcome.loss - outcome.model_loss}
    return by_symbol, dict(zip(GROUPS, parts, strict=True)) | rest


def _real_moves(valued: Valuation, end: date) -> Floats:
    start, quotes = valued.as_of, valued.book.market.quotes
    moves = [log_return(price, lambda name: math.log(quotes[name].growth(start, end))) for price in valued.history.rows]
    return np.array(moves, dtype=np.float64)


def _outcome(valued: Valuation, moves: Floats, end: date) -> tuple[Outcome, Floats]:
    """Return the outcome, and each holding's gain."""
    gains = valued.exposures * valued.gains(moves, (end - valued.as_of).days)
    model_loss, later, by_files = 0.0 - math.fsum(gains), _priced_contracts(valued, end), list[bool]()
    for row, holding in enumerate(valued.holdings):
        then = later.get(holding.identity)
        gain = _gain_by_files(valued, holding, then, end) if then else math.nan
        if math.isfinite(gain):
            gains[row] = holding.quantity * gain
        # A future's own series is as good as its file.
        if math.isfinite(gain) or (holding.terms and holding.kind != "future"):
            by_files.append(math.isfinite(gain))
    if not by_files:
        return Outcome(model_loss), gains
    prices = "files" if all(by_files) else "mixed" if any(by_files) else "model"
    return Outcome(0.0 - math.fsum(gains), model_loss, prices), gains


def _priced_contracts(valued: Valuation, end: date) -> dict[tuple[object, ...], BookHolding]:
    book = valued.book
    if not book.dated or book.held_on(end) != end or not any(holding.terms for holding in valued.holdings):
        return {}
    try:
        later = book.holdings_of(end, end)
    except InputError:
        # That day's own forecast reports it.
        return {}
    return {each.identity: each for each in later if each.quote is not None}


def _gain_by_files(valued: Valuation, holding: BookHolding, later: BookHolding, end: date) -> float:
    """Return the gain on one of a contract, in the book's currency; NaN if the files do not tell it."""
    start, levels = valued.as_of, partial(valued.book.market.level, day=end)
    if not holding.instrument or later.quote is None:
        return math.nan
    rate = levels(valued.book.rates[holding.currency])
    if holding.kind == "future":
        is_fresh = holding.quote is not None and valued.book.held_on(start) == start
        return (later.quote - (holding.quote or 0.0)) * rate if is_fresh else math.nan
    # An option's price counts even if it implies no volatility.
    after = later.quote * rate if holding.kind == "option" else later.full_value(end, levels)
    return (
        after
        + holding.multiplier * holding.instrument.income(start, end) * rate
        - holding.full_value(start, valued.level)
    )


def _rows(valued: Valuation, levels: list[float], horizons: tuple[int, ...]) -> Iterator[tuple[object, ...]]:
    # The prices in an undated file say nothing about a day long past.
    marks = {note.flag for note in valued.all_notes} - (set() if valued.book.dated else {PRICE_DIFFERS})
    forecasts = forecast_book(valued.history.window, valued.netted, np.array(levels), horizons)
    for horizon, forecast in zip(horizons, forecasts, strict=True):
        end, for_date = horizon_end(valued.book, valued.day, horizon), valued.history.window.for_date(horizon)
        loss, _, prices = hypothetical_loss(valued, end) if end else (None, None, None)
        for column, level in enumerate(levels):
            flag = flags.join([*marks, *forecast.marks(column), *_LOSS_FLAGS.get(prices or "", ())])
            yield valued.day, level, horizon, forecast.var[column], forecast.es[column], flag, end, loss, for_date
