"""A book: what it held on each day, and the series that price each holding."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from ...schemas.arguments import DEFAULT_WINDOW, WindowLength
from ...schemas.errors import InputError
from .holdings.kinds import CURRENCIES
from .market import Factor, Market
from .own_prices import Listing, OwnPrices, PriceCheck
from .symbols import KINDS, SymbolEntry, exchange_rates, major_unit, missing_error, symbol_entries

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
}


class HeldRow(NamedTuple):
    """A row of the holdings. Its price and value are the file's own."""

    date: date | None
    symbol: str
    quantity: float
    currency: str | None = None
    kind: str | None = None
    price: float | None = None
    value: float | None = None
    name: str | None = None
    tag: str | None = None


class Instrument(NamedTuple):
    """A price, and the rate that brings it into the book's currency. Cash has no price.

    One that is not `paid` for, such as a future, has no value to convert: the rate applies only to its gain.
    """

    price: Factor
    rate: Factor
    paid: bool = True


class BookLine(NamedTuple):
    """A holding, with what moves it. Without an `instrument` it is not covered, and its quantity may be NaN.

    `stated` is the file's value.
    """

    symbol: str
    quantity: float
    kind: str
    currency: str
    instrument: Instrument | None
    multiplier: float = 1.0
    stated: float | None = None
    stated_rate: Factor | None = None
    name: str | None = None
    tag: str | None = None
    check: PriceCheck = PriceCheck()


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
    ) -> None:
        self.market, self.window, self.symbols = Market(prices), window, symbol_entries(symbols or {})
        self.tags = {str(symbol).casefold(): str(tag) for symbol, tag in (tags or {}).items()}
        frame = _checked(holdings)
        self._rows = {day or date.min: rows for (day,), rows in frame.partition_by("date", as_dict=True).items()}
        self.dated, self.dates = not frame["date"].has_nulls(), sorted(self._rows)
        self.currency = major_unit(currency)[0] if currency else self._shared_currency(frame)
        self.rates = exchange_rates(self.market, rates or {}, self.currency)
        self._own = OwnPrices(frame, self.market, self.rates)
        self._lines: tuple[date, tuple[BookLine, ...]] | None = None

    def held_on(self, day: date) -> date | None:
        """Return the date of the holdings that stood on a day: `date.min` if they have none, None before the first."""
        place = bisect_right(self.dates, day)
        return self.dates[place - 1] if place else None

    def lines(self, held: date, day: date) -> tuple[BookLine, ...]:
        """Return the holdings of one of the `dates`. Undated ones have their prices checked against `day`."""
        key = held if self.dated or not self._own.symbols else day
        if self._lines is None or self._lines[0] != key:
            rows = [HeldRow(*row) for row in self._rows[held].iter_rows()]
            self._lines = key, self.resolve([row for row in rows if row.quantity], day)
        return self._lines[1]

    def resolve(self, rows: Sequence[HeldRow], day: date) -> tuple[BookLine, ...]:
        """Find each row's series and rate, or raise one error that lists all that are missing."""
        lines, symbols, currencies = [], {}, set()
        undated = [(name, row.price) for row in rows if not row.date and row.price and (name := self._series(row))]
        written = self._own.day_of(undated, day)
        for row in rows:
            entry = self.symbols.get(row.symbol.casefold())
            line = self._line(row, entry, day, written)
            if line.instrument is None and (entry or line.kind == "security"):
                symbols[row.symbol] = entry.series if entry else row.symbol
            if line.currency not in self.rates and (line.instrument or row.symbol in symbols):
                currencies.add(line.currency)
            lines.append(line)
        if currencies and not self.currency:
            raise InputError(f"The book has no currency to convert {', '.join(sorted(currencies))} into. Give one.")
        if symbols or currencies:
            raise missing_error(self.market, symbols, currencies, self.currency)
        self.market.check(series_of(lines))
        return tuple(lines)

    def _line(self, row: HeldRow, entry: SymbolEntry | None, day: date, written: date | None) -> BookLine:
        mapped = entry or SymbolEntry(row.symbol)
        series, kind = self._series(row), self._kind(row.symbol, row.currency, row.kind)
        own, own_unit = major_unit(row.currency or _code(row.symbol, kind) or mapped.currency or self.currency)
        stated = None if row.value is None else row.value * own_unit
        tag = self.tags.get(row.symbol.casefold()) or mapped.tag or row.tag
        line = BookLine(row.symbol, row.quantity, kind, own, None, own_unit, stated, self.rates.get(own), row.name, tag)
        if kind == "cash":
            return line._replace(instrument=Instrument((), self.rates.get(own, ())))
        # A derivative or a bond that is named like a series still needs its multiplier.
        if not series or (kind != "security" and not entry):
            return line
        if math.isnan(row.quantity):
            raise InputError(f"{row.symbol} has no quantity, so its series cannot value it. Take it out of symbols.")
        currency, unit = major_unit(mapped.currency) if mapped.currency else (own, own_unit)
        check = PriceCheck()
        if kind == "security" and mapped.multiplier is None and row.symbol in self._own.symbols:
            listing = Listing(row.symbol, row.currency, series, (own, own_unit), (currency, unit))
            check = self._check(row, listing, day, written)
        currency, multiplier = check.currency or currency, 1.0 if mapped.multiplier is None else mapped.multiplier
        instrument = Instrument(((series, 1),), self.rates.get(currency, ()), kind not in ("future", "option"))
        return line._replace(
            currency=currency, instrument=instrument, multiplier=multiplier * unit * check.scale, check=check
        )

    def _check(self, row: HeldRow, listing: Listing, day: date, written: date | None) -> PriceCheck:
        # A row with a value states a position, and needs no earlier row to explain it.
        if row.date and not (row.price and row.value):
            return self._own.in_ledger(listing, row.date, row.price)
        when = row.date or written
        return self._own.compare(listing, row.price, when or day, bool(when)) if row.price else PriceCheck()

    def _series(self, row: HeldRow) -> str | None:
        return self.market.find(self.symbols.get(row.symbol.casefold(), SymbolEntry(row.symbol)).series)

    def _kind(self, symbol: str, currency: str | None, kind: str | None) -> str:
        """Return the stated kind. Without one, a currency's code that names no series is cash."""
        if entry := self.symbols.get(symbol.casefold()):
            return entry.kind or kind or "security"
        is_money = symbol.upper() in CURRENCIES or symbol.upper() in ("CASH", (currency or "").upper())
        return kind or ("cash" if is_money and not self.market.find(symbol) else "security")

    def _shared_currency(self, frame: pl.DataFrame) -> str:
        named = set()
        for symbol, currency, kind in frame.select("symbol", "currency", "kind").unique().iter_rows():
            entry = self.symbols.get(symbol.casefold())
            if code := currency or _code(symbol, self._kind(symbol, currency, kind)) or (entry and entry.currency):
                named.add(major_unit(code)[0])
        if len(named) > 1:
            raise InputError(
                f"The holdings are in {', '.join(sorted(named))}. Give the book's currency, "
                f'such as currency = "{min(named)}".'
            )
        return named.pop() if named else ""


