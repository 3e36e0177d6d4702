"""Comparing a file's own prices with the stored ones: quantities are as traded, while prices may be adjusted."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np
import polars as pl

from ...models import flags
from ...models.arrays import Days, Floats
from ...models.book.factors import Price
from ...models.calendar import matching_exchange
from ...readers.holdings.usual import usual_asset
from ...schemas.currencies import CURRENCIES, QUOTED_IN_MINOR_UNITS, major_unit
from ...schemas.exchanges import exchange_in_symbol
from .market.market import Market
from .symbols import SymbolEntry, currency_pair, entry_line

PENCE = flags.warning("price_in_hundredths", "a holding's stored prices are in another unit than its file's")
SPLIT = flags.warning("split_adjusted", "a holding's stored prices are adjusted for a split, so its quantity was too")
OTHER_LISTING = flags.warning("other_listing", "a holding's stored prices are those of a listing in another currency")
PRICE_DIFFERS = flags.warning("price_differs", "a holding's price in its file is not the last stored one")

# A file may be written during the day, or a day or two before its date. With no date, it may be a year old.
_RECENT_DAYS, _UNDATED_DAYS = 3, 250
# Prices that match a day's closes exactly can date an older file.
_SEARCHED_DAYS = 1000
_SAME, _SAME_CONVERTED, _CLOSE, _ROUNDED = 1.04, 1.025, 0.002, 0.0002
# Dividends since the file's date lower an adjusted price: usually by up to the first factor, over years by the second.
_DIVIDENDS, _YEARS_OF_DIVIDENDS = 1.12, 1.45
_HIGH_YIELD = 1.06
# A ledger may book a split's shares on the record date, before the price falls.
_BOOKED_AHEAD = timedelta(days=14)
# The exchanges that quote most shares in a currency's minor unit, and many funds in the major one.
_TWO_UNITS = {"GBP": ("XLON", "GBX"), "ZAR": ("XJSE", "ZAC"), "ILS": ("XTAE", "ILA")}
_SPLITS = [
    ratio for split in (1.5, *range(2, 9), 10, 12, 15, 20, 25, 28, 30, 40, 50, 100) for ratio in (split, 1 / split)
]


class PriceCheck(NamedTuple):
    """What to multiply the stored price by, its currency if that is another, and what to tell the user.

    If it is `refused`, nothing explains the file's price. `file_unit` is what the file's figures turn out to be in.
    """

    scale: float = 1.0
    currency: str | None = None
    flag: str | None = None
    message: str = ""
    refused: bool = False
    file_unit: float = 1.0


class Listing(NamedTuple):
    """A symbol with the `code` of its currency in the file, and its series. Each is a currency and the unit of it."""

    symbol: str
    code: str | None
    series: str
    own: tuple[str, float]
    quoted: tuple[str, float]


class OwnPrices:
    """The prices in a book's holdings. Each is judged on the stored prices up to its own date."""

    def __init__(self, holdings: pl.DataFrame, market: Market, rates: Mapping[str, Price]) -> None:
        self._holdings, self._market, self._rates = holdings, market, rates
        self.symbols = set(holdings.filter(pl.col("price") > 0)["symbol"])
        self._checks: dict[Listing, list[tuple[date, PriceCheck, PriceCheck | None]]] = {}
        self._matches: dict[tuple[tuple[str, float], ...], Days] = {}

    def in_market(self, market: Market) -> Self:
        """Return the same in a market that is `rescaled` from its own, with the checks that still hold."""
        own = copy(self)
        changed = {name for name, each in market.quotes.items() if each is not self._market.quotes[name]}
        is_any_rate = any(name in changed for rate in self._rates.values() for name, _ in rate)
        own._checks = {key: each for key, each in self._checks.items() if not is_any_rate and key.series not in changed}
        own._market, own._matches = market, {}
        return own

    def day_of(self, prices: Sequence[tuple[str, float]], day: date) -> date | None:
        """Date an undated file by the latest day on which at least two and half of its prices were closes."""
        if len(prices) < 2:
            return None
        days = self._market.calendar((series for series, _ in prices), day)[::-1][:_SEARCHED_DAYS]
        if (key := tuple(prices)) not in self._matches:
            self._matches = {key: np.sort(np.hstack([self._spans_at(*each) for each in prices]))}
        begins, ends = self._matches[key]
        counts = begins.searchsorted(days, side="right") - ends.searchsorted(days, side="right")
        return days[counts.argmax()].item() if counts.max(initial=0) >= max(2, len(prices) / 2) else None

    def _spans_at(self, series: str, price: float) -> Days:
        """Return a row of the days on which a series closed at a price, and one of the days of its next closes."""
        quotes = self._market.quotes[series]
        rows = np.flatnonzero(np.abs(quotes.closes / price - 1) < _ROUNDED)
        return np.array([quotes.days[rows], np.append(quotes.days, np.datetime64(date.max))[rows + 1]])

    def undated_closes(self, series: str, day: date) -> Floats:
        """Return the closes that an undated file could have: it may be a year older than the day, or newer."""
        quotes = self._market.quotes[series]
        return quotes.closes[max(quotes.count(day) - _UNDATED_DAYS, 0) :]

    def last_trade(self, listing: Listing, day: date) -> tuple[date, float] | None:
        """Return the date and price of a ledger's last trade up to a day."""
        changes = self._changes.get((listing.symbol, listing.code), pl.DataFrame())
        trades = [(when, price) for when, _, _, price in changes.iter_rows() if price and when <= day]
        return trades[-1] if trades else None

    def counted_on(self, listing: Listing, day: date, price: float | None) -> date | None:
        """Return the close in whose shares a dated quantity is counted, if a split of the series could change it.

        A price tells, as a file may lag by a day. A ledger's quantity is of its last trade, or of the split it books.
        """
        if not (quotes := self._market.quotes[listing.series]).may_split:
            return None
        if not price and self.last_trade(listing, day):
            changes = self._changes[listing.symbol, listing.code].filter(pl.col("date") <= day)
            day, before, quantity, price = cast(tuple[date, float, float, float | None], changes.row(-1))
            if before and not price and _is_split(quantity / before):
                return day + _BOOKED_AHEAD
        rows = range(max(quotes.count(day) - _RECENT_DAYS, 0), quotes.count(day))
        near = [row for row in rows if price and 1 / _DIVIDENDS < price / quotes.closes[row] < _DIVIDENDS]
        return quotes.days[near[-1]].item() if near else day

    def currency_of(self, listing: Listing) -> PriceCheck | None:
        """Check a share's currency against its series' own, if that is a pair of currencies or a usual index."""
        symbol, code, series, (own, _), _ = listing
        if (pair := currency_pair(series)) and CURRENCIES.issuperset(pair):
            base, quoted = pair
        elif not code and (found := usual_asset(series)):
            base, quoted = "", found[0].currency
        else:
            return None
        if not own or (quoted == own and self._rates.get(base) != ()):
            return None
        line = entry_line(symbol, SymbolEntry(series, currency=own))
        if base and self._rates.get(base) == ():
            sentence = (
                f"{symbol} is the price of the book's own currency in {quoted}. Give a position in currencies as cash "
                f"in {base} and in {quoted}, or as a forward. If it is a price in {own}, write {line} in symbols."
            )
            return PriceCheck(message=sentence, refused=True)
        facts = f"{symbol} is not given in {quoted}, the currency of {series}."
        if quoted in self._rates:
            remedy = f"If it is hedged or converted, write {line} in symbols."
            return PriceCheck(1.0, quoted, OTHER_LISTING, f"{facts} It is taken to be in {quoted}. {remedy}")
        remedy = f"Add the prices of {own}{quoted}, or write {line} in symbols."
        return PriceCheck(1.0, None, OTHER_LISTING, f"{facts} With no exchange rate, it counts as in {own}. {remedy}")

    def unit_of(self, listing: Listing, day: date | None, symbols: Mapping[str, SymbolEntry]) -> PriceCheck | None:
        """Ask for the unit of a share's series, if its exchange has two and no price of the holdings tells which."""
        (currency, unit), series = listing.own, listing.series
        if unit != 1 or currency not in _TWO_UNITS or usual_asset(series) or (day and self.last_trade(listing, day)):
            return None
        (exchange, minor), every = _TWO_UNITS[currency], f"{currency} shares"
        if (entry := symbols.get(every.casefold())) and entry.currency:
            return PriceCheck(major_unit(entry.currency)[1])
        quotes = self._market.quotes[series]
        named = exchange_in_symbol(series) or exchange_in_symbol(listing.symbol) or quotes.calendar
        if (named or matching_exchange(quotes.days)) != exchange:
            return None
        sentence = (
            f"{listing.symbol} has no price in the holdings to tell if {series}, at {quotes.closes[-1]:,.6g}, is in "
            f"{currency} or {minor}. Write {entry_line(listing.symbol, SymbolEntry(series, currency=minor))} in "
            f'symbols, or "{currency}" if it is in that. `--quoted "{every}={minor}"`, or an entry of that name, '
            "answers for all."
        )
        return PriceCheck(message=sentence, refused=True)

    def in_ledger(self, listing: Listing, day: date, price: float | None) -> PriceCheck:
        """Check a dated holding. A ledger prices only its trades, so without a price the last trade's check stands."""
        if listing not in self._checks:
            self._checks[listing] = list(self._follow(listing))
        checks = self._checks[listing]
        if not (place := bisect_right(checks, day, key=lambda each: each[0])):
            return PriceCheck()
        traded, check, unbooked = checks[place - 1]
        check = self.compare(listing, price, day, converts=check.flag == OTHER_LISTING) if price else check
        # A split that the ledger goes on to book is no guess. An open question can only be refused.
        if check.flag == SPLIT and place == len(checks) and not unbooked and not price:
            years = (self._market.quotes[listing.series].days[-1].item() - traded).days / 365
            if 1 < check.scale <= _HIGH_YIELD**years:
                sentence = (
                    f"{listing.symbol} was traded at {check.scale:.3g} times the close of {listing.series}, which a "
                    f"split or the dividends since could explain. For a split, add its row to the ledger. For "
                    f"dividends, write {_settled(listing, 1)} in symbols."
                )
                return PriceCheck(message=sentence, refused=True)
        return unbooked or check

    @cached_property
    def _changes(self) -> dict[tuple[object, ...], pl.DataFrame]:
        """The dates on which each holding's quantity changes, or it first has a price, and the quantity before."""
        keys, book = ("symbol", "currency"), pl.col("book")
        rows = self._holdings.group_by("date", *keys).agg(pl.col("quantity").sum(), pl.col("price").max()).sort("date")
        rows = rows.with_columns(book=pl.col("date").rank("dense")).with_columns(
            before=pl.when(book.diff() == 1).then(pl.col("quantity").shift()).otherwise(0.0).over(keys),
            priced=(pl.col("price").is_not_null() & pl.col("price").shift().is_null()).over(keys),
        )
        changes = rows.filter((pl.col("quantity") != pl.col("before")) | pl.col("priced"))
        return changes.select(*keys, "date", "before", "quantity", "price").partition_by(
            keys, as_dict=True, include_key=False
        )

    def _follow(self, listing: Listing) -> Iterator[tuple[date, PriceCheck, PriceCheck | None]]:
        """Yield the check that stands from each change on, and the refusal of a split that was never booked."""
        check, unbooked, traded = PriceCheck(), None, None
        changes = self._changes.get((listing.symbol, listing.code), pl.DataFrame())
        quotes, changed = self._market.quotes[listing.series], date.min
        for day, before, quantity, price in changes.iter_rows():
            if not before:
                check, unbooked, traded = PriceCheck(), None, None
            growth = quantity / before if before else 0.0
            if price:
                earlier, converts = check, not traded or check.flag == OTHER_LISTING
                check, traded = self.compare(listing, price, day, lasting=True, converts=converts), (price, day)
                ratio = earlier.scale / check.scale
                is_split = earlier.flag == SPLIT and check.flag in (None, SPLIT) and ratio != 1
                if before and quotes.split_between(changed, day) != 1:
                    # In prices that are not adjusted, the quantity may have the split and a trade too.
                    shown = quotes.split_between(self.counted_on(listing, changed, None) or changed, day)
                    if shown != 1 and (growth - math.sqrt(shown)) * (shown - 1) < 0:
                        ratio, is_split = shown, True
                if is_split and not math.isclose(growth, ratio, rel_tol=0.01):
                    sentence = (
                        f"By its prices, {listing.symbol} had a {_split_name(ratio)} split before {day}, and the "
                        f"quantity does not show it. If the {before:,.6g} shares became {before * ratio:,.6g}, add a "
                        f"row with the action split and the quantity {before * (ratio - 1):.10g}. If the quantity is "
                        f"right, write {_settled(listing, 1)} in symbols."
                    )
                    unbooked = PriceCheck(message=sentence, refused=True)
            elif traded and check.flag and _is_split(growth):
                # The ledger has booked the new shares.
                traded = traded[0] / growth, traded[1]
                check = self.compare(listing, *traded, lasting=True, converts=False)
            changed = day
            yield day, check, unbooked

    def compare(
        self,
        listing: Listing,
        price: float,
        day: date,
        dated: bool = True,
        lasting: bool = False,
        converts: bool = True,
    ) -> PriceCheck:
        """Explain a file's price by the closes up to a day. A `lasting` check is to stand for later days.

        Unless both are of that day, only hundredths are corrected, as any other ratio may be the market's doing.
        Unless it `converts`, a listing in another currency is only suggested.
        """
        symbol, _, series, (own, own_unit), (currency, unit) = listing
        quotes = self._market.quotes[series]
        count, price = quotes.count(day), price * own_unit * self.rate(own, currency, day)
        closes = [unit * close for close in quotes.closes[max(count - _RECENT_DAYS, 0) : count].tolist()]
        if not count or not math.isfinite(price) or min(closes) <= 0:
            return PriceCheck()
        low, high = min(closes), max(closes)

        def fits(scale: float, below: float = _SAME, above: float = _SAME) -> bool:
            return bool(low * scale / below <= price <= high * scale * above)

        if fits(1):
            return PriceCheck()
        is_of_day, dated = dated, dated and quotes.missed(day) < _RECENT_DAYS
        facts = (
            f"{symbol} costs {price / unit:,.6g} in the holdings, and {series} closed at {closes[-1] / unit:,.6g} "
            f"on {quotes.days.item(count - 1)}."
        )
        # A price in pounds for a series in pence, the reverse, or a price in pence under the code of the pound.
        if minor := unit if unit != 1 else QUOTED_IN_MINOR_UNITS.get(currency):
            slack, whole, part = 2.0 if dated else 10.0, f"whole {currency}", f"units of {minor:g} {currency}"
            if fits(minor, slack, slack) and unit == 1:
                return PriceCheck(minor, None, PENCE, f"{facts} The series is taken to be in {part}.")
            if fits(minor, slack, slack):
                return PriceCheck(1, None, PENCE, f"{facts} The file is taken to be in {whole}.", file_unit=1 / minor)
            if fits(1 / minor, slack, slack) and unit != 1:
                return PriceCheck(1 / minor, None, PENCE, f"{facts} The series is taken to be in {whole}.")
            if fits(1 / minor, slack, slack):
                return PriceCheck(1, None, PENCE, f"{facts} The file is taken to be in {part}.", file_unit=minor)
        rates = {other: self.rate(other, currency, day) / unit for other in sorted(self._rates.keys() - {currency})}
        near = [other for other, rate in rates.items() if fits(rate, _SAME_CONVERTED, _SAME_CONVERTED)]
        other = min(near, key=lambda other: abs(price / closes[-1] / rates[other] - 1), default=None)
        # What dividends could explain as well is corrected only if it fits very closely.
        is_close = other and not lasting and abs(price / closes[-1] / rates[other] - 1) < _CLOSE
        if dated and converts and other and (is_close or not fits(1, _SAME, _YEARS_OF_DIVIDENDS)):
            return PriceCheck(1 / unit, other, OTHER_LISTING, f"{facts} The series is taken to be in {other}.")
        splits = _SPLITS if dated else ()
        ratios = [each for each in splits if fits(each, _SAME, _SAME if 0.5 < each < 2 else _DIVIDENDS)]
        if ratios and not fits(1, _SAME, _DIVIDENDS):
            ratio = min(ratios, key=lambda ratio: abs(price / closes[-1] / ratio - 1))
            taken = f"adjusted for a {_split_name(ratio)} split, so each share counts as {ratio:.4g}"
            return PriceCheck(ratio, None, SPLIT, f"{facts} The series is taken to be {taken}.")
        if lasting and fits(1, _DIVIDENDS, _YEARS_OF_DIVIDENDS):
            return PriceCheck()
        scale, listed = price / closes[-1], ""
        if other:
            entry = entry_line(symbol, SymbolEntry(series, currency=other))
            listed = f" If the series is in {other}, write {entry} in symbols."
        if is_of_day and not lasting and (not dated or fits(1, _DIVIDENDS, _YEARS_OF_DIVIDENDS)):
            # The stored price is old, or lowered by later dividends. The file knows what the holding was worth.
            return PriceCheck(scale, None, PRICE_DIFFERS, f"{facts} It is valued at the file's price.{listed}")
        year = unit * self.undated_closes(series, day)
        if not dated and year.min() / _DIVIDENDS <= price <= year.max() * _DIVIDENDS:
            sentence = f"{facts} The file's price fits another day, so the stored one is used.{listed}"
            return PriceCheck(1, None, PRICE_DIFFERS, sentence)
        remedy = (
            f"If the series is right as it is, write {_settled(listing, 1)} in symbols. "
            f"If it is adjusted or a stand-in, make that multiplier {scale:.4g}."
        )
        return PriceCheck(message=f"{facts}{listed} {remedy}", refused=True)

    def rate(self, of: str, to: str, day: date) -> float:
        """Return the price of one currency in another; NaN if it is not known."""
        if of == to:
            return 1.0
        if not {of, to} <= self._rates.keys():
            return math.nan
        return self._market.level(self._rates[of], day) / self._market.level(self._rates[to], day)


def _is_split(growth: float) -> bool:
    return any(math.isclose(growth, ratio, rel_tol=0.01) for ratio in _SPLITS)


def _settled(listing: Listing, multiplier: float) -> str:
    entry = SymbolEntry(listing.series, kind="security")
    return entry_line(listing.symbol, entry, multiplier=f"{multiplier:.4g}")


def _split_name(ratio: float) -> str:
    return f"{ratio:.3g}-for-1" if ratio > 1 else f"1-for-{1 / ratio:.3g}"
