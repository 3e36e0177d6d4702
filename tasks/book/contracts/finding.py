"""What a contract is written on, its size and its currency: from its row, `symbols`, and the usual contracts."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ....models.book.factors import Price, inverse
from ....readers.holdings.kinds import round_size
from ....readers.holdings.terms import terms_of, unusual_word
from ....readers.holdings.usual import UsualAsset, UsualFuture, usual_asset, usual_future
from ....schemas.books import ContractTerms
from ....schemas.currencies import CURRENCIES, major_unit
from ..held_rows import HeldRow
from ..market.market import Market
from ..sizes import LARGEST_GAIN, USUAL_CONTRACT, is_near
from ..symbols import SymbolEntry, currency_pair, entry_line
from .held import HeldContract, Underlying

# A file's value may rest on another price than the one that it shows, such as the mid and not the last.
_SAME_SIZE = 2.0
# The quantity of these is their notional, unless it is so small that it counts contracts.
_ON_NOTIONAL, _LEAST_NOTIONAL = re.compile(r"\b(IRS|CDS|CDX|OIS|SWAPS?|SWAPTION|CONV\w*)\b", re.IGNORECASE), 10_000


class HeldShare(NamedTuple):
    """A share of the book, as checked against its file: its price is the level of `price` times `unit`."""

    price: Price
    unit: float
    currency: str


class Sought(NamedTuple):
    """The `names` under which an underlying is sought, the likeliest first; `share` of its price is meant."""

    names: list[str]
    asset: UsualAsset | None = None
    future: UsualFuture | None = None
    share: float = 1.0


def contract_terms(row: HeldRow, entry: SymbolEntry) -> ContractTerms:
    """Return the terms that `symbols` gives, else the columns, else the symbol and the name."""
    spelt = terms_of(row.symbol, row.name, row.kind, row.date, row.currency)[1]
    return entry.terms.over(row.terms).over(spelt)


def sought_for(row: HeldRow, entry: SymbolEntry, symbols: Mapping[str, SymbolEntry]) -> Sought:
    """Say where an option's or a future's underlying may be found."""
    named = contract_terms(row, entry).underlying or ""
    codes = (row.symbol, named, row.name or "") if row.kind == "future" else (named, row.symbol)
    future = next(filter(None, map(usual_future, codes)), None)
    # CL 21JUN24 80 C is an option on Colgate, and no future on oil.
    if row.kind == "option" and not usual_future(named) and not re.match(r"\.?/|\w+[A-Z]\d\d? [CP] ?\d", row.symbol):
        future = usual_future(f"/{named}") if re.search(r"\bFOP\b", row.name or "") else None
    asset, share = (future.asset, 1.0) if future else usual_asset(named) or (None, 1.0)
    if entry.series != row.symbol and not entry.terms.underlying:
        return Sought([entry.series], asset, future, share)
    if named.casefold() in symbols and not (future and named.upper() == future.root):
        return Sought([symbols[named.casefold()].series], asset, future, share)
    if entry.terms.underlying and not asset:
        return Sought([named], asset, future)
    names = [row.symbol] * (row.kind == "future" and not entry.terms.underlying)
    if future:
        names += [named] * (named.upper() != future.root) + [f"{future.root}=F", f"{future.root}1!"]
    elif share == 1:
        names.append(named)
    if asset and asset.asset_class == "currency":
        names.append(asset.name)
    others = [symbols.get(name.casefold(), SymbolEntry(name)).series for name in (asset.series if asset else ())]
    return Sought([*dict.fromkeys(filter(None, names + others))], asset, future, share)


class ContractFinder:
    """Gathers what is known of contracts in a book whose `rates` convert each currency into its own `currency`."""

    def __init__(
        self, market: Market, symbols: Mapping[str, SymbolEntry], rates: Mapping[str, Price], currency: str
    ) -> None:
        self.market, self.symbols, self.rates, self.currency = market, symbols, rates, currency

    def held(self, row: HeldRow, entry: SymbolEntry, day: date, shares: Mapping[str, HeldShare]) -> HeldContract | str:
        """Return a contract whose price is of a `day`, or what it lacks. `shares` are keyed in lower case."""
        terms, code = contract_terms(row, entry), row.currency or entry.currency
        underlying, sought = None, Sought([])
        if (
            row.kind in ("option", "bond")
            and not entry.terms.known
            and (word := unusual_word(row.symbol, row.name, row.kind))
        ):
            if terms.duration is None or unusual_word(row.symbol, row.name, row.kind, by_duration=True):
                return f"{word} in its name marks it as no plain {row.kind}. If it is one, give its terms in symbols."
            terms = terms._replace(coupon=None, maturity=None)
        if row.kind in ("option", "future"):
            sought = sought_for(row, entry, self.symbols)
            if isinstance(found := self._underlying(row, entry, sought, shares), str):
                return found
            underlying, quoted = found
            # A fund's file may give a future's notional in the fund's currency, and a pair has no other reading.
            is_known = underlying.asset_class == "currency" or (row.kind == "future" and sought.future)
            code = quoted if is_known else row.currency or quoted
            if quoted and code and major_unit(code)[0] != major_unit(quoted)[0]:
                return f"it is in {code} and its underlying in {quoted}, which is no plain {row.kind}"
            if not self.currency:
                code = None
        currency, unit = major_unit(code or self.currency)
        if currency not in self.rates:
            advice = f'Add its prices, or write rates = {{ {self.currency}{currency} = "SERIES" }}.'
            return f"there is no exchange rate between {self.currency} and {currency}. {advice}"
        price, value = (each and each * unit for each in (row.price, row.value))
        size = row.multiplier if entry.multiplier is None else entry.multiplier
        if row.kind == "option" and underlying:
            is_european = underlying.asset_class in ("index", "currency") and not underlying.is_future
            terms = terms.over(ContractTerms(style="european" if is_european else "american"))
            if isinstance(sized := _option_size(row, entry, sought, currency), str):
                return sized
            # The value of a foreign option may be in the book's currency, so only one at home corrects the price.
            is_foreign = currency != self.currency and is_near(sized[1] or 0.0, row.price or math.nan, _SAME_SIZE)
            size, price = sized[0], price if is_foreign else sized[1] and sized[1] * unit
        elif row.kind == "future" and entry.multiplier is None:
            size = _future_size(row, sought.future)
        elif row.kind == "bond" and not (terms.spread_series or terms.credit_proxy):
            shared = self.symbols.get(f"{currency} credit".casefold(), entry).terms
            terms = terms._replace(spread_series=shared.spread_series, credit_proxy=shared.credit_proxy)
        terms = terms._replace(strike=terms.strike and terms.strike * unit)
        figures = (size, price, value, day, currency, self.rates[currency])
        return HeldContract(
            row.symbol, row.kind or "", row.quantity, terms, *figures, underlying, entry, self.market, self.rates
        )

    def notional(self, row: HeldRow, entry: SymbolEntry | None, is_value: bool | None) -> tuple[float, Price] | None:
        """Return the notional of one of a contract as its file shows it, and its rate; an option's is at its strike.

        `is_value` says that the file's value is the notional.
        """
        entry = entry or SymbolEntry(row.symbol)
        terms, (currency, unit) = contract_terms(row, entry), major_unit(row.currency or self.currency)
        amount = None
        if row.notional and row.quantity:
            amount = abs(row.notional / row.quantity) * unit
        elif row.kind == "option" and terms.strike:
            sized = _option_size(row, SymbolEntry(row.symbol), sought_for(row, entry, self.symbols), currency)
            amount = None if isinstance(sized, str) else sized[0] * terms.strike * unit
        elif row.kind == "future" and is_value and row.value and row.quantity:
            amount = abs(row.value / row.quantity) * unit
        elif row.kind == "future" and row.price:
            size = entry.multiplier or _future_size(row, sought_for(row, entry, self.symbols).future)
            amount = size and size * row.price * unit
        elif row.kind == "forward" and (pair := currency_pair(terms.underlying or "")):
            amount, currency = 1.0, pair[0]
        elif row.kind == "bond" and is_near(_implied_size(row) or 0.01, 0.01, 1.2):
            amount = unit
        elif row.kind == "other" and _ON_NOTIONAL.search(f"{row.symbol} {row.name or ''}"):
            amount = unit if abs(row.quantity) >= _LEAST_NOTIONAL and not row.multiplier else None
        return (amount, self.rates[currency]) if amount and currency in self.rates else None

    def _underlying(
        self, row: HeldRow, entry: SymbolEntry, sought: Sought, shares: Mapping[str, HeldShare]
    ) -> tuple[Underlying, str | None] | str:
        """Return the underlying with the currency of its prices, if that is known."""
        named = (contract_terms(row, entry).underlying or "").casefold()
        is_future = row.kind == "future" or bool(sought.future)
        if named.lstrip("^$") in ("vix", "vixw") and not entry.terms.underlying and row.kind == "option":
            line = entry_line(row.symbol, entry, underlying='"SERIES"')
            return f"an option on the VIX follows the future of its month. Write {line} in symbols, with its prices."
        is_unchecked = (
            row.kind == "future" and not row.price and entry == SymbolEntry(row.symbol, kind=entry.kind, tag=entry.tag)
        )
        for name in sought.names:
            series = self.market.find(name)
            if series and is_unchecked and sought.asset and name.upper() in sought.asset.tickers:
                line = entry_line(row.symbol, entry, underlying=json.dumps(series))
                return f"it has no price to show that {series} is its underlying. If it is, write {line} in symbols."
            if (pair := currency_pair(name)) and set(pair) <= set(CURRENCIES) and set(pair) <= self.rates.keys():
                return Underlying(self._cross(*pair), 1.0, "currency", is_future), pair[1]
            share = shares.get(named) if not sought.asset else None
            if series:
                share = next((each for each in shares.values() if each.price == ((series, 1),)), None)
            elif share and not entry.terms.underlying and entry.series == row.symbol:
                series = share.price[0][0]
            else:
                continue
            asset = sought.asset or (usual_asset(series) or (None,))[0]
            given = entry.currency or self.symbols.get(named, entry).currency
            unit = major_unit(given)[1] if given else major_unit(row.currency or "")[1]
            if share and not entry.currency:
                given, unit = share.currency, share.unit
            code = given or (sought.asset.currency if sought.asset else None)
            asset_class = asset.asset_class if asset else "share"
            return Underlying(((series, 1),), unit * sought.share, asset_class, is_future), code
        line = entry_line(row.symbol, entry, underlying='"SERIES"')
        if not (underlying := contract_terms(row, entry).underlying):
            return f"its underlying is not known. Write {line} in symbols."
        return f"the prices have no series for its underlying, {underlying}. Add one, or write {line} in symbols."

    def _cross(self, base: str, quote: str) -> Price:
        powers = Counter[str]()
        for name, power in (*self.rates[base], *inverse(self.rates[quote])):
            powers[name] += power
        return tuple((name, power) for name, power in powers.items() if power)


def _implied_size(row: HeldRow) -> float | None:
    ratio = abs(row.value / (row.quantity * row.price)) if row.value and row.price and row.quantity else math.nan
    return ratio if math.isfinite(ratio) else None


def _future_size(row: HeldRow, usual: UsualFuture | None) -> float | None:
    """The file's multiplier, else the usual size unless a notional in the file shows another."""
    implied = _implied_size(row)
    if row.multiplier:
        # A price in cents is for a hundredth of the multiplier.
        sizes = (usual and usual.size, round_size(implied))
        return next((size for size in sizes if size and math.isclose(100 * size, row.multiplier)), row.multiplier)
    if usual and (not implied or implied < LARGEST_GAIN * usual.size or is_near(implied, usual.size, 1.5)):
        return usual.size
    return round_size(implied)


