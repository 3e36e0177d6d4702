"""A book on one day: its exposures, the window of returns behind them, and all that is doubtful about them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from ...models import flags
from ...models.arrays import Days, Floats, Ints
from ...models.book.extension import LEAST_RETURNS, count_observed, extend
from ...models.book.forecast import BookWindow
from ...schemas.arguments import WindowLength
from ...schemas.errors import ShortHistoryError
from .ledger import Book, BookLine, Instrument, series_of, trading_series
from .market import Factor, Market, seed_of
from .price_notes import BookNote, price_notes

LEAST_DAYS = 30
EXTENDED = flags.note("history_extended")
SHORT = flags.warning("short_history_extended", "a holding has under 250 returns, so most of its past is estimated")
FEW_DAYS = flags.warning("short_book_history", "the book has under 250 days of returns, so its tail is mostly assumed")
NOT_COVERED = flags.warning("not_covered", "the figures leave out some holdings")
_YEAR = 250


@dataclass(frozen=True)
class BookHistory:
    """The past of some instruments up to a day.

    `moves` has each factor's log returns between the `edges`, filled in where it had none; `observed` counts the
    others. Factors with too few are left out, and so are their instruments.
    """

    edges: Days
    factors: dict[Factor, int]
    moves: Floats
    observed: dict[Factor, int]
    instruments: dict[Instrument, int]
    window: BookWindow
    notes: dict[Factor, list[BookNote]]

    @classmethod
    def of(cls, market: Market, lines: Sequence[BookLine], day: date, window: WindowLength) -> Self:
        days = market.calendar(trading_series(lines), day)
        edges, sessions = (
            days[0 if window == "expanding" else -window - 1 :],
            market.sessions(trading_series(lines), days),
        )
        held = sorted({line.instrument for line in lines if line.instrument} | {Instrument((), ())})
        wanted = sorted({factor for each in held for factor in (each.price, each.rate)} | {()})
        if wanted[1:] and edges.size <= LEAST_DAYS:
            raise ShortHistoryError(
                f"The holdings have {max(edges.size - 1, 0)} days of returns up to {day}, and a book needs "
                f"{LEAST_DAYS}. Add earlier prices, or choose a later day."
            )
        moves, spans = market.moves(wanted, edges), market.spans(wanted, edges)
        observed = dict(zip(wanted, count_observed(moves, spans), strict=True))
        kept = [factor for factor in wanted if observed[factor] >= LEAST_RETURNS or not factor]
        factors = {factor: row for row, factor in enumerate(kept)}
        moves = moves[[factor in factors for factor in wanted]]
        spans = {factors[wanted[row]]: own for row, own in spans.items() if wanted[row] in factors}
        extend(moves, [seed_of(factor) for factor in kept], spans)
        held = [each for each in held if each.price in factors and each.rate in factors]
        returns = converted(held, factors, np.expm1(moves))
        notes = {factor: list(_notes(market, factor, observed[factor], edges, day)) for factor in kept[1:]}
        instruments = {each: row for row, each in enumerate(held)}
        return cls(edges, factors, moves, observed, instruments, BookWindow(edges[1:], returns, sessions), notes)


def converted(instruments: Sequence[Instrument], factors: dict[Factor, int], moves: Floats) -> Floats:
    """Turn the factors' simple returns, a row each, into the instruments' in the book's currency."""
    returns = np.empty((len(instruments), moves.shape[1]))
    for row, each in enumerate(instruments):
        price, rate = moves[factors[each.price]], moves[factors[each.rate]]
        returns[row] = price * (1 + rate) + each.paid * rate
    return returns


