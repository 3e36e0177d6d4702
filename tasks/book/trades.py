"""A book after trades, and the causes of a change in its risk."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.book.instruments import HOME_CASH, Linear
from ...models.book.measures import forecast_book, shapley
from ...readers.holdings.usual import usual_asset
from ...schemas.errors import InputError, ShortHistoryError, did_you_mean
from .contracts.options import with_opposites
from .held_rows import HOLDING_COLUMNS, HeldRow, checked_holdings
from .holding import BookHolding, series_of
from .symbols import SymbolEntry, currency_pair, entry_line, is_number
from .valuation import Valuation

CAUSES = ("trades", "prices", "market")
# Under each symbol its quantity, or a dictionary of that and other columns of the holdings; or a frame of them.
Trades = Mapping[str, Any] | pl.DataFrame


def after_trades(valued: Valuation, trades: Trades) -> Valuation:
    """Trade at the day's prices, against cash in the book's currency. The window is kept unless something is new."""
    book, holdings, paid = valued.book, [*valued.holdings, *valued.left_out], 0.0
    places = {holding.symbol.casefold(): place for place, holding in reversed(list(enumerate(holdings)))}
    traded_rows = _rows_of(trades)
    new = {row.symbol.casefold(): row for row in traded_rows}
    rows = [row._replace(quantity=0.0, value=None) for key, row in new.items() if key not in places]
    is_mixed = any(holding.currency != book.currency for holding in holdings)
    for holding in book.resolver.resolve(rows, valued.day, holdings):
        entry = book.symbols.get(holding.symbol.casefold(), SymbolEntry(holding.symbol))
        is_known = entry.currency or new[holding.symbol.casefold()].currency or _has_its_currency(holding, valued)
        if is_mixed and holding.instrument and holding.kind != "cash" and not is_known:
            raise InputError(
                f"{holding.symbol} is not held, and the book has several currencies. Give that of its series: "
                f"{entry_line(holding.symbol, entry._replace(currency=book.currency))} in symbols, or "
                f"--quoted {holding.symbol}={book.currency}."
            )
        places[holding.symbol.casefold()] = len(holdings)
        holdings.append(holding)
    for place, each in enumerate(with_opposites([holding.instrument for holding in holdings]) if rows else ()):
        holdings[place] = holdings[place]._replace(instrument=each)
    for row in traded_rows:
        place, quantity = places[row.symbol.casefold()], row.quantity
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


def _rows_of(trades: Trades) -> list[HeldRow]:
    if not isinstance(trades, pl.DataFrame):
        rows = []
        for symbol, given in trades.items():
            cells = dict(given) if isinstance(given, Mapping) else {"quantity": given}
            if not is_number(cells.get("quantity")):
                raise InputError(f"The trade in {symbol} is {given!r}. Give a quantity, negative for a sale.")
            for key in cells.keys() - HOLDING_COLUMNS.keys():
                near = did_you_mean(key, HOLDING_COLUMNS)
                raise InputError(f"The trade in {symbol} has the unknown key {key!r}.{near}")
            rows.append(cells | {"symbol": str(symbol), "quantity": float(cells["quantity"])})
        trades = pl.DataFrame(rows, infer_schema_length=None)
    if trades.is_empty():
        return []
    return [HeldRow.of(cells) for cells in checked_holdings(trades.drop("date", strict=False)).iter_rows()]


def _has_its_currency(contract: BookHolding, valued: Valuation) -> bool:
    """Whether a contract's currency follows from its terms, or from what the book holds of its underlying."""
    if not contract.terms or not contract.instrument or contract.kind == "bond":
        return bool(contract.check.currency)
    price, name = contract.instrument.price, contract.terms.underlying or ""
    is_held = any(each.price == price and each.rate == contract.instrument.rate for each in valued.instruments)
    entry = valued.book.symbols.get(name.casefold())
    return bool(is_held or usual_asset(name) or currency_pair(name) or (entry and entry.currency))


def causes_of_change(before: Valuation, after: Valuation, level: float, horizon: int) -> pl.DataFrame:
    """Split the change in VaR and ES among the quantities, the prices that value them, and the window's returns."""
    mixed = mixed_valuations(before, after)

    def figures(*sides: int) -> Floats:
        state = mixed(*sides)
        forecast = forecast_book(state.history.window, state.netted, np.array([level]), (horizon,))[0]
        return np.append(forecast.var, forecast.es)

    parts = shapley(figures, len(CAUSES))
    return pl.DataFrame({"cause": CAUSES, "var": parts[:, 0], "es": parts[:, 1]})


def mixed_valuations(before: Valuation, after: Valuation) -> Callable[[int, int, int], Valuation]:
    """Return what values the book with each of the CAUSES as it was before (0) or after (1)."""
    ends, series = (before, after), (series_of(before.holdings), series_of(after.holdings))
    states, quotes = {(0, 0): before, (1, 1): after}, after.book.market.quotes

    def split(holding: BookHolding) -> float:
        """The new shares of a split are no trade, and its fall is no move of the price."""
        name = holding.instrument.price[0][0] if holding.kind == "security" and holding.instrument else ""
        return quotes[name].split_between(before.as_of, after.as_of) if name in quotes else 1.0

    for held, day in ((0, 1), (1, 0)):
        # Each side's own prices are sure to have its holdings; the later side's go further.
        book = after.book if series[held] <= after.book.market.quotes.keys() else before.book
        # A contract that is held on both days has each day's own price, so a new volatility or spread is no trade.
        quoted = {each.identity: each for each in ends[day].holdings if not isinstance(each.instrument, Linear)}
        holdings = [
            quoted.get(each.identity, each)._replace(quantity=each.quantity * split(each) ** (day - held))
            for each in ends[held].holdings
        ]
        if series[held] <= series[day]:
            states[held, day] = ends[day].with_holdings(holdings)
        else:
            states[held, day] = Valuation.of(book, holdings, ends[day].day)

    def mixed(held: int, priced: int, day: int) -> Valuation:
        state, other = states[held, day], states[held, priced]
        if priced != day and state.holdings:
            # A holding that one of the days leaves out keeps the other day's price.
            marks = {
                each.identity: (instrument, unit * split(each) ** (side - day))
                for end, side in ((state, day), (other, priced))
                for each, instrument, unit in zip(end.holdings, end.instruments, end.units, strict=True)
            }
            instruments, units = zip(*(marks[holding.identity] for holding in state.holdings), strict=True)
            state = replace(state, instruments=instruments, units=units)
        return state

    return mixed
