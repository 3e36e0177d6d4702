"""A book: what it held on each day, and the series that price each holding."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

import polars as pl

from ...models.arrays import Days
from ...models.book.factors import Factor, Price
from ...models.book.instruments import HOME_CASH, Instrument, Levels, Linear
from ...readers.holdings.kinds import round_size
from ...schemas.arguments import DEFAULT_WINDOW, WindowLength, check_book_model
from ...schemas.books import KINDS, TERM_COLUMNS, ContractTerms
from ...schemas.currencies import QUOTED_IN_MINOR_UNITS, WIDELY_HELD, major_unit
from ...schemas.errors import InputError
from ..fit.inputs import ByInput
from .contracts.covers import cover_of
from .contracts.finding import ContractFinder, HeldShare, contract_terms
from .contracts.options import with_opposites
from .held_rows import HeldRow, KindResolver
from .market import Market
from .own_prices import Listing, OwnPrices, PriceCheck
from .sizes import USUAL_CONTRACT, Contract, is_near, size_of
from .symbols import (
    SymbolEntry,
    checked_terms,
    entry_line,
    exchange_rates,
    identified,
    missing_error,
    symbol_entries,
    tickers_of,
)

HOLDING_COLUMNS = {
    "date": pl.Date,
    "symbol": pl.String,
    "quantity": pl.Float64,
    "currency": pl.String,
    "kind": pl.String,
    "price": pl.Float64,
    "value": pl.Float64,
    "name": pl.String,
    "tag": pl.String,
    "multiplier": pl.Float64,
    "kind_assumed": pl.Boolean,
    "total": pl.Float64,
    "total_currency": pl.String,
    "cash_unknown": pl.Boolean,
    "notional": pl.Float64,
    **TERM_COLUMNS,
}
# A loss reads the holdings at both ends of its horizon.
_DAYS_KEPT = 12
# For 100 of face value.
_SAME_BOND = 0.5
_SAME_VALUE, _MOST_REFUSALS = 1.04, 20


class BookHolding(NamedTuple):
    """A holding, with what moves it. Without an `instrument` it is not covered, and its quantity may be NaN.

    `stated` is the file's value, which for a future may be its `notional`. `reason` says why a holding that has a
    series is not covered. It has `terms` if it is covered by them. Then `quote` is the file's price of one of it, and
    `unbooked` the accrued interest that the file's value leaves out of that. `unit_notional` is an amount and its rate.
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


class Book:
    """Holdings, prices and settings: all that a book's risk depends on. It can be pickled.

    `holdings` has symbol and quantity, and any of the other HOLDING_COLUMNS. `prices` has series, date and close,
    sorted. `currency` is the empty string if neither it nor any holding names one.
    """

    def __init__(
        self,
        holdings: pl.DataFrame,
        prices: pl.DataFrame,
        currency: str | None = None,
        symbols: Mapping[str, Any] | None = None,
        rates: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
        window: WindowLength = DEFAULT_WINDOW,
        inputs: ByInput | None = None,
        allow_unknown: bool = False,
        model: str = "default",
    ) -> None:
        self.steady = check_book_model(model) == "steady"
        self.market, self.window, self.allow_unknown = Market(prices, inputs), window, allow_unknown
        self.tags = {str(symbol).casefold(): str(tag) for symbol, tag in (tags or {}).items()}
        frame = checked_holdings(holdings)
        self.symbols = identified(symbol_entries(symbols or {}), holdings, self.market.quotes)
        self._tickers = tickers_of(holdings)
        self._rows = {day or date.min: rows for (day,), rows in frame.partition_by("date", as_dict=True).items()}
        self.dated, self.dates = not frame["date"].has_nulls(), sorted(self._rows)
        self._kinds = KindResolver(self.market, self.symbols, rates or {}, currency)
        self.currency = major_unit(currency)[0] if currency else self._shared_currency(frame)
        self.rates = exchange_rates(self.market, rates or {}, self.currency)
        self.rate_series = frozenset(name for rate in self.rates.values() for name, _ in rate)
        self._contracts = ContractFinder(self.market, self.symbols, self.rates, self.currency)
        implied = (pl.col("value") / pl.col("quantity")).abs()
        priced = frame.with_columns(price=pl.coalesce("price", pl.when(implied.is_finite()).then(implied)))
        self._own = OwnPrices(priced, self.market, self.rates)
        self._holdings = dict[date, BookHoldings]()
        self.last_price, self._calendars = self.market.last_day, dict[date, Days]()
        # One price cannot show an option's volatility on every day, so that of an undated file is of this day alone.
        self.undated_prices_on = self.last_price

    def held_on(self, day: date) -> date | None:
        """Return the date of the holdings that stood on a day: `date.min` if they have none, None before the first."""
        place = bisect_right(self.dates, day)
        return self.dates[place - 1] if place else None

    def holdings_of(self, held: date, day: date) -> BookHoldings:
        """Return the holdings of one of the `dates`. Undated ones have their prices checked against `day`."""
        key = held if self.dated or not self._own.symbols else day
        if key not in self._holdings:
            if len(self._holdings) >= _DAYS_KEPT:
                del self._holdings[next(iter(self._holdings))]
            rows = [HeldRow.of(row) for row in self._rows[held].iter_rows()]
            self._holdings[key] = self.resolve([row for row in rows if row.quantity], day)
        return self._holdings[key]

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
            if not (mapped.currency or row.unit_worth) and (
                check := self._own.unit_of(listing, row.date, self.symbols)
            ):
                holding = holding._replace(check=check)
        currency = holding.check.currency or currency
        instrument = Linear(((series, 1),), self.rates.get(currency, ()), kind not in ("future", "option"))
        return holding._replace(
            currency=currency, instrument=instrument, multiplier=multiplier * unit * holding.check.scale
        )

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


