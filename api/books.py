"""The risk of a book of holdings, in money."""

from collections.abc import Iterable, Mapping, Sized
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from tailcast.curves import given_curves
from tailcast.frames import as_dates, dated_values, to_polars
from tailcast.inputs import given_signals
from tailcast.models import flags
from tailcast.schemas import arguments
from tailcast.schemas.arguments import several
from tailcast.schemas.books import IDENTITY_COLUMNS
from tailcast.schemas.errors import InputError, ShortHistoryError, warn
from tailcast.schemas.splits import GivenSplits, with_given_splits
from tailcast.tasks.book.book import Book
from tailcast.tasks.book.held_rows import HOLDING_COLUMNS
from tailcast.tasks.book.market.market import NO_PRICES, Market, with_curves
from tailcast.tasks.book.origins import book_days
from tailcast.tasks.book.risk import BookRisk, risk_on
from tailcast.tasks.book.rolling import roll_origins
from tailcast.tasks.book.valuation import LEAST_DAYS
from tailcast.tasks.forecast.rows import PUBLIC_COLUMNS

__all__ = ["BookRisk", "book_risk", "roll_book"]


def book_risk(
    holdings: Any,
    prices: Any = None,
    as_of: date | str | None = None,
    level: float = 0.99,
    horizon: int = 1,
    *,
    currency: str | None = None,
    symbols: Mapping[str, Any] | None = None,
    rates: Mapping[str, str] | None = None,
    tags: Mapping[str, str] | None = None,
    window: int | str = arguments.DEFAULT_WINDOW,
    splits: GivenSplits | None = None,
    curves: Mapping[str, Any] | None = None,
    events: Any = None,
    implied: Any = None,
    allow_unknown: bool = False,
    model: str = "default",
) -> BookRisk:
    """Return a book's value, VaR and ES in money, with each holding's part, as known at the close of `as_of`.

    `holdings` is what `read_holdings` gives, any frame with symbol and quantity, or a dictionary of quantities. A
    symbol finds the series of its own name in `prices`, unless `symbols` gives a name or a dictionary of series,
    multiplier and currency. `rates` names the series of pairs such as EURUSD, and `tags` labels symbols.
    `curves` has each currency's `read_curve`; a book of bonds alone needs no `prices`. `splits`, `events` and
    `implied` are as in `roll`; one index counts for all the series but exchange rates.
    A share without a series is an error, unless `allow_unknown` lists it as not covered.
    The `model` "steady" smooths both halves, so that the figures move less from day to day.
    `level` is a fraction, and `horizon` and `window` count trading days.
    """
    day = arguments.check_day(as_of, "as_of")
    level, horizon = arguments.check_level(level), arguments.check_horizon(horizon)
    closes = _prices(prices, splits, curves)
    book = _book(holdings, closes, currency, symbols, rates, tags, window, allow_unknown, events, implied, model)
    book.resolver.undated_prices_on = day or book.resolver.undated_prices_on
    risk = risk_on(book, day, level, horizon)
    warn(*risk.warnings)
    return risk


