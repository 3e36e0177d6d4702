"""A holding with what moves it, and the holdings of one day."""

import math
from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

from ...models import flags
from ...models.book.factors import Factor, Price
from ...models.book.instruments import HOME_CASH, Instrument, Levels, Linear
from ...schemas.books import ContractTerms
from .market.market import Market
from .own_prices import PriceCheck

SPLIT_SINCE = flags.warning("split_since_holdings", "a share has split since it was counted, so its quantity follows")


class BookHolding(NamedTuple):
    """A holding, with what moves it. Without an `instrument` it is not covered, and its quantity may be NaN.

    `stated` is the file's value, which for a future may be its `notional`. `reason` says why a holding that has a
    series is not covered. It has `terms` if it is covered by them. Then `quote` is the file's price of one of it, and
    `unbooked` the accrued interest that the file's value leaves out of that. `unit_notional` is an amount and its rate.
    A share whose series may split has the day on which it was `counted_on`; each of those shares has become `split`.
    """

    symbol: str
    quantity: float
    kind: str
    currency: str
    instrument: Instrument | None
    multiplier: float = 1.0
    stated: float | None = None
    stated_rate: Price | None = None
    name: str | None = None
    tag: str | None = None
    check: PriceCheck = PriceCheck()
    reason: str = ""
    notional: bool | None = None
    terms: ContractTerms | None = None
    quote: float | None = None
    unbooked: float = 0.0
    unit_notional: tuple[float, Price] | None = None
    counted_on: date | None = None
    split: float = 1.0

    def after_splits(self, market: Market, day: date) -> Self:
        """Return it with the quantity that the splits in its prices have made of it by a day."""
        if not self.counted_on or not self.instrument:
            return self
        series = self.instrument.price[0][0]
        if (ratio := market.quotes[series].split_between(self.counted_on, day)) == 1:
            return self
        held = self._replace(quantity=self.quantity * ratio, split=ratio)
        message = (
            f"{series} has split since {self.counted_on}, and the holdings do not show it. The {self.quantity:,.10g} "
            f"shares of {self.symbol} count as {held.quantity:,.10g}."
        )
        return held._replace(check=self.check._replace(flag=SPLIT_SINCE, message=message))

    @property
    def identity(self) -> tuple[object, ...]:
        """What tells it from the other holdings of its day, and stays the same on the next."""
        own = self.multiplier if isinstance(self.instrument, Linear) else None
        terms = self.terms and self.terms._replace(dividend_yield=None, duration=None, spread=None)
        return self.symbol, self.kind, self.currency, self.tag, terms, own

    def unit_value(self, day: date, levels: Levels) -> float:
        """Return what one of the holding is worth on a day, as its file would show it; NaN if it has no price."""
        return self.full_value(day, levels) - self.unbooked_value(levels)

    def unbooked_value(self, levels: Levels) -> float:
        return self.unbooked * levels(self.instrument.rate) if self.unbooked and self.instrument else 0.0

    def full_value(self, day: date, levels: Levels) -> float:
        """Return the `unit_value` with all accrued interest."""
        each = self.instrument
        if each is None or any(math.isnan(levels(price)) for price in each.prices) or each.refusal(day, levels):
            return math.nan
        each = each.on(day, levels)
        return self.multiplier * each.exposure(levels) * each.present_value

    def stated_value(self, levels: Levels) -> float | None:
        """Return the file's value, in the book's currency."""
        if self.stated is None or self.stated_rate is None:
            return None
        return value if math.isfinite(value := self.stated * levels(self.stated_rate)) else None


class BookHoldings(tuple[BookHolding, ...]):
    """Holdings, with what they need of the market. That is worked out once, for all the days on which they stand."""

    def after_splits(self, market: Market, day: date) -> "BookHoldings":
        found = {place: self[place].after_splits(market, day) for place in self._counted}
        if all(each is self[place] for place, each in found.items()):
            return self
        return BookHoldings(found.get(place, each) for place, each in enumerate(self))

    @cached_property
    def _counted(self) -> list[int]:
        return [place for place, holding in enumerate(self) if holding.counted_on]

    @cached_property
    def instruments(self) -> frozenset[Instrument]:
        return frozenset({HOME_CASH, *(holding.instrument for holding in self if holding.instrument)})

    @cached_property
    def factors(self) -> frozenset[Factor]:
        return frozenset(factor for each in self.instruments for factor in each.factors)

    @cached_property
    def prices(self) -> list[Price]:
        """In order, from the constant 1."""
        return sorted({(), *(price for each in self.instruments for price in each.prices)})

    @cached_property
    def trading_series(self) -> frozenset[str]:
        return frozenset(trading_series(self))


def series_of(holdings: Iterable[BookHolding]) -> set[str]:
    """Return every series that these holdings draw on."""
    instruments = (holding.instrument for holding in holdings if holding.instrument)
    return {name for each in instruments for price in each.prices for name, _ in price}


def trading_series(holdings: Iterable[BookHolding]) -> set[str]:
    """Return the series that set the book's days: the holdings' own, and the rates of its cash."""
    instruments = (holding.instrument for holding in holdings if holding.instrument)
    return {name for each in instruments for name, _ in each.price or each.rate}
