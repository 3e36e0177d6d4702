"""All that a book's figures depend on, and the digests that tell when it has changed."""

import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....models.arrays import Days, Floats
from ....models.book.rates import YieldCurve
from ....models.book.signals import SIGNALS
from ....models.calendar import LONGEST_HOLIDAY, ONE_DAY
from ....schemas.arguments import WindowLength
from ....schemas.books import IDENTITY_COLUMNS, TERM_COLUMNS, ContractTerms
from ....schemas.digests import price_hashes, short_digest
from ....schemas.errors import InputError
from ....schemas.exchanges import sessions_edition
from ....schemas.settings.books import BookSettings
from ....schemas.settings.root import Settings
from ....schemas.splits import answers_in, with_splits
from ....store.reader import Reader
from ...fit.events import series_of_symbols
from ...fit.history import running_digest
from ...fit.inputs import ByInput, StoredInputs, read_inputs
from ..book import Book
from ..contracts.finding import sought_for
from ..held_rows import HOLDING_COLUMNS, HeldRow
from ..holding import BookHoldings
from ..market.market import Market
from ..market.quotes import Quotes, date_at
from ..net_assets import NetAssets, given_net_assets
from ..symbols import SymbolEntry, currency_pair, identified, symbol_entries
from .keeping import HoldingsFiles, KeptHoldings, day_digests, format_2_day_digests, keep

FIGURE_SETTINGS = {"currency", "symbols", "rates", "tags"}
LIMIT_SETTINGS = {"level", "horizon", "limits", "warn_at"}
_ON_UNDERLYINGS = ("option", "future")
# Digests begin with this if they are of the prices of their day. Those of format 2 are of the stored closes.
_OWN_DAY = "~"
# A close's last bits, which a rescaling and its undoing may change. The offset keeps round prices off the boundaries.
_NOISY_BITS, _OFFSET = 26, 0x1555555
PriceSums = dict[str, tuple[Days, NDArray[np.uint64]]]


