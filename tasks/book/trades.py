"""A book after trades, and the causes of a change in its risk."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.book.forecast import forecast_book
from ...models.book.stress import shapley
from ...schemas.errors import InputError, ShortHistoryError
from .held_rows import HeldRow
from .ledger import BookLine, Instrument
from .symbols import SymbolEntry, entry_line, is_number
from .valuation import Valuation, unit_values

CAUSES = ("trades", "prices", "market")


def after_trades(valued: Valuation, trades: Mapping[str, float]) -> Valuation:
    """Trade at the day's prices, against cash in the book's currency. The window is kept unless something is new."""
    book, lines, paid = valued.book, [*valued.lines, *valued.left_out], 0.0
    places = {line.symbol.casefold(): place for place, line in reversed(list(enumerate(lines)))}
    new = {str(symbol).strip().casefold(): str(symbol).strip() for symbol in trades}
    rows = [HeldRow(None, symbol, 0.0) for key, symbol in new.items() if key not in places]
    is_mixed = any(line.currency != book.currency for line in lines)
    for line in book.resolve(rows, valued.day):
        entry = book.symbols.get(line.symbol.casefold(), SymbolEntry(line.symbol))
        if is_mixed and line.instrument and line.kind != "cash" and not entry.currency:
            raise InputError(
                f"{line.symbol} is not held, and the book has several currencies. Give that of its series: "
                f"{entry_line(line.symbol, entry._replace(currency=book.currency))} in symbols, or "
                f"--quoted {line.symbol}={book.currency}."
            )
        places[line.symbol.casefold()] = len(lines)
        lines.append(line)
    for symbol, quantity in trades.items():
        if not is_number(quantity):
            raise InputError(f"The trade in {symbol} is {quantity!r}. Give a quantity, negative for a sale.")
        place = places[str(symbol).strip().casefold()]
        line = lines[place]
        stated = line.stated * (1 + quantity / line.quantity) if line.stated and line.quantity else None
        lines[place] = line._replace(quantity=line.quantity + quantity, stated=stated)
        if line.instrument is None:
            why = f": {line.reason}" if line.reason else ". Give it a series."
            raise InputError(f"{line.symbol} is not covered, so a trade in it has no known effect{why}")
        if line.instrument.paid:
            paid += quantity * float(unit_values(book.market, [line], valued.as_of)[0])
        elif line.kind == "option":
            paid += (valued.stated_value(lines[place]) or 0.0) - (valued.stated_value(line) or 0.0)
    home = Instrument((), ())
    if paid and not any(line.instrument == home for line in lines):
        lines.append(BookLine(book.currency or "cash", 0.0, "cash", book.currency, home))
    if paid:
        place = next(place for place, line in enumerate(lines) if line.instrument == home)
        lines[place] = lines[place]._replace(quantity=lines[place].quantity - paid / lines[place].multiplier)
    traded = valued.holding(lines)
    for line in traded.left_out:
        if line.symbol.casefold() in new:
            raise ShortHistoryError(f"A trade in {line.symbol} has no known effect: {traded.reason(line)}.")
    return traded


def causes_of_change(before: Valuation, after: Valuation, level: float, horizon: int) -> pl.DataFrame:
    """Split the change in VaR and ES among the quantities, the prices that value them, and the window's returns."""
    ends = (before, after)
    states = {(0, 0): before, (1, 1): after}
    for held, day in ((0, 1), (1, 0)):
        # Each side's own prices are sure to have its holdings; the later side's go further.
        lines, book = (
            ends[held].lines,
            after.book if ends[held].series <= after.book.market.quotes.keys() else before.book,
        )
        states[held, day] = (
            ends[day].holding(lines)
            if ends[held].series <= ends[day].series
            else Valuation.of(book, lines, ends[day].day)
        )

    def figures(held: int, priced: int, day: int) -> Floats:
        state = states[held, day]
        if priced != day:
            other = states[held, priced]
            units = dict(zip(other.lines, other.units, strict=True))
            state = replace(
                state, units=np.array([units.get(*pair) for pair in zip(state.lines, state.units, strict=True)])
            )
        forecast = forecast_book(state.history.window, state.netted, np.array([level]), (horizon,))[0]
        return np.append(forecast.var, forecast.es)

    parts = shapley(figures, len(CAUSES))
    return pl.DataFrame({"cause": CAUSES, "var": parts[:, 0], "es": parts[:, 1]})
