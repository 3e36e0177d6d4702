"""A book on one day: its exposures, the window of returns behind them, and the warnings about both."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from ...models import flags
from ...models.arrays import Days, Floats
from ...models.book.factors import Factor, Price, Scenarios
from ...models.book.history.extension import LEAST_RETURNS, count_observed, extend
from ...models.book.instruments import HOME_CASH, Instrument, Linear
from ...models.book.rates import curve_or_series
from ...models.book.results import BookWindow, ResultMatrix
from ...schemas.arguments import WindowLength
from ...schemas.errors import ShortHistoryError
from ...schemas.wording import listing
from .book import Book
from .holding import BookHolding, BookHoldings
from .market.market import Market, seed_of
from .market.notes import BookNote, price_notes, signal_notes

LEAST_DAYS = 30
EXTENDED = flags.note("history_extended")
SHORT = flags.warning("short_history_extended", "a holding has under 250 returns, so most of its past is estimated")
FEW_DAYS = flags.warning("short_book_history", "the book has under 250 days of returns, so its tail is mostly assumed")
NOT_COVERED = flags.warning("not_covered", "the figures leave out some holdings")
_YEAR = 250


@dataclass(frozen=True)
class BookHistory:
    """The past of the prices that some `factors` need, up to a day.

    The `window` has each price's log returns between the `edges`, filled in where it had none; `observed` counts its
    own. A price with too few has none of the `rows`.
    """

    edges: Days
    factors: frozenset[Factor]
    rows: dict[Price, int]
    observed: dict[Price, int]
    window: BookWindow
    notes: dict[Price, list[BookNote]]

    @classmethod
    def of(cls, market: Market, holdings: BookHoldings, day: date, window: WindowLength, steady: bool = False) -> Self:
        days, wanted = market.calendar(holdings.trading_series, day), holdings.prices
        edges = days[0 if window == "expanding" else -window - 1 :]
        if wanted[1:] and edges.size <= LEAST_DAYS:
            raise ShortHistoryError(
                f"The holdings have {max(edges.size - 1, 0)} days of returns up to {day}, and a book needs "
                f"{LEAST_DAYS}. Add earlier prices, or choose a later day."
            )
        log_returns = market.regular_moves(wanted[1:], holdings.trading_series, edges, day)
        others = [price for price in wanted if price not in log_returns]
        moves, spans = market.moves(others, edges), market.spans(others, edges)
        counts = dict(zip(others, count_observed(moves, spans), strict=True))
        observed = dict.fromkeys(log_returns, edges.size - 1) | counts
        log_returns |= dict(zip(others, moves, strict=True))
        kept = [price for price in wanted if observed[price] >= LEAST_RETURNS or not price]
        rows, past = {price: row for row, price in enumerate(kept)}, [log_returns[price] for price in kept]
        if np.isnan(moves).any():
            spans = {rows[others[row]]: own for row, own in spans.items() if others[row] in rows}
            extend(filled := np.array(past), lambda row: seed_of(kept[row]), spans)
            past = list(filled)
        notes = _notes(market, {price: counts[price] for price in others[1:] if price in rows}, edges, day)
        sessions = market.sessions(holdings.trading_series, days)
        named = {price: pair for price in kept[1:] for pair in market.signals(price, edges, sessions).items()}
        signals = {price: found for price, (_, found) in named.items()}
        for price, note in signal_notes(named):
            notes.setdefault(price, []).append(note)
        behind = BookWindow(edges[1:], dict(zip(kept, past, strict=True)), sessions, signals, steady)
        return cls(edges, holdings.factors, rows, observed, behind, notes)

    @cached_property
    def moves(self) -> Floats:
        """The log returns between the `edges`, in the prices' `rows`."""
        return np.array([self.window.historical.scenarios[price] for price in self.rows])