@dataclass(frozen=True)
class BookInputs:
    """`holdings` are rows of that table, and `prices` has series, date, close, and perhaps split and curves.

    `net_assets` are as in `HoldingsFiles`. `signals` has the series' events and implied volatility, and
    `longest_horizon` says how far ahead an event can reach a figure. `dividends` has the start, end and factor of each
    adjustment that a series' prices have had in the store. `left_out` has the symbols that the stored figures of some
    origins do not cover. `until` is the last day of prices that counts, if that is not the last of all.
    """

    name: str
    settings: BookSettings
    window: WindowLength
    holdings: pl.DataFrame
    prices: pl.DataFrame
    net_assets: float | pl.DataFrame | None = None
    signals: ByInput = field(default_factory=dict)
    longest_horizon: int = 1
    dividends: Mapping[str, Sequence[tuple[date, date, float]]] = field(default_factory=dict)
    left_out: Mapping[date, Sequence[str]] = field(default_factory=dict)
    until: date | None = None

    def copy(self) -> Self:
        """Return the same without what it has worked out, which is neither to be sent away nor shared by threads."""
        return replace(self)

    def with_inputs(self, settings: Settings, reader: Reader | None) -> Self:
        """Add the declared splits, and the stored events and implied volatility if there is a store."""
        horizons = [*settings.horizons, *(horizon for _, horizon in self.settings.levels_and_horizons)]
        source = reader and StoredInputs(reader, settings, self.series, self.symbols)
        signals = read_inputs(source, SIGNALS) if source else {}
        prices = with_splits(self.prices, settings.splits)
        return replace(self, prices=prices, signals=signals, longest_horizon=max(horizons))

    @cached_property
    def series(self) -> list[str]:
        return self.prices["series"].rle().struct.field("value").unique(maintain_order=True).to_list()

    @property
    def symbols(self) -> dict[str, str]:
        return series_of_symbols(self.settings.symbols)

    def up_to(self, day: date | None) -> Self:
        """Leave out the prices after a day. Holdings count only from their own day in any case.

        A series that begins later keeps its first day, which no figure sees. So it is too young, and not unknown.
        """
        days = self.prices["date"]
        if (known := days.filter(days <= (day or date.max))).is_empty():
            raise InputError(f"There are no prices up to {day}. Choose a later day.")
        if known.len() == days.len():
            return self.copy()
        is_kept = (pl.col("date") <= day) | (pl.col("date") == pl.min("date").over("series"))
        return replace(self, prices=self.prices.filter(is_kept), until=known.max())  # type: ignore[arg-type]

    @cached_property
    def cache_key(self) -> bytes:
        sums = {name: int(sums[-1]) for name, (_, sums) in self._price_sums.items()}
        sums |= {f"{key}": int(own[-1]) for key, (_, own) in self._signal_sums.items()}
        given = self.net_assets.rows() if isinstance(self.net_assets, pl.DataFrame) else None
        parts = sessions_edition(), self.name, self.settings_digest, self._day_digests, sums, given, self.dividends
        return repr((*parts, self.left_out, self.until)).encode()

    @cached_property
    def settings_digest(self) -> str:
        """That of the settings that move the figures, a dot, and that of the limits."""
        reference = self.settings.relative_limit and self.settings.relative_limit.reference
        figures = f"{self.settings.model_dump_json(include=FIGURE_SETTINGS)} {self.window} {reference}"
        figures += " allow_unknown" * self.settings.allow_unknown + " steady" * (self.settings.model == "steady")
        if "calendar" in self.prices.columns:
            given = self.prices.select("series", "calendar").drop_nulls().unique().sort("series").rows()
            figures += "".join(f" {name} {calendar}" for name, calendar in given if name in self._in_use)
        # A first calendar or index applies from the next origin, as other settings do.
        figures += "".join(sorted({f" {name} {series * (name != 'events')}" for name, series in self._signal_sums}))
        limits = f"{self.settings.model_dump_json(include=LIMIT_SETTINGS)}{self.settings.net_assets or ''}"
        return ".".join(short_digest(part.encode()) for part in (figures, limits))

    @property
    def figures_digest(self) -> str:
        return self.settings_digest.partition(".")[0]

    @property
    def has_events(self) -> bool:
        return any(name == "events" for name, _ in self._signal_sums)

    def net_assets_on(self, day: date) -> NetAssets | None:
        return None if self.net_assets is None else given_net_assets(self.net_assets, day)

    @cached_property
    def dates(self) -> list[date]:
        return list(self._dated)

    def held_on(self, day: date) -> date | None:
        """Return the date of the holdings that stood on a day. The first of undated ones stand for all earlier days."""
        place = bisect_right(self.dates, day)
        return self.dates[max(place - 1, 0)] if place or not self._dated[self.dates[0]] else None

    def book(self, held: date) -> Book:
        """Return a book that has the holdings of one of the `dates`."""
        key = None if self._dated[held] else held
        if key not in self._books:
            rows = self.holdings.filter(date=key).with_columns(date=None) if key else self.holdings.filter("dated")
            book = self.book_of(rows.select(*HOLDING_COLUMNS, *IDENTITY_COLUMNS), self.settings.currency)
            # An undated file's prices are of the day on which it was first seen, on whichever evening that is valued.
            book.resolver.undated_prices_on = min(key or date.max, book.last_price)
            self._books[key] = book
        return self._books[key]

    def book_on(self, held: date, day: date) -> Book:
        """Return that `book` with each series scaled so that a day's close is as it was before later dividends."""
        book, factors = self.book(held), {}
        for name in self.dividends.keys() & book.market.series:
            quotes = book.market.quotes[name]
            last = date_at(quotes.days, count - 1) if (count := quotes.count(day)) else date.min
            if (factor := math.prod(each for start, end, each in self.dividends[name] if start <= last <= end)) != 1:
                factors[name] = factor
        # From one day to the next only a few series change, and what is known of the others is kept.
        given, latest = self._latest or (book, book)
        self._latest[:] = book, (latest if given is book else book).in_market(latest.market.rescaled(factors))
        return self._latest[1]

    def book_of(self, holdings: pl.DataFrame, currency: str | None) -> Book:
        given = self.settings
        return Book(
            holdings,
            self._market,
            currency,
            given.symbols,
            given.rates,
            given.tags,
            self.window,
            given.allow_unknown,
            given.model,
        )

    def holdings_of(self, held: date, day: date) -> BookHoldings:
        return self.book(held).holdings_of(held if self._dated[held] else date.min, day)

    def calendar(self, held: date) -> Days:
        return self.book(held).calendar(held if self._dated[held] else date.min)

    def sessions(self, held: date, end: date | None = None) -> Days:
        return self.book(held).sessions(held if self._dated[held] else date.min, end)

    @cached_property
    def last_price(self) -> date:
        return self.until or self.prices["date"].max()  # type: ignore[return-value]

    def digests(
        self, origins: Iterable[date], ends: Iterable[date] | None = None, stored: Iterable[str | None] = ()
    ) -> list[str]:
        """Digest each origin's holdings, their prices and signals or their prices up to its end, and any net assets.

        A dividend's adjustment changes none. Each is of the same kind as the `stored` one that it will be set against.
        """
        days, last_days = list(origins), None if ends is None else list(ends)
        digests = self._digests(days, last_days, self._price_sums, _OWN_DAY)
        is_old = [bool(each and f".{_OWN_DAY}" not in each) for each in stored]
        if not any(is_old):
            return digests
        old = self._digests(days, last_days, self._stored_price_sums, "")
        return [pair[which] for *pair, which in zip(digests, old, is_old, strict=True)]

    def _digests(self, days: list[date], ends: list[date] | None, price_sums: PriceSums, mark: str) -> list[str]:
        held = [self.held_on(day) for day in days]
        until = np.array(days if ends is None else ends, dtype="datetime64[D]")
        totals, keys = np.zeros(len(days), np.uint64), np.array(held, dtype="datetime64[D]")
        for name, dates in (self._in_use if mark else self._format_2_in_use).items():
            own, sums = price_sums[name]
            used = np.isin(keys, dates) if dates.size else np.ones(len(days), bool)
            totals[used] += sums[own.searchsorted(until[used], side="right")]
            for signal in SIGNALS if ends is None else ():
                if found := self._signal_sums.get((signal, name)):
                    ahead = (2 * self.longest_horizon + LONGEST_HOLIDAY) * (signal == "events")
                    totals[used] += found[1][found[0].searchsorted(until[used] + ahead * ONE_DAY, side="right")]
        of_days = self._day_digests if mark else self._format_2_day_digests
        parts = [[of_days[day] if day else "" for day in held], [f"{mark}{total:x}" for total in totals]]
        if isinstance(self.net_assets, pl.DataFrame) and ends is None:
            parts.append([short_digest(repr(self.net_assets_on(day)).encode()) for day in days])
        # A contract's loss rests on its price in the holdings of its last day.
        for row, end in enumerate(until.tolist() if ends is not None and mark else ()):
            if held[row] in self._with_contracts and end in self._day_digests:
                parts[0][row] += self._day_digests[end]
        return [".".join(each) for each in zip(*parts, strict=True)]

    def with_files(self, files: HoldingsFiles, as_of: date | None, latest: date | None) -> KeptHoldings:
        """Join the files with these holdings. `latest` is the last origin that is stored."""
        newest = files.rows.filter(pl.col("date").eq_missing(pl.max("date")))
        own = [name for name, dates in series_in_use(newest, self.settings, self.series)[0].items() if dates.size]
        days = self.prices.filter(pl.col("series").is_in(own) if own else pl.lit(True))["date"]
        today: date = days.max()  # type: ignore[assignment]
        if as_of and not files.dated:
            # Looking back must not give today's file to a day that has been dealt with.
            seen = days.filter(days <= as_of).max() or today
            today = max(seen, latest or date.min, *self.dates[-1:])  # type: ignore[assignment]
        return keep(self.holdings, files, today)

    @cached_property
    def _in_use(self) -> dict[str, Days]:
        return series_in_use(self.holdings, self.settings, self.series)[0]

    @cached_property
    def _with_contracts(self) -> set[date]:
        """The `dates` on which something is held that has terms."""
        named = [key for key, entry in symbol_entries(self.settings.symbols).items() if entry.terms.known]
        has_terms = pl.any_horizontal(pl.col(*TERM_COLUMNS).is_not_null()) | pl.col("symbol").str.to_lowercase().is_in(
            named
        )
        return set(self.holdings.filter(has_terms)["date"])

    @cached_property
    def _dated(self) -> dict[date, bool]:
        return dict(self.holdings.select("date", "dated").unique().sort("date").iter_rows())

    @cached_property
    def _day_digests(self) -> dict[date, str]:
        return day_digests(self.holdings)

    @cached_property
    def _format_2_in_use(self) -> dict[str, Days]:
        """Format 2 knew no contract's underlying or curve."""
        return series_in_use(self.holdings, self.settings, self._price_sums, by_terms=False)[0]

    @cached_property
    def _format_2_day_digests(self) -> dict[date, str]:
        return format_2_day_digests(self.holdings)

    @cached_property
    def _price_sums(self) -> PriceSums:
        return self._sum_prices(of_own_day=True)

    @cached_property
    def _stored_price_sums(self) -> PriceSums:
        return self._sum_prices(of_own_day=False)

    def _adjustments(self, name: str, days: Days) -> Floats:
        """Return what dividends have multiplied a series' closes of these days by."""
        factors = np.ones(days.size)
        for start, end, factor in self.dividends.get(name, ()):
            factors[(days >= np.datetime64(start)) & (days <= np.datetime64(end))] *= factor
        return factors

    def _sum_prices(self, of_own_day: bool) -> PriceSums:
        """Return each series' days, and the running sum of a hash of its rows, from zero."""
        sums = {}
        for (name,), rows in self.prices.partition_by("series", as_dict=True).items():
            days, closes = rows["date"].to_numpy(), rows["close"].to_numpy()
            if "tenor" in rows.columns and rows["tenor"].count():
                words = price_hashes(name, rows["tenor"].to_numpy().view(np.uint64), closes.view(np.uint64))
            else:
                words = closes.view(np.uint64)
                if of_own_day:
                    words = ((closes / self._adjustments(name, days)).view(np.uint64) + _OFFSET) >> _NOISY_BITS
                words = words + _split_words(Quotes(days, closes, answers_in(rows)))
            sums[name] = days, np.cumulative_sum(price_hashes(name, days.view(np.uint64), words), include_initial=True)
        return sums

    @cached_property
    def _signal_sums(self) -> dict[tuple[str, str], tuple[Days, NDArray[np.uint64]]]:
        """The same for each signal of each series in use."""
        return {
            (name, series): (dated.days, running_digest(f"{name} {series}", dated))
            for name, found in self.signals.items()
            for series, dated in sorted(found.items())
            if series in self._in_use
        }

    @cached_property
    def _market(self) -> Market:
        return Market(self.prices, self.signals, self.last_price)

    @cached_property
    def _latest(self) -> list[Book]:
        """The book that `book_on` last scaled, and what it made of it."""
        return []

    @cached_property
    def _books(self) -> dict[date | None, Book]:
        return {}