def roll_book(
    holdings: Any,
    prices: Any = None,
    start: date | str | None = None,
    end: date | str | None = None,
    window: int | str = arguments.DEFAULT_WINDOW,
    refit_every: int = 1,
    levels: float | Iterable[float] = arguments.DEFAULT_LEVELS,
    horizons: int | Iterable[int] = (1,),
    *,
    currency: str | None = None,
    symbols: Mapping[str, Any] | None = None,
    rates: Mapping[str, str] | None = None,
    tags: Mapping[str, str] | None = None,
    name: str = "book",
    splits: GivenSplits | None = None,
    curves: Mapping[str, Any] | None = None,
    events: Any = None,
    implied: Any = None,
    allow_unknown: bool = False,
    model: str = "default",
) -> pl.DataFrame:
    """Give `book_risk`'s VaR and ES from each origin, in `roll`'s columns and in money, under the series `name`.

    The loss is the hypothetical one: the origin's quantities times the change in prices. Each origin is fitted
    afresh, whatever `refit_every` is, since a book's series changes with its exposures.
    """
    first, last = arguments.check_period(start, end)
    arguments.check_count(refit_every, "refit_every")
    chosen_levels = sorted({arguments.check_level(level) for level in several(levels, "level")})
    chosen_horizons = sorted({arguments.check_horizon(horizon) for horizon in several(horizons, "horizon")})
    closes = _prices(prices, splits, curves)
    book = _book(holdings, closes, currency, symbols, rates, tags, window, allow_unknown, events, implied, model)
    found = book_days(book, first or date.min, last)
    if found.errors:
        raise InputError(found.errors[min(found.errors)])
    if not (origins := found.origins):
        begins = f" The holdings begin on {book.dates[0]}." if book.dated else ""
        raise ShortHistoryError(f"No day in that period has holdings, prices and {LEAST_DAYS} earlier returns.{begins}")
    forecasts = roll_origins(book, origins, chosen_levels, chosen_horizons, name)
    marked = forecasts.select("origin", pl.col("flag").str.split(flags.SEPARATOR)).explode("flag").unique()
    for (flag,), rows in marked.drop_nulls().sort("flag", "origin").group_by("flag", maintain_order=True):
        if meaning := flags.MEANINGS.get(flag):
            days = f"On {rows.height} of {len(origins)} days, the last {rows['origin'][-1]}"
            warn(f"{days}, {meaning.replace('{model}', 'the model')}.")
    return forecasts.select(PUBLIC_COLUMNS)


def _book(
    holdings: Any,
    prices: pl.DataFrame,
    currency: str | None,
    symbols: Mapping[str, Any] | None,
    rates: Mapping[str, str] | None,
    tags: Mapping[str, str] | None,
    window: int | str,
    allow_unknown: bool,
    events: Any,
    implied: Any,
    model: str,
) -> Book:
    span = arguments.check_window(window)
    if span != "expanding" and span < LEAST_DAYS:
        raise InputError(f"The window is {span} returns, and a book needs {LEAST_DAYS}. Lengthen it.")
    market = Market(prices, given_signals(prices, symbols, rates, events, implied))
    return Book(_holdings(holdings), market, currency, symbols, rates, tags, span, allow_unknown, model)


def _prices(prices: Any, splits: GivenSplits | None, curves: Mapping[str, Any] | None) -> pl.DataFrame:
    if prices is None and not curves:
        raise InputError("Give the holdings' prices, or for bonds their `curves`.")
    is_empty = prices is None or (isinstance(prices, Sized) and not len(prices))
    closes = NO_PRICES if curves and is_empty else with_given_splits(dated_values(prices, "close"), splits)
    return with_curves(closes, given_curves(curves))


def _holdings(holdings: Any) -> pl.DataFrame:
    if isinstance(holdings, str | Path):
        raise InputError(f"The holdings are a file's name. Give `tailcast.read_holdings({str(holdings)!r})`.")
    if not hasattr(holdings, "columns"):
        if not hasattr(holdings, "items"):
            raise InputError(
                f"The holdings are a {type(holdings).__name__}. Give a frame, or a dictionary of quantities."
            )
        pairs = list(holdings.items())
        holdings = pl.DataFrame({"symbol": [k for k, _ in pairs], "quantity": [v for _, v in pairs]}, strict=False)
    elif "symbol" in getattr(getattr(holdings, "index", None), "names", ()):
        holdings = holdings.reset_index()
    frame = to_polars(holdings)
    frame = frame.rename(
        {name: name.lower() for name in frame.columns if name.lower() in HOLDING_COLUMNS | IDENTITY_COLUMNS}
    )
    if "date" in frame.columns and frame["date"].is_not_null().any():
        frame = frame.with_columns(as_dates(frame["date"]))
    return frame