def _code(symbol: str, kind: str) -> str | None:
    """Return the currency that a line of cash is named after."""
    return symbol if kind == "cash" and len(symbol) == 3 else None


def series_of(lines: Iterable[BookLine]) -> set[str]:
    """Return every series that these lines draw on."""
    return {name for line in lines if line.instrument for name, _ in (*line.instrument.price, *line.instrument.rate)}


def trading_series(lines: Iterable[BookLine]) -> set[str]:
    """Return the series that set the book's days: the holdings' own, and the rates of its cash."""
    return {name for line in lines if line.instrument for name, _ in line.instrument.price or line.instrument.rate}


def _checked(holdings: pl.DataFrame) -> pl.DataFrame:
    """Return HOLDING_COLUMNS, with one row for each holding and date."""
    if lacking := [name for name in ("symbol", "quantity") if name not in holdings.columns]:
        raise InputError(f"The holdings have no `{lacking[0]}` column; they have {', '.join(holdings.columns)}.")
    if holdings.is_empty():
        raise InputError("The holdings have no rows.")
    for name in ("quantity", "price", "value"):
        if name in holdings.columns and not holdings[name].dtype.is_numeric() and holdings[name].is_not_null().any():
            raise InputError(f"The column `{name}` holds {holdings[name].dtype}, and must hold numbers.")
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
        frame.group_by("date", "symbol", "currency", "kind", "tag", maintain_order=True)
        .agg(
            pl.col("quantity").fill_null(math.nan).sum(),
            pl.col("price", "name").drop_nulls().last(),
            value=pl.when(pl.col("value").is_finite().fill_null(False).all()).then(pl.col("value").sum()),
        )
        .with_columns(price=pl.coalesce("price", pl.col("value") / pl.col("quantity")))
        .with_columns(price=pl.when(pl.col("price").is_finite(), pl.col("price") > 0).then("price"))
        .select(*HOLDING_COLUMNS)
    )
