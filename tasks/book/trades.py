"""A book after trades, and the causes of a change in its risk."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.book.instruments import HOME_CASH, Linear
from ...models.book.measures import forecast_book, shapley
from ...schemas.errors import InputError, ShortHistoryError
from .book import BookHolding, series_of
from .held_rows import HeldRow
from .symbols import SymbolEntry, entry_line, is_number
from .valuation import Valuation

CAUSES = ("trades", "prices", "market")


def after_trades(valued: Valuation, trades: Mapping[str, float]) -> Valuation:
    """Trade at the day's prices, against cash in the book's currency. The window is kept unless something is new."""
    book, holdings, paid = valued.book, [*valued.holdings, *valued.left_out], 0.0
    places = {holding.symbol.casefold(): place for place, holding in reversed(list(enumerate(holdings)))}
    new = {str(symbol).strip().casefold(): str(symbol).strip() for symbol in trades}
    rows = [HeldRow(None, symbol, 0.0) for key, symbol in new.items() if key not in places]
    is_mixed = any(holding.currency != book.currency for holding in holdings)
    for holding in book.resolve(rows, valued.day):
        entry = book.symbols.get(holding.symbol.casefold(), SymbolEntry(holding.symbol))
        if is_mixed and holding.instrument and holding.kind != "cash" and not entry.currency:
            raise InputError(
                f"{holding.symbol} is not held, and the book has several currencies. Give that of its series: "
                f"{entry_line(holding.symbol, entry._replace(currency=book.currency))} in symbols, or "
                f"--quoted {holding.symbol}={book.currency}."
            )
        places[holding.symbol.casefold()] = len(holdings)
        holdings.append(holding)
    for symbol, quantity in trades.items():
        if not is_number(quantity):
            raise InputError(f"The trade in {symbol} is {quantity!r}. Give a quantity, negative for a sale.")
        place = places[str(symbol).strip().casefold()]
        holding = holdings[place]
        stated = holding.stated * (1 + quantity / holding.quantity) if holding.stated and holding.quantity else None
        holdings[place] = holding._replace(quantity=holding.quantity + quantity, stated=stated)
        if holding.instrument is None:
            why = f": {holding.reason}" if holding.reason else ". Give it a series."
            raise InputError(f"{holding.symbol} is not covered, so a trade in it has no known effect{why}")
        if worth := holding.unit_value(valued.as_of, valued.level):
            paid += quantity * worth
        elif holding.kind == "option":
            paid += (holdings[place].stated_value(valued.level) or 0.0) - (holding.stated_value(valued.level) or 0.0)
    if paid:
        place = next((place for place, each in enumerate(holdings) if each.instrument == HOME_CASH), len(holdings))
        if place == len(holdings):
            holdings.append(BookHolding(book.currency or "cash", 0.0, "cash", book.currency, HOME_CASH))
        cash = holdings[place]
        holdings[place] = cash._replace(quantity=cash.quantity - paid / cash.multiplier)
    traded = valued.with_holdings(holdings)
    for holding in traded.left_out:
        if holding.symbol.casefold() in new:
            raise ShortHistoryError(f"A trade in {holding.symbol} has no known effect: {traded.reason(holding)}.")
    return traded


def causes_of_change(before: Valuation, after: Valuation, level: float, horizon: int) -> pl.DataFrame:
    """Split the change in VaR and ES among the quantities, the prices that value them, and the window's returns."""
    ends, series = (before, after), (series_of(before.holdings), series_of(after.holdings))
    states = {(0, 0): before, (1, 1): after}
    for held, day in ((0, 1), (1, 0)):
        # Each side's own prices are sure to have its holdings; the later side's go further.
        book = after.book if series[held] <= after.book.market.quotes.keys() else before.book
        # A contract that is held on both days has each day's own price, so a new volatility or spread is no trade.
        quoted = {_identity(each): each for each in ends[day].holdings if not isinstance(each.instrument, Linear)}
        holdings = [quoted.get(_identity(each), each)._replace(quantity=each.quantity) for each in ends[held].holdings]
        if series[held] <= series[day]:
            states[held, day] = ends[day].with_holdings(holdings)
        else:
            states[held, day] = Valuation.of(book, holdings, ends[day].day)

    def figures(held: int, priced: int, day: int) -> Floats:
        state, other = states[held, day], states[held, priced]
        if priced != day and state.holdings:
            # A holding that one of the days leaves out keeps the other day's price.
            marks = {
                _identity(each): rest
                for end in (state, other)
                for each, *rest in zip(end.holdings, end.instruments, end.units, strict=True)
            }
            instruments, units = zip(*(marks[_identity(holding)] for holding in state.holdings), strict=True)
            state = replace(state, instruments=instruments, units=units)
        forecast = forecast_book(state.history.window, state.netted, np.array([level]), (horizon,))[0]
        return np.append(forecast.var, forecast.es)

    parts = shapley(figures, len(CAUSES))
    return pl.DataFrame({"cause": CAUSES, "var": parts[:, 0], "es": parts[:, 1]})


def _identity(holding: BookHolding) -> tuple[object, ...]:
    """What tells a holding from the others of its day, and stays the same on the next."""
    own = holding.multiplier if isinstance(holding.instrument, Linear) else None
    terms = holding.terms and holding.terms._replace(dividend_yield=None, duration=None, spread=None)
    return holding.symbol, holding.kind, holding.currency, holding.tag, terms, own