def series_of(holdings: Iterable[BookHolding]) -> set[str]:
    """Return every series that these holdings draw on."""
    instruments = (holding.instrument for holding in holdings if holding.instrument)
    return {name for each in instruments for price in each.prices for name, _ in price}


def trading_series(holdings: Iterable[BookHolding]) -> set[str]:
    """Return the series that set the book's days: the holdings' own, and the rates of its cash."""
    instruments = (holding.instrument for holding in holdings if holding.instrument)
    return {name for each in instruments for name, _ in each.price or each.rate}


def checked_holdings(holdings: pl.DataFrame) -> pl.DataFrame:
    """Return HOLDING_COLUMNS, with one row for each holding and date."""
    if lacking := [name for name in ("symbol", "quantity") if name not in holdings.columns]:
        raise InputError(f"The holdings have no `{lacking[0]}` column; they have {', '.join(holdings.columns)}.")
    if holdings.is_empty():
        raise InputError("The holdings have no rows.")
    for name in ("quantity", "price", "value", "multiplier", "total", "notional"):
        if name in holdings.columns and not holdings[name].dtype.is_numeric() and holdings[name].is_not_null().any():
            raise InputError(f"The column `{name}` holds {holdings[name].dtype}, and must hold numbers.")
    if given := [name for name in TERM_COLUMNS if name in holdings.columns and holdings[name].count()]:
        rows = holdings.select("symbol", *given).iter_rows(named=True)
        terms = [checked_terms(row["symbol"], row)[: len(TERM_COLUMNS)] for row in rows]
        holdings = holdings.with_columns(pl.DataFrame(terms, TERM_COLUMNS, orient="row"))
    frame = holdings.select(
        (pl.col(name) if name in holdings.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in HOLDING_COLUMNS.items()
    ).with_columns(pl.col("symbol", "currency", "kind").str.strip_chars().replace("", None))
    if frame["symbol"].has_nulls():
        raise InputError("Some holdings have no symbol. Fill them in, or drop them.")
    # Pending activity and the like have a value and no quantity.
    uncounted = (pl.col("quantity").is_null() & ~pl.col("kind").is_in(["security", "cash"])).fill_null(False)
    counted = pl.col("quantity").is_finite().fill_null(False)
    for symbol, quantity in frame.filter(~counted, ~uncounted)["symbol", "quantity"].rows():
        raise InputError(f"The quantity of {symbol} is {'missing' if quantity is None else quantity}. Give a number.")
    for symbol, kind in frame.filter(~pl.col("kind").is_in(KINDS))["symbol", "kind"].rows():
        raise InputError(f"The kind of {symbol} is {kind!r}. Give one of {', '.join(KINDS)}.")
    if 0 < frame["date"].null_count() < frame.height:
        raise InputError("Some holdings have a date and some have none. Date them all, or none.")
    return (
        frame.group_by("date", "symbol", "currency", "kind", "tag", *TERM_COLUMNS, maintain_order=True)
        .agg(
            pl.col("quantity").fill_null(math.nan).sum(),
            pl.col("price", "name", "multiplier", "kind_assumed", "total", "total_currency").drop_nulls().last(),
            pl.col("cash_unknown").any(),
            notional=pl.when(pl.col("notional").is_finite().fill_null(False).all()).then(pl.col("notional").sum()),
            value=pl.when(pl.col("value").is_finite().fill_null(False).all()).then(pl.col("value").sum()),
        )
        .with_columns(
            pl.when(pl.col(name).is_finite(), pl.col(name) > 0).then(name) for name in ("price", "multiplier", "total")
        )
        .select(*HOLDING_COLUMNS)
    )
