"""From a row of the holdings to its instrument and size, checked against the stored prices."""

import math
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from datetime import date
from functools import lru_cache, partial
from typing import Any, Self

import polars as pl

from ...models.book.instruments import Linear
from ...readers.holdings.kinds import round_size
from ...schemas.books import KINDS
from ...schemas.currencies import QUOTED_IN_MINOR_UNITS, WIDELY_HELD, major_unit
from ...schemas.errors import InputError
from .contracts.covers import cover_of
from .contracts.finding import ContractFinder, HeldShare, contract_terms
from .contracts.options import with_opposites
from .held_rows import HeldRow, KindResolver
from .holding import BookHolding, BookHoldings, series_of
from .market.market import Market
from .own_prices import Listing, OwnPrices, PriceCheck
from .sizes import USUAL_CONTRACT, Contract, is_near, size_of
from .symbols import (
    SymbolEntry,
    entry_line,
    exchange_rates,
    identified,
    missing_error,
    symbol_entries,
    tickers_of,
)

# For 100 of face value.
_SAME_BOND = 0.5
_SAME_VALUE, _MOST_REFUSALS = 1.04, 20
# The holdings of successive days share their instruments, with what those have worked out.
_linear = lru_cache(maxsize=20_000)(Linear)


class HoldingResolver:
    """Finds the instrument and size of each row of some checked `holdings`. As `given`, they have their identifiers."""

    def __init__(
        self,
        holdings: pl.DataFrame,
        given: pl.DataFrame,
        market: Market,
        currency: str | None,
        symbols: Mapping[str, Any],
        rates: Mapping[str, str],
        tags: Mapping[str, str],
        allow_unknown: bool,
    ) -> None:
        self.market, self.allow_unknown = market, allow_unknown
        self.tags = {str(symbol).casefold(): str(tag) for symbol, tag in tags.items()}
        self.symbols = identified(symbol_entries(symbols), given, market.quotes)
        self._tickers = tickers_of(given)
        self._kinds = KindResolver(market, self.symbols, rates, currency)
        self.currency = major_unit(currency)[0] if currency else self._shared_currency(holdings)
        self.rates = exchange_rates(market, rates, self.currency)
        self._contracts = ContractFinder(market, self.symbols, self.rates, self.currency)
        implied = (pl.col("value") / pl.col("quantity")).abs()
        priced = holdings.with_columns(price=pl.coalesce("price", pl.when(implied.is_finite()).then(implied)))
        self._own = OwnPrices(priced, market, self.rates)
        self.has_prices = bool(self._own.symbols)
        # One price cannot show an option's volatility on every day, so that of an undated file is of this day alone.
        self.undated_prices_on = market.last_day

    def in_market(self, market: Market) -> Self:
        resolver = copy(self)
        resolver._kinds, resolver._contracts = copy(self._kinds), copy(self._contracts)
        resolver.market = resolver._kinds.market = resolver._contracts.market = market
        resolver._own = self._own.in_market(market)
        return resolver

    def resolve(self, rows: Sequence[HeldRow], day: date, beside: Sequence[BookHolding] = ()) -> BookHoldings:
        """Find each row's series and rate, or raise one error that lists all that are missing.

        An option follows its share as that is held, among the rows or `beside` them.
        """
        holdings, symbols, currencies = [], {}, set()
        priced = [(self._kinds.series(row), row.unit_worth) for row in rows if not row.date]
        undated = [(name, price) for name, price in priced if name and price]
        written = self._own.day_of(undated, day)
        settled = [self._kinds.settled(row, self._rate_of) for row in rows]
        linear = [self._holding(row, self.symbols.get(row.symbol.casefold()), day, written, rows) for row in settled]
        shares = self._shares([*beside, *linear])
        for row, holding in zip(settled, linear, strict=True):
            entry = self.symbols.get(row.symbol.casefold())
            if holding.instrument is None and holding.kind not in ("security", "other"):
                holding = self._by_terms(holding, row, written, day, shares)
            if holding.kind not in ("security", "cash") and not holding.terms:
                holding = holding._replace(unit_notional=self._contracts.notional(row, entry, holding.notional))
            # A series that `symbols` names must exist, or a slip of the pen would leave the share out.
            is_named = entry and entry.series.casefold() != row.symbol.casefold()
            if self.allow_unknown and holding.kind == "security" and not holding.instrument and not is_named:
                worth = row.price and row.quantity * row.price * holding.multiplier
                holding = holding._replace(stated=holding.stated or worth, reason="the prices have no series for it")
            needs_series = holding.kind == "security" or (entry and self._maps(row))
            if needs_series and holding.instrument is None and not holding.reason:
                symbols[row.symbol] = entry.series if entry else row.symbol
            if holding.currency not in self.rates and (holding.instrument or row.symbol in symbols):
                currencies.add(holding.currency)
            holdings.append(holding)
        if currencies and not self.currency:
            raise InputError(f"The book has no currency to convert {', '.join(sorted(currencies))} into. Give one.")
        if symbols or currencies:
            raise missing_error(self.market, symbols, currencies, self.currency)
        if refusals := [holding.check.message for holding in holdings if holding.check.refused]:
            more = [f"There are {len(refusals) - _MOST_REFUSALS} more of this kind."] * (len(refusals) > _MOST_REFUSALS)
            raise InputError("\n".join([*refusals[:_MOST_REFUSALS], *more]))
        self.market.check(series_of(holdings))
        paired = with_opposites([holding.instrument for holding in holdings])
        return BookHoldings(holding._replace(instrument=each) for holding, each in zip(holdings, paired, strict=True))

    def _holding(
        self, row: HeldRow, entry: SymbolEntry | None, day: date, written: date | None, rows: Sequence[HeldRow]
    ) -> BookHolding:
        mapped, series, kind = entry or SymbolEntry(row.symbol), self._kinds.series(row), row.kind or "security"
        own, own_unit = major_unit(row.currency or _code(row.symbol, kind) or mapped.currency or self.currency)
        stated = None if row.value is None else row.value * own_unit
        if stated is None and kind == "option" and row.price and row.multiplier:
            stated = row.quantity * row.price * row.multiplier * own_unit
        tag = self.tags.get(row.symbol.casefold()) or mapped.tag or row.tag
        holding = BookHolding(
            row.symbol, row.quantity, kind, own, None, own_unit, stated, self.rates.get(own), row.name, tag
        )
        if kind == "cash":
            return holding._replace(instrument=Linear((), self.rates.get(own, ())), stated=None)
        currency, unit = major_unit(mapped.currency) if mapped.currency else (own, own_unit)
        listing = Listing(row.symbol, row.currency, series or "", (own, own_unit), (currency, unit))
        multiplier = 1.0 if mapped.multiplier is None else mapped.multiplier
        if kind != "security":
            held = self._contract(row, listing, written, day)
            holding = holding._replace(notional=held.value_is_notional(mapped.multiplier) if kind == "future" else None)
        # A derivative or a bond that is named like a series still needs its entry.
        if not series or (kind != "security" and (not entry or entry.terms.known)):
            return holding
        if math.isnan(row.quantity):
            raise InputError(f"{row.symbol} has no quantity, so its series cannot value it. Take it out of symbols.")
        if kind != "security":
            if isinstance(size := size_of(held, mapped), str):
                return holding._replace(reason=size)
            multiplier = size
        elif mapped.multiplier is None:
            holding = self._checked_share(holding, row, listing, day, written, rows)
            if row.date and (counted_on := self._own.counted_on(listing, row.date, row.unit_worth)):
                holding = holding._replace(counted_on=counted_on)
            if not mapped.currency:
                holding = self._checked_listing(holding, row, listing)
        currency = holding.check.currency or currency
        instrument = _linear(((series, 1),), self.rates.get(currency, ()), kind not in ("future", "option"))
        return holding._replace(
            currency=currency, instrument=instrument, multiplier=multiplier * unit * holding.check.scale
        )

    def _checked_listing(self, holding: BookHolding, row: HeldRow, listing: Listing) -> BookHolding:
        """Check the unit and the currency of a series for which `symbols` gives none."""
        if not row.unit_worth and (check := self._own.unit_of(listing, row.date, self.symbols)):
            return holding._replace(check=check)
        if holding.check == PriceCheck() and (check := self._own.currency_of(listing)):
            # The file's price was the series' own, so its value is in that currency too.
            return holding._replace(check=check, stated_rate=self.rates.get(check.currency or "", holding.stated_rate))
        return holding

    def _by_terms(
        self, holding: BookHolding, row: HeldRow, written: date | None, day: date, shares: Mapping[str, HeldShare]
    ) -> BookHolding:
        """Cover a contract that `symbols` does not make one for one with a series."""
        entry = self.symbols.get(row.symbol.casefold(), SymbolEntry(row.symbol))
        terms, when = contract_terms(row, entry), row.date or written
        # Beside a series and no terms, a multiplier other than the contract's stands for a delta or a duration.
        is_scaled = entry.multiplier not in (None, row.multiplier or USUAL_CONTRACT) and not entry.terms.known
        if math.isnan(row.quantity) or (holding.reason and (is_scaled or not (terms.known or row.kind == "future"))):
            return holding
        if row.kind == "future" and when and terms.expiry and terms.expiry < when:
            return holding._replace(reason=f"it expired on {terms.expiry}")
        priced_on = when or (self.undated_prices_on if row.kind == "option" else day)
        if isinstance(held := self._contracts.held(row, entry, priced_on, shares), str):
            return holding._replace(reason=held)
        if row.kind == "future":
            stated = Contract(row.symbol, "future", False, row.quantity, row.price, row.value, held.size, math.nan)
            holding = holding._replace(notional=stated.value_is_notional(held.size) if row.price else holding.notional)
        elif row.kind == "option" and holding.stated is None and held.price and held.size:
            holding = holding._replace(stated=row.quantity * held.price * held.size)
        if row.kind == "option" and not row.currency:
            holding = holding._replace(stated_rate=held.rate)
        if isinstance(cover := cover_of(held), str):
            return holding._replace(reason=cover or holding.reason)
        quote = held.price * (held.size or 1.0) if held.price else None
        if quote is None and held.value is not None and row.quantity and row.kind != "future":
            quote = held.value / row.quantity
        holding = holding._replace(
            quote=quote,
            currency=held.currency,
            instrument=cover.instrument,
            multiplier=cover.multiplier,
            check=cover.check,
            reason="",
            terms=held.terms,
        )
        if row.kind == "bond" and held.value and row.quantity:
            levels = partial(self.market.level, day=priced_on)
            gap = holding.full_value(priced_on, levels) / levels(held.rate) - held.value / row.quantity
            # Only accrued interest, or a little more, can explain a gap.
            is_accrued = abs(gap) <= cover.multiplier * (_SAME_BOND + (held.terms.coupon or 10.0)) / 100
            holding = holding._replace(unbooked=gap if is_accrued else 0.0)
        return holding

    def _shares(self, holdings: Iterable[BookHolding]) -> dict[str, HeldShare]:
        """Return the shares by their symbols and tickers, but for those that a series only stands in for."""
        return {
            name: HeldShare(each.instrument.price, each.multiplier, each.currency)
            for each in holdings
            if each.kind == "security" and each.instrument
            if (key := each.symbol.casefold()) not in self.symbols or self.symbols[key].multiplier is None
            for name in (key, self._tickers.get(each.symbol, key).casefold())
        }

    def _contract(self, row: HeldRow, listing: Listing, written: date | None, day: date) -> Contract:
        """Put a row beside the close of the day on which it had its price."""
        (own, own_unit), (currency, unit) = listing.own, listing.quoted
        price, when, close = row.price, row.date or written, math.nan
        if row.date and not price and row.value is None:
            when, price = self._own.last_trade(listing, row.date) or (when, None)
        if listing.series and when:
            close = self.market.level(((listing.series, 1),), when)
        factor = self._own.rate(currency, own, when or day) * unit / own_unit
        if listing.series and not when:
            closes = self._own.undated_closes(listing.series, day)
            close = float(closes[abs(factor * closes - price).argmin() if price else -1])
        figures = (row.quantity, price, row.value, row.multiplier, factor * close)
        return Contract(row.symbol, row.kind or "", bool(row.kind_assumed), *figures)

    def _checked_share(
        self,
        holding: BookHolding,
        row: HeldRow,
        listing: Listing,
        day: date,
        written: date | None,
        rows: Sequence[HeldRow],
    ) -> BookHolding:
        """Check a security's value against its quantity and price, and its price against the series."""
        when, price, stated = row.date or written, row.unit_worth, holding.stated
        size = row.multiplier or 1.0 if (ratio := _value_ratio(row)) is None else ratio
        minor = QUOTED_IN_MINOR_UNITS.get(holding.currency, 1.0)
        rates = {code: self._own.rate(holding.currency, code, when or day) for code in self.rates} if size != 1 else {}
        if is_near(size, 1, _SAME_VALUE) or (price and not size and abs(price * row.quantity) < 1):
            pass
        elif ratio and is_near(size, minor, _SAME_VALUE):
            price = abs((row.value or 0.0) / row.quantity)
        elif ratio and (code := next((code for code in rates if is_near(size, rates[code], _SAME_VALUE)), None)):
            holding = holding._replace(stated_rate=self.rates[code])
        elif ratio and _is_conversion(row, ratio, rows):
            stated = None
        elif not ratio or self._own.compare(listing, (price := (price or 0.0) * ratio), when or day) != PriceCheck():
            entry = SymbolEntry(listing.series)
            message = (
                f"By the holdings, one {row.symbol} is worth {size:.4g} times its price, as no share is. Write "
                f"{entry_line(row.symbol, entry, multiplier='SIZE', kind='KIND')} in symbols, with its units of the "
                f"series and one of the kinds {', '.join(KINDS)}."
            )
            return holding._replace(check=PriceCheck(message=message, refused=True))
        # A row with a value states a holding, and needs no earlier row to explain it.
        if row.date and not (price and row.value) and row.symbol in self._own.symbols:
            check = self._own.in_ledger(listing, row.date, price)
        else:
            check = self._own.compare(listing, price, when or day, bool(when)) if price else PriceCheck()
        return holding._replace(
            check=check, stated=math.copysign(stated * check.file_unit, row.quantity) if stated else None
        )

    def _rate_of(self, code: str, currency: str | None, day: date) -> float:
        return self._own.rate(code, currency or self.currency, day)

    def _maps(self, row: HeldRow) -> bool:
        """Whether a symbol's entry asks for a series, and does not only give its kind or tag."""
        entry = self.symbols[row.symbol.casefold()]
        if entry.series != row.symbol or contract_terms(row, entry).known:
            return entry.series != row.symbol
        return entry.multiplier is not None or not (entry.kind or entry.tag)

    def _shared_currency(self, frame: pl.DataFrame) -> str:
        named, sure = set(), set()
        for cells in frame.unique(["symbol", "currency", "kind"], keep="last", maintain_order=True).iter_rows():
            given = HeldRow.of(cells)
            row, entry = self._kinds.settled(given), self.symbols.get(given.symbol.casefold())
            if code := row.currency or _code(row.symbol, row.kind or "") or (entry and entry.currency):
                named.add(major_unit(code)[0])
                if row.kind != "cash" or entry or (given.kind and not given.kind_assumed):
                    sure.add(major_unit(code)[0])
        for code in named - sure - WIDELY_HELD - self._kinds.convertible if frame["symbol"].n_unique() > 1 else ():
            raise InputError(
                f"{code} may be cash or a share, and the prices have neither its exchange rate nor its series. Add "
                f'one of them. If the whole book is in that currency, give currency = "{code}".'
            )
        if len(named) > 1:
            raise InputError(
                f"The holdings are in {', '.join(sorted(named))}. Give the book's currency, "
                f'such as currency = "{min(named)}".'
            )
        return named.pop() if named else ""


def _value_ratio(row: HeldRow) -> float | None:
    return abs(row.value / (row.quantity * row.price)) if row.value is not None and row.price and row.quantity else None


def _is_conversion(row: HeldRow, ratio: float, rows: Sequence[HeldRow]) -> bool:
    """Whether other rows show that values are in the account's currency, for which the prices have no rate."""
    others = (_value_ratio(each) for each in rows if each.currency == row.currency and each.symbol != row.symbol)
    return not round_size(ratio) and any(other and is_near(other, ratio, 1.001) for other in others)


def _code(symbol: str, kind: str) -> str | None:
    """Return the currency that a row of cash is named after."""
    return symbol if kind == "cash" and len(symbol) == 3 else None
