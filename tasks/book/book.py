"""A book: what it held on each day, and the series that price each holding."""

from bisect import bisect_right
from collections.abc import Mapping
from copy import copy
from datetime import date
from typing import Any, Self

import polars as pl

from ...models.arrays import Days
from ...schemas.arguments import DEFAULT_WINDOW, WindowLength, check_book_model
from .held_rows import HeldRow, checked_holdings
from .holding import BookHoldings
from .market.market import Market
from .resolving import HoldingResolver

# A loss reads the holdings at both ends of its horizon.
_DAYS_KEPT = 12


class Book:
    """Holdings, prices and settings: all that a book's risk depends on. It can be pickled.

    `holdings` has symbol and quantity, and any of the other HOLDING_COLUMNS.
    `currency` is the empty string if neither it nor any holding names one.
    """

    def __init__(
        self,
        holdings: pl.DataFrame,
        market: Market,
        currency: str | None = None,
        symbols: Mapping[str, Any] | None = None,
        rates: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
        window: WindowLength = DEFAULT_WINDOW,
        allow_unknown: bool = False,
        model: str = "default",
    ) -> None:
        self.steady = check_book_model(model) == "steady"
        self.market, self.window = market, window
        frame = checked_holdings(holdings)
        self._rows = {day or date.min: rows for (day,), rows in frame.partition_by("date", as_dict=True).items()}
        self.dated, self.dates = not frame["date"].has_nulls(), sorted(self._rows)
        self.resolver = HoldingResolver(
            frame, holdings, self.market, currency, symbols or {}, rates or {}, tags or {}, allow_unknown
        )
        self.currency, self.symbols, self.rates = self.resolver.currency, self.resolver.symbols, self.resolver.rates
        self.rate_series = frozenset(name for rate in self.rates.values() for name, _ in rate)
        self._holdings = dict[date, BookHoldings]()
        self.last_price, self._calendars = self.market.last_day, dict[date, Days]()

    def in_market(self, market: Market) -> Self:
        """Return the same book in a market that is `rescaled` from its own."""
        if market is self.market:
            return self
        book = copy(self)
        book.market, book.resolver, book._holdings = market, self.resolver.in_market(market), {}
        return book

    def held_on(self, day: date) -> date | None:
        """Return the date of the holdings that stood on a day: `date.min` if they have none, None before the first."""
        place = bisect_right(self.dates, day)
        return self.dates[place - 1] if place else None

    def holdings_of(self, held: date, day: date) -> BookHoldings:
        """Return the holdings of one of the `dates`, in a day's shares. Undated ones are checked against its prices."""
        key = held if self.dated or not self.resolver.has_prices else day
        if key not in self._holdings:
            if len(self._holdings) >= _DAYS_KEPT:
                del self._holdings[next(iter(self._holdings))]
            rows = [HeldRow.of(row) for row in self._rows[held].iter_rows()]
            self._holdings[key] = self.resolver.resolve([row for row in rows if row.quantity], day)
        return self._holdings[key].after_splits(self.market, day)

    def calendar(self, held: date) -> Days:
        """Return the trading days of the holdings of one of the `dates`."""
        if held not in self._calendars:
            names = self.holdings_of(held, self.last_price).trading_series
            self._calendars[held] = self.market.calendar(names, self.last_price)
        return self._calendars[held]

    def sessions(self, held: date, end: date | None = None) -> Days:
        """Return the trading days that follow that calendar, as `Market.sessions` does."""
        return self.market.sessions(self.holdings_of(held, self.last_price).trading_series, self.calendar(held), end)

    def total(self, held: date) -> tuple[float | None, str | None]:
        """Return the file's total for one of the `dates`, and its currency."""
        row = HeldRow.of(self._rows[held].row(0))
        return row.total, row.total_currency

    def lacks_cash(self, held: date) -> bool:
        """Whether the holdings of one of the `dates` come from a ledger that cannot know its cash."""
        return self._rows[held]["cash_unknown"].any()
