"""The rows of the holdings, and a row's kind where only the form of its symbol suggests one."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple, Self

import polars as pl

from ...readers.holdings.kinds import has_contract_form, kind_of, may_be_future
from ...readers.holdings.terms import terms_of
from ...schemas.books import KINDS, TERM_COLUMNS, ContractTerms
from ...schemas.currencies import CURRENCIES, WIDELY_HELD, major_unit
from ...schemas.errors import InputError
from .market.market import Market
from .sizes import is_near
from .symbols import SymbolEntry, checked_terms, currency_pair, entry_line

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
# The price of a currency in another, or else in the book's, on a day.
Rates = Callable[[str, str | None, date], float]
# A smaller multiplier may be a share's, after a split.
_LEAST_CONTRACT = 5


class HeldRow(NamedTuple):
    """A row of the holdings. Its price, value and multiplier are the file's own, and so is the book's total."""

    date: date | None
    symbol: str
    quantity: float
    currency: str | None = None
    kind: str | None = None
    price: float | None = None
    value: float | None = None
    name: str | None = None
    tag: str | None = None
    multiplier: float | None = None
    kind_assumed: bool | None = None
    total: float | None = None
    total_currency: str | None = None
    cash_unknown: bool | None = None
    notional: float | None = None
    terms: ContractTerms = ContractTerms()

    @classmethod
    def of(cls, cells: tuple[Any, ...]) -> Self:
        """Take a row of HOLDING_COLUMNS, which end with the terms."""
        own = len(cls._fields) - 1
        return cls._make((*cells[:own], ContractTerms(*cells[own:])))

    @property
    def unit_worth(self) -> float | None:
        """What one of the holding is worth by its file."""
        return self.price or (abs(self.value / self.quantity) if self.value and abs(self.quantity) > 0 else None)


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


class KindResolver:
    """Tells cash and futures from shares. `convertible` has the book's currency and those that have a rate."""

    def __init__(
        self, market: Market, symbols: Mapping[str, SymbolEntry], rates: Mapping[str, str], currency: str | None
    ) -> None:
        self.market, self.symbols = market, symbols
        self._rate_series = {str(name).casefold() for name in rates.values()}
        pairs = filter(None, map(currency_pair, [*map(str, rates), *self.market.quotes]))
        self.convertible = {major_unit(currency or "")[0], *(code for pair in pairs for code in pair)}

    def series(self, row: HeldRow) -> str | None:
        return self.market.find(self.symbols.get(row.symbol.casefold(), SymbolEntry(row.symbol)).series)

    def settled(self, row: HeldRow, rate_of: Rates | None = None) -> HeldRow:
        """Settle a kind that only the form of the symbol suggests, by the settings and the prices."""
        entry, code = self.symbols.get(row.symbol.casefold()), row.symbol.upper()
        if entry and entry.terms.known and row.kind in (None, "security", "other"):
            row = row._replace(kind=kind, kind_assumed=False) if (kind := _kind_by_terms(row, entry)) else row
        elif not row.kind and (row.terms.right or not self.series(row)):
            row = row._replace(kind=_kind_by_terms(row, entry))
        if not row.kind:
            kind, is_assumed = kind_of(row.symbol, row.name or "", row.currency, row.unit_worth, True)
            # Without a file's word for it, the name of a series is that series.
            is_series = kind == "cash" and self.series(row) and row.symbol.casefold() not in self._rate_series
            row = row._replace(kind="security" if is_series else kind, kind_assumed=is_assumed and not is_series)
        if entry and entry.kind:
            kind = entry.kind
        elif row.kind_assumed and code in CURRENCIES:
            kind = self._cash_or_share(row, entry, rate_of)
        elif row.kind_assumed and has_contract_form(row.symbol):
            kind = self._future_or_share(row, entry)
        else:
            return row
        if code in CURRENCIES and (kind == "cash") != (row.kind == "cash"):
            row = row._replace(currency=code if kind == "cash" else None, price=None, value=None)
        return row._replace(kind=kind, kind_assumed=False)

    def _cash_or_share(self, row: HeldRow, entry: SymbolEntry | None, rate_of: Rates | None) -> str:
        code, series = row.symbol.upper(), self.series(row)
        if series and series.casefold() not in self._rate_series:
            if row.kind == "cash" and not entry and (code in WIDELY_HELD or code in self.convertible):
                raise _kind_error(row.symbol, SymbolEntry(series), 'kind = "cash"', "cash")
            return "security"
        if row.kind == "cash":
            return "cash"
        if not (price := row.unit_worth) or not rate_of:
            return "cash" if not price and not row.currency and code in self.convertible else "security"
        rate = rate_of(code, row.currency, row.date or self.market.last_day)
        return "cash" if is_near(price, rate, 1.25) else "security"

    def _future_or_share(self, row: HeldRow, entry: SymbolEntry | None) -> str:
        size = row.multiplier if not entry or entry.multiplier is None else abs(entry.multiplier)
        is_live = may_be_future(row.symbol, row.date or self.market.last_day)
        if (size or 0) >= _LEAST_CONTRACT or (is_live and (size not in (None, 1) or not self.series(row))):
            return "future"
        if is_live or size not in (None, 1):
            raise _kind_error(
                row.symbol, entry or SymbolEntry(row.symbol), 'kind = "future" with its multiplier', "a future"
            )
        return "security"


def _kind_by_terms(row: HeldRow, entry: SymbolEntry | None) -> str | None:
    terms = entry.terms.over(row.terms) if entry else row.terms
    if terms.right:
        return "option"
    if terms.maturity or terms.duration is not None:
        return "bond"
    if terms.underlying:
        return "forward" if terms.strike and currency_pair(terms.underlying) else None if terms.strike else "future"
    return terms_of(row.symbol, row.name, None, row.date, row.currency)[0]


def _kind_error(symbol: str, entry: SymbolEntry, other_key: str, other: str) -> InputError:
    line = entry_line(symbol, entry._replace(kind="security"))
    return InputError(f"{symbol} may be a share or {other}. Give its kind in symbols: {line}, or {other_key}.")