@dataclass(frozen=True)
class Valuation:
    """The `lines` that are covered, with the worth of one of each in the book's currency, and those `left_out`."""

    book: Book
    day: date
    history: BookHistory
    lines: tuple[BookLine, ...]
    units: Floats
    left_out: tuple[BookLine, ...]

    @classmethod
    def of(cls, book: Book, lines: Sequence[BookLine], day: date) -> Self:
        history = BookHistory.of(book.market, lines, day, book.window)
        covered = tuple(line for line in lines if line.instrument in history.instruments)
        left_out = tuple(line for line in lines if line.instrument not in history.instruments)
        return cls(book, day, history, covered, unit_values(book.market, covered, _last(history, day)), left_out)

    @property
    def as_of(self) -> date:
        """The book's last day up to `day`."""
        return _last(self.history, self.day)

    @cached_property
    def exposures(self) -> Floats:
        return np.array([line.quantity for line in self.lines], dtype=np.float64) * self.units

    @cached_property
    def rows(self) -> Ints:
        """Each line's row in the window."""
        return np.array([self.history.instruments[each] for each in self.instruments], dtype=np.int64)

    @cached_property
    def instruments(self) -> list[Instrument]:
        return [line.instrument for line in self.lines if line.instrument]

    @cached_property
    def netted(self) -> Floats:
        """The exposure to each row of the window. Cash in the book's currency is none."""
        size = len(self.history.instruments)
        risky = self.exposures * np.array([bool(each.price or each.rate) for each in self.instruments])
        net, gross = (np.bincount(self.rows, each, size) for each in (risky, np.abs(risky)))
        return np.where(np.abs(net) > 1e-12 * gross, net, 0.0)

    @cached_property
    def values(self) -> Floats:
        """What each line is worth: its exposure, the file's value for an option, and nothing for a future."""
        values = self.exposures.copy()
        for row, line in enumerate(self.lines):
            if not self.instruments[row].paid:
                values[row] = (self.stated_value(line) or 0.0) if line.kind == "option" else 0.0
        return values

    def holding(self, lines: Sequence[BookLine]) -> Self:
        """Return other lines on the same day. The window and its filters are kept if they have all that is needed."""
        history = self.history
        known = {*history.instruments, *(line.instrument for line in self.left_out), None}
        if any(line.instrument not in known for line in lines):
            return self.of(self.book, lines, self.day)
        covered = tuple(line for line in lines if line.instrument in history.instruments)
        left_out = tuple(line for line in lines if line.instrument not in history.instruments)
        units = {(line.instrument, line.multiplier): unit for line, unit in zip(self.lines, self.units, strict=True)}
        values = [
            units.get((line.instrument, line.multiplier)) or unit_values(self.book.market, [line], self.as_of)[0]
            for line in covered
        ]
        return replace(self, lines=covered, units=np.array(values), left_out=left_out)

    def stated_value(self, line: BookLine) -> float | None:
        """Return the file's value of a line, in the book's currency."""
        if line.stated is None or line.stated_rate is None:
            return None
        value = line.stated * self.book.market.level(line.stated_rate, self.as_of)
        return value if math.isfinite(value) else None

    def left_out_value(self, line: BookLine) -> float | None:
        if line.instrument and line.instrument.paid:
            value = line.quantity * float(unit_values(self.book.market, [line], self.as_of)[0])
            if math.isfinite(value):
                return value
        return self.stated_value(line)

    def reason(self, line: BookLine) -> str:
        """Say why a line is left out."""
        if line.reason:
            return line.reason
        if line.instrument is None:
            return f"no series is given for this {'holding' if line.kind == 'other' else line.kind} in symbols"
        factor = min(line.instrument.price, line.instrument.rate, key=self.history.observed.__getitem__)
        count = self.history.observed[factor]
        return f"{_name(factor)} has {count} returns in the window, and {LEAST_RETURNS} are needed"

    def notes(self, line: BookLine) -> list[BookNote]:
        own = [BookNote(line.check.flag, line.check.message)] if line.check.flag else []
        factors = (line.instrument.price, line.instrument.rate) if line.instrument else ()
        return own + [note for factor in factors for note in self.history.notes.get(factor, ())]

    @cached_property
    def all_notes(self) -> list[BookNote]:
        notes = [note for line in self.lines if line.quantity for note in self.notes(line)]
        if (days := self.history.window.days.size) < _YEAR and self.netted.any():
            notes.append(
                BookNote(FEW_DAYS, f"The book has only {days} days of returns, so its tail is mostly assumed.")
            )
        if self.left_out:
            values = map(self.left_out_value, self.left_out)
            worth = ("" if value is None else f", worth {value:,.0f} {self.book.currency}".rstrip() for value in values)
            named = [f"{line.symbol} ({line.kind}{text})" for line, text in zip(self.left_out, worth, strict=True)]
            more = f" and {len(named) - 10} more" if named[10:] else ""
            notes.append(BookNote(NOT_COVERED, f"The figures leave out {', '.join(named[:10])}{more}."))
        return list(dict.fromkeys(notes))

    @property
    def series(self) -> set[str]:
        return series_of(self.lines)


def unit_values(market: Market, lines: Sequence[BookLine], day: date) -> Floats:
    """Return the exposure that one of each line gives on a day; NaN if it had no price yet."""
    factors = [(*line.instrument.price, *line.instrument.rate) if line.instrument else () for line in lines]
    return np.array([line.multiplier * market.level(factor, day) for line, factor in zip(lines, factors, strict=True)])


def _last(history: BookHistory, day: date) -> date:
    return history.edges[-1].item() if history.edges.size else day


def _name(factor: Factor) -> str:
    return " with ".join(name for name, _ in factor)


def _notes(market: Market, factor: Factor, observed: int, edges: Days, day: date) -> Iterator[BookNote]:
    lacking, is_seldom = edges.size - 1 - observed, any(market.quotes[name].awaited_since(day) for name, _ in factor)
    if lacking and observed < min(_YEAR, lacking) and not is_seldom:
        told = f"{_name(factor)} has only {observed} returns. The other {lacking:,} days of the window are estimated"
        yield BookNote(SHORT, f"{told} from the other holdings and its own residuals.")
    elif lacking:
        yield BookNote(EXTENDED)
    for name, _ in factor:
        yield from price_notes(name, market.quotes[name], edges, day)