@dataclass(frozen=True)
class Valuation:
    """The `holdings` that are covered, and those `left_out`, at the close of `as_of`: the book's last day up to `day`.

    Each covered holding has its instrument as of that day, and in `units` the exposure of one of it.
    """

    book: Book
    day: date
    as_of: date
    history: BookHistory
    holdings: tuple[BookHolding, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    units: tuple[float, ...] = ()
    left_out: tuple[BookHolding, ...] = ()
    _levels: dict[Price, float] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, book: Book, holdings: Sequence[BookHolding], day: date) -> Self:
        holdings = holdings if isinstance(holdings, BookHoldings) else BookHoldings(holdings)
        history = BookHistory.of(book.market, holdings, day, book.window, book.steady)
        return cls(book, day, history.edges[-1].item() if history.edges.size else day, history).with_holdings(holdings)

    def level(self, price: Price) -> float:
        if price not in self._levels:
            self._levels[price] = self.book.market.level(price, self.as_of)
        return self._levels[price]

    @cached_property
    def exposures(self) -> Floats:
        return np.array([holding.quantity for holding in self.holdings], dtype=np.float64) * self.units

    @cached_property
    def netted(self) -> dict[Instrument, float]:
        """The net exposure to each instrument, in an order that the holdings' own does not affect."""
        parts = {each: list[float]() for each in sorted(self.instruments, key=lambda each: each.sort_key)}
        for each, exposure in zip(self.instruments, self.exposures.tolist(), strict=True):
            parts[each].append(exposure)
        # Cash in the book's currency is no exposure, nor is the rounding error of holdings that cancel.
        netted = {each: sum(own) if abs(sum(own)) > 1e-12 * sum(map(abs, own)) else 0.0 for each, own in parts.items()}
        return netted | {HOME_CASH: 0.0}

    @cached_property
    def values(self) -> Floats:
        """What each holding is worth. An option that stands for its delta is worth what the file says."""
        values = self.exposures * [each.present_value for each in self.instruments] + 0.0
        for row, holding in enumerate(self.holdings):
            if holding.kind == "option" and isinstance(holding.instrument, Linear):
                values[row] = holding.stated_value(self.level) or 0.0
            values[row] -= holding.quantity * holding.unbooked_value(self.level)
        return values

    def gains(self, log_returns: Floats, days: int = 0, stated: Mapping[Factor, float] | None = None) -> Floats:
        """Return each holding's gain for one unit of exposure, in one scenario: a log return for each row of prices.

        `stated` moves of factors stand in place of those that would follow.
        """
        given: dict[Price | Factor, Floats] = dict(zip(self.history.rows, log_returns[:, None], strict=True))
        given |= {factor: np.array([move]) for factor, move in (stated or {}).items()}
        results = ResultMatrix(Scenarios(1, given, days))
        return np.array([results[each][0] for each in self.instruments])

    def with_holdings(self, holdings: Sequence[BookHolding]) -> Self:
        """Value other holdings on the same day. The window and its results are kept unless a factor is new."""
        covered, instruments, left_out, checked = [], [], [], dict[int, tuple[object, bool]]()
        valued = {id(holding.instrument): each for holding, each in zip(self.holdings, self.instruments, strict=True)}
        for holding in holdings:
            if known := valued.get(id(holding.instrument)):
                covered.append(holding)
                instruments.append(known)
                continue
            # The options on one underlying share one tuple of factors, which is checked once.
            factors = each.factors if (each := holding.instrument) else ()
            if each and id(factors) not in checked:
                if not self.history.factors.issuperset(factors):
                    return self.of(self.book, holdings, self.day)
                checked[id(factors)] = factors, all(map(self.history.rows.__contains__, each.prices))
            if each and checked[id(factors)][1] and not self._refusal(each):
                covered.append(holding)
                instruments.append(each.on(self.as_of, self.level))
            else:
                left_out.append(holding)
        units = tuple(
            held.multiplier * each.exposure(self.level) for held, each in zip(covered, instruments, strict=True)
        )
        return replace(self, holdings=(*covered,), instruments=(*instruments,), units=units, left_out=(*left_out,))

    def left_out_value(self, holding: BookHolding) -> float | None:
        value = holding.quantity * holding.unit_value(self.as_of, self.level)
        return value if value and math.isfinite(value) else holding.stated_value(self.level)

    def notional(self, holding: BookHolding) -> float | None:
        """Return a contract's notional in the book's currency, covered or not, if it is known."""
        each = self._instruments_by_holding.get(id(holding))
        if each and (holding.terms or holding.kind == "future"):
            return holding.quantity * holding.multiplier * each.notional(self.level)
        amount, rate = holding.unit_notional or (math.nan, ())
        if holding.terms and holding.instrument:
            amount = holding.multiplier * holding.instrument.notional(self.level)
        return notional if math.isfinite(notional := holding.quantity * amount * self.level(rate)) else None

    def series(self, instrument: Instrument) -> str | None:
        """Return the series that prices an instrument or its underlying. A curve is none."""
        return instrument.price[0][0] if instrument.price and instrument.price[0][0] in self._series else None

    def reason(self, holding: BookHolding) -> str:
        """Say why a holding is left out."""
        if holding.reason:
            return holding.reason
        if holding.instrument is None:
            return f"no series is given for this {holding.kind.replace('other', 'holding')} in symbols"
        if refusal := self._refusal(holding.instrument):
            return refusal
        price = min(holding.instrument.prices, key=self.history.observed.__getitem__)
        for name, _ in price:
            if not (quotes := self.book.market.quotes[name]).count(self.as_of):
                return f"the prices of {curve_or_series(name)} begin on {quotes.days[0]}"
        count = self.history.observed[price]
        return f"{_name(price)} has {count} returns in the window, and {LEAST_RETURNS} are needed"

    @cached_property
    def notes(self) -> list[list[BookNote]]:
        """Those of each covered holding."""
        found = []
        for holding, each in zip(self.holdings, self.instruments, strict=True):
            own = [BookNote(holding.check.flag, holding.check.message)] if holding.check.flag else []
            for flag, text in each.notes():
                own.append(BookNote(flag, text and f"{holding.symbol} {text}"))
            for price in holding.instrument.prices if holding.instrument else ():
                own += self.history.notes.get(price, ())
            found.append(own)
        return found

    @cached_property
    def all_notes(self) -> list[BookNote]:
        notes = [note for each, own in zip(self.holdings, self.notes, strict=True) if each.quantity for note in own]
        if (days := self.history.window.days.size) < _YEAR and any(self.netted.values()):
            message = f"The book has only {days} days of returns, so its tail is mostly assumed."
            notes.append(BookNote(FEW_DAYS, message))
        if self.left_out:
            notes.append(
                BookNote(NOT_COVERED, f"The figures leave out {listing([*map(self._label, self.left_out)], 10)}.")
            )
        return list(dict.fromkeys(notes))

    @cached_property
    def _instruments_by_holding(self) -> dict[int, Instrument]:
        return dict(zip(map(id, self.holdings), self.instruments, strict=True))

    @cached_property
    def _series(self) -> frozenset[str]:
        return frozenset(self.book.market.series)

    def _refusal(self, instrument: Instrument) -> str:
        return instrument.refusal(self.as_of, self.level)

    def _label(self, holding: BookHolding) -> str:
        worth = "" if (value := self.left_out_value(holding)) is None else f", worth {value:,.0f} {self.book.currency}"
        return f"{holding.symbol} ({holding.kind}{worth.rstrip()})"


def _name(price: Price) -> str:
    return " with ".join(curve_or_series(name) for name, _ in price)


def _notes(market: Market, observed: Mapping[Price, int], edges: Days, day: date) -> dict[Price, list[BookNote]]:
    """Return the notes on the prices of which so many returns were observed."""
    found = defaultdict[Price, list[BookNote]](list)
    for price, count in observed.items():
        if lacking := edges.size - 1 - count:
            is_short = count < min(_YEAR, lacking) and not any(market.quotes[n].awaited_since(day) for n, _ in price)
            message = (
                f"{_name(price)} has only {count} returns. The other {lacking:,} days of the window are estimated "
                "from the other holdings and its own residuals."
            )
            found[price].append(BookNote(SHORT, message) if is_short else BookNote(EXTENDED))
        for name, _ in price:
            found[price] += price_notes(name, market.quotes[name], edges, day)
    return dict(found)
