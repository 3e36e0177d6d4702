"""The market's part of a change in a book's VaR, split among the terms of the days ahead and the holdings."""

from functools import cache

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.book.measures import forecast_book, marginal_risks, shapley
from ...models.book.results import BookWindow
from ...schemas.errors import ShortHistoryError
from .trades import CAUSES, mixed_valuations
from .valuation import Valuation

_TERMS = ("calendar", "event", "implied volatility")
_COLUMNS = {"cause": pl.String, "var": pl.Float64, "symbol": pl.String}


def valuation_before(valued: Valuation) -> Valuation:
    """Value the holdings of the trading day before. If they begin later, take the first ones."""
    book, edges = valued.book, valued.history.edges
    if edges.size < 2:
        raise ShortHistoryError(f"The book has no prices before {valued.as_of}, so there is no change to explain.")
    day = edges[-2].item()
    return Valuation.of(book, book.holdings_of(book.held_on(day) or book.dates[0], day), day)


def market_causes(before: Valuation, after: Valuation, level: float, horizon: int) -> pl.DataFrame:
    """Return cause, var and symbol, which add up to the "market" of `causes_of_change`.

    A VaR is the sum of the holdings' contributions to the VaR without any term, and of what each term then adds.
    Each of those is split as the whole is.
    """
    mixed, levels = mixed_valuations(before, after), np.array([level])
    held = (each.symbol for end in (before, after) for each in (*end.holdings, *end.left_out))
    rows = {symbol: row for row, symbol in enumerate(dict.fromkeys(held))}

    @cache
    def with_more_terms(window: BookWindow) -> list[BookWindow]:
        plain = window.foreseeing()
        return [plain.without_calendar(), plain, window.foreseeing("events"), window]

    def figures(*state: int) -> Floats:
        valued, parts = mixed(*state), np.zeros(len(rows))
        windows = with_more_terms(valued.history.window)
        var = {each: forecast_book(each, valued.netted, levels, (horizon,))[0].var.item() for each in set(windows)}
        if plain := var[windows[0]]:
            marginal = marginal_risks(windows[1].filtered(horizon), valued.netted, level, plain, plain)
            sizes = valued.exposures * [marginal[each][0] for each in valued.instruments]
            np.add.at(parts, [rows[each.symbol] for each in valued.holdings], sizes)
        return np.append(np.diff([var[each] for each in windows]), parts)

    parts = shapley(figures, len(CAUSES))[CAUSES.index("market")].tolist()
    terms = [(name, part, None) for name, part in zip(_TERMS, parts, strict=False)]
    holdings = [("market", part, symbol) for symbol, part in zip(rows, parts[len(_TERMS) :], strict=True) if part]
    return pl.DataFrame([*terms, *sorted(holdings, key=lambda row: -abs(row[1]))], _COLUMNS, orient="row")