def _split_words(quotes: Quotes) -> NDArray[np.uint64]:
    """Mark the closes that have a split or an answer. Later days may bear a split out, and so restate its loss."""
    marks = np.nan_to_num(quotes.splits) if quotes.splits.size else np.zeros(quotes.days.size)
    marks[1:] += np.abs(np.log(quotes.split_ratios))
    return marks.view(np.uint64)


def series_in_use(
    holdings: pl.DataFrame, settings: BookSettings, names: Collection[str], by_terms: bool = True
) -> tuple[dict[str, Days], bool]:
    """Return the series that a book may draw on, and whether every security has one.

    Each comes with the dates on which it is held; with none if it may serve on any day, as an exchange rate does.
    """
    folded, names = {name.casefold(): name for name in names}, dict.fromkeys(names)
    entries = identified(symbol_entries(settings.symbols), holdings, names)

    def find(symbol: str) -> str | None:
        wanted = entries[symbol.casefold()].series if symbol.casefold() in entries else symbol
        return wanted if wanted in names else folded.get(wanted.casefold())

    users, complete, no_days = dict[str, Days](), True, np.empty(0, dtype="datetime64[D]")
    keys = ("symbol", "kind", "kind_assumed")
    groups = holdings.group_by(keys).agg("date")
    for (symbol, kind, is_assumed), days in zip(groups.select(keys).rows(), groups["date"], strict=True):
        if (kind != "cash" or is_assumed or symbol.casefold() in entries) and (name := find(symbol)):
            users[name] = np.append(users.get(name, no_days), days.to_numpy())
        elif kind == "security":
            complete = False
    described = ["symbol", "currency", "kind", "name", "underlying"]
    described_by_entry = [key for key, entry in entries.items() if entry.kind or entry.terms.known]
    has_entry = pl.col("symbol").str.to_lowercase().is_in(described_by_entry)
    contracts = holdings.filter((pl.col("kind") != "security") | pl.col("kind_assumed") | has_entry, by_terms)
    for (symbol, currency, kind, label, underlying), rows in contracts.select(*described, "date").group_by(described):
        entry = entries.get(symbol.casefold(), SymbolEntry(symbol))
        kind = entry.kind or ("option" if entry.terms.right else "future" if kind in ("security", "other") else kind)
        row = HeldRow(None, symbol, 0.0, currency, kind, name=label, terms=ContractTerms(underlying))
        for name in filter(None, map(find, sought_for(row, entry, entries).names)) if kind in _ON_UNDERLYINGS else ():
            users[name] = np.append(users.get(name, no_days), rows["date"].to_numpy())
    always = [*filter(currency_pair, names), *(folded.get(name.casefold()) for name in settings.rates.values())]
    kinds = {*holdings["kind"].unique(), *(entry.kind for entry in entries.values())}
    if by_terms and (kinds & {"bond", "forward", "option"} or any(entry.terms.known for entry in entries.values())):
        always += [name for name in names if name == YieldCurve(name[:3]).name]
        credit = (entry.terms.spread_series or entry.terms.credit_proxy for entry in entries.values())
        always += [find(name) for name in credit if name]
    if limit := settings.relative_limit:
        always.append(find(limit.reference or ""))
    return users | {name: no_days for name in always if name}, complete