def _option_size(row: HeldRow, entry: SymbolEntry, sought: Sought, currency: str) -> tuple[float, float | None] | str:
    """Return the units of the underlying in one contract, and the price of one unit, as the file's value bears out."""
    spelt = terms_of(row.symbol, row.name, "option", row.date, row.currency)[1]
    # Listed American options are for 100, and only those are named by a ticker, a date and a strike.
    is_listed = (
        currency in ("", "USD", "CAD")
        and spelt.expiry
        and spelt.right
        and not any(map(currency_pair, sought.names[:1]))
    )
    usual = sought.future.size if sought.future else USUAL_CONTRACT if is_listed else None
    given, implied = row.multiplier if entry.multiplier is None else entry.multiplier, _implied_size(row)
    size, advice = given or usual, f"Write {entry_line(row.symbol, entry, multiplier='SIZE')} in symbols."
    if given is not None and given <= 0:
        return f"its multiplier is {given:g}, which is no contract size. {advice}"
    if not size or (not given and implied and not is_near(implied, size, _SAME_SIZE) and round_size(implied) != 1):
        size = round_size(implied)
    if not size:
        return f"its contract size is not known. {advice}"
    marked = abs(row.value / (row.quantity * size)) if row.value and row.quantity else None
    if not implied:
        return size, row.price or marked
    # Some files price a whole contract.
    if is_near(implied, size, _SAME_SIZE) or (given and is_near(implied, 1, 1.01)):
        return size, marked
    if entry.multiplier is None:
        return f"its value is {implied:.4g} times its quantity and price, and its size should be {size:g}. {advice}"
    return size, row.price
