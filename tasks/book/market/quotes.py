"""One series' closes, and what was known of them on a day."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ....models.arrays import Days, Floats, Ints
from ....models.book.history.calendar import moves_between
from ....models.book.history.pace import slow_spans
from ....models.book.scenarios import spike
from ....models.calendar import DAYS_OBSERVED, LONGEST_HOLIDAY, ONE_DAY, missed_days, rows_before_holes
from ....models.engine.cleaning import Cleaned, Defect, clean
from ....models.engine.splits import LEAST_MOVE, nearest_ratio, recent_deviation
from ....models.window import Window
from ....schemas.digests import price_hashes
from .curves import PublishedCurve

# A last move is doubted from this many percent, if it is also this many recent deviations, as a bad tick's first is.
_LEAST_JUMP, _JUMP_SIZE = 5.0, 7.0
# No price moves by this ratio in a day. It is not believed until it has outlasted the longest bad tick.
_WILD_FACTOR, _WILD_DAYS = 20.0, 5
# The least of such moves, in percent, is a slipped decimal point on the last day.
_LEAST_HELD_BACK = 100 * math.log(5)
_NO_SPANS = np.empty((0, 2), dtype=np.int64)
# One origin asks for the same few days many times.
_MOST_COUNTS_KEPT = 32
_DAY_ZERO = date(1970, 1, 1).toordinal()


def date_at(days: Days, row: int) -> date:
    return cast(date, days.item(row))


class Jump(NamedTuple):
    """A late return that nothing has confirmed yet. If it is `held_back`, the book does without it."""

    row: int
    held_back: bool


@dataclass(frozen=True)
class Quotes:
    """One series' closes, oldest first, and the `splits` that the user has declared for their days, if any.

    `calendar` is the exchange that the user has named for it.
    """

    days: Days
    closes: Floats
    splits: Floats = field(default_factory=lambda: np.empty(0))
    calendar: str | None = None
    _jumps: dict[int, Jump | None] = field(default_factory=dict, repr=False)
    _on_calendar: list[NDArray[Any]] = field(default_factory=list, repr=False)
    _counts: dict[date, int] = field(default_factory=dict, repr=False)

    @cached_property
    def returns(self) -> Floats:
        return 100 * np.log(self.closes[1:] / self.closes[:-1])

    @cached_property
    def cleaned(self) -> Cleaned:
        return self._clean(self.returns.size)

    @cached_property
    def holes(self) -> Ints:
        """The returns that span more than a holiday."""
        return rows_before_holes(self.days)

    @cached_property
    def is_positive(self) -> bool:
        return not self.closes.min() <= 0

    @cached_property
    def is_weekdays_only(self) -> bool:
        return bool(np.is_busday(self.days).all())

    @cached_property
    def may_split(self) -> bool:
        """Few series have a large enough move, and the others need not be cleaned to look for a split."""
        return bool(self.splits.size or np.abs(self.returns).max(initial=0) > LEAST_MOVE)

    def split_between(self, start: date, day: date) -> float:
        """Return how many shares one of a start's close has become by a day's, as was known on that day."""
        if not self.may_split:
            return 1.0
        first, jump = self.count(start) - 1, self.jump(day)
        rows = [each.first for each in self.defects(day) if each.kind == "split" and each.first >= first >= 0]
        rows = [row for row in rows if jump != Jump(row, held_back=True)]
        return round(math.exp((self.repaired(day)[rows] - self.returns[rows]).sum() / 100), 9) if rows else 1.0

    @cached_property
    def split_ratios(self) -> Floats:
        """For each return, the ratio of the split in it, as all the closes tell; else 1."""
        ratios = np.ones(self.returns.size)
        if self.may_split:
            for row, ratio in self.cleaned.splits(self.returns).items():
                ratios[row] = ratio
        return ratios

    def count(self, day: date) -> int:
        """Count the closes up to a day."""
        if (count := self._counts.get(day)) is None:
            if len(self._counts) >= _MOST_COUNTS_KEPT:
                self._counts.clear()
            # For one day this is several times as fast as numpy's search of dates.
            count = self._counts[day] = bisect_right(self._ordinals, day.toordinal())
        return count

    def recent_days_hash(self, count: int) -> int:
        """Hash those of the first so many days that tell a series' calendar."""
        return int(self._day_hashes.item(count) - self._day_hashes.item(max(count - DAYS_OBSERVED, 0))) % 2**64

    def is_regular(self, start: date, day: date) -> bool:
        """Whether the series has daily prices from `start` to a day, with nothing to repair or to doubt."""
        if self._irregular and any(first < day and start <= last for first, last in self._irregular):
            return False
        count = self.count(day)
        has_closes = self._ordinals[0] <= start.toordinal() and self._ordinals[count - 1] == day.toordinal()
        return has_closes and not self.is_ever_slow and not self.jump(day)

    def missed(self, day: date) -> int:
        count = self.count(day)
        return missed_days(self.days, day, self.calendar) if count and self.days.item(count - 1) != day else 0

    def has_stopped(self, day: date) -> bool:
        """Whether more trading days than any holiday's have passed without a close, up to a day."""
        count = self.count(day)
        is_long_ago = count and day.toordinal() - self._ordinals[count - 1] > LONGEST_HOLIDAY
        return bool(is_long_ago) and self.missed(day) > LONGEST_HOLIDAY

    def defects(self, day: date) -> list[Defect]:
        """Return the halts, bad ticks and splits that were known on a day. Their rows are those of the returns."""
        last = self.count(day) - 2
        known = (found for found in self._cleaned_on(day).defects if found.known <= last)
        return [found._replace(last=min(found.last, last)) for found in known]

    def jump(self, day: date) -> Jump | None:
        """Return the move that puts a day's price in doubt, if there is one."""
        count = self.count(day)
        if count < 2 or (abs(self.returns.item(count - 2)) < _LEAST_JUMP and not self._has_wild_move):
            return None
        if count not in self._jumps:
            self._jumps[count] = self._find_jump(day, count - 2)
        return self._jumps[count]

    def price(self, day: date) -> float:
        """Return the close at which a book is valued on a day: the last, without a jump that is held back."""
        if not (count := self.count(day)):
            return math.nan
        jump = self.jump(day) if self._has_wild_move else None
        undone = self.closes[jump.row] / self.closes[jump.row + 1] if jump and jump.held_back else 1.0
        return float(self.closes.item(count - 1) * undone)

    def repaired(self, day: date) -> Floats:
        """Return the returns up to a day, without the bad ticks, splits and wild prices that were known on it."""
        returns, cleaned = self.returns[: max(self.count(day) - 1, 0)].copy(), self._cleaned_on(day)
        for kind, first, last, _ in self.defects(day):
            if kind in ("tick", "split"):
                returns[[first, last]] = cleaned.repaired(first), cleaned.repaired(last)
        if (jump := self.jump(day)) and jump.held_back:
            returns[jump.row] = 0.0
        return returns

    def path(self, days: Days, known_on: date) -> Floats:
        """Return the repaired log return from the first close to the last up to each day; NaN before the first."""
        rows = self.days.searchsorted(days, side="right") - 1
        return np.where(rows < 0, np.nan, np.append(0.0, self.repaired(known_on).cumsum())[rows] / 100)

    def period_moves(self, ends: Days, known_on: date) -> Floats:
        """Return the repaired log returns over some periods, and the parts that were taken out as spikes at their ends.

        `ends` has the shape (periods, 2), and the result (2, periods). A move from before the first close is NaN.
        """
        returns, found = self.repaired(known_on), np.zeros((2, len(ends)))
        for period, (first, last) in enumerate(self.days.searchsorted(ends, side="right").tolist()):
            spikes = spike(returns, last - 2) - spike(returns, first - 2) if first else 0.0
            found[:, period] = returns[first - 1 : last - 1].sum() - spikes if first else math.nan, spikes
        return found / 100

    def growth(self, start: date, end: date) -> float:
        """Return what one unit held from one day to another comes to. A split loses nothing; a bad tick counts."""
        first, last = self.count(start) - 1, self.count(end) - 1
        if self._has_wild_move and (jump := self.jump(start)) and jump.held_back:
            return math.exp(self.repaired(end)[first:last].sum() / 100)
        splits = math.prod(self.split_ratios[first:last].tolist())
        return float(self.closes.item(last) / self.closes.item(first) * splits)

    def slow_spans(self, day: date) -> Ints:
        """Return the first and last row of each span up to a day over which the series is priced less than daily."""
        count = self.count(day)
        return slow_spans(self.days[:count], self.closes[:count]) if self.is_ever_slow else _NO_SPANS

    def awaited_since(self, day: date) -> date | None:
        """Return the day of the last new price, if the series is seldom priced and the next is not long overdue."""
        spans = self.slow_spans(day)
        if not spans.size or np.ptp(self.closes[spans[-1, 1] : self.count(day)]):
            return None
        before, last = self.days[spans[-1]].tolist()
        return last if (day - last).days <= 2 * (last - before).days + LONGEST_HOLIDAY else None

    def moves_on(self, days: Days) -> Floats:
        """Return the log returns from each of a calendar's days to the next, with nothing repaired, read-only."""
        if not self._on_calendar or self._on_calendar[0] is not days:
            self._on_calendar[:] = days, moves_between(self._numbers, self.returns, days.view(np.int64))
        return self._on_calendar[1]

    def moves(self, edges: Days) -> Floats:
        """Return the log returns from each edge to the next, as a model should see them at the last edge.

        They are repaired. Days are NaN before the first close, in a halt, a hole or a slow span, and once the series
        has stopped. A price that has never moved is no halt: it is a fund at par, or a peg.
        """
        day = date_at(edges, -1)
        count, returns = self.count(day), self.repaired(day)
        spans = [(self.days[row], self.days[row + 1] - ONE_DAY) for row in self.holes if row < returns.size]
        for kind, first, last, _ in self.defects(day) if returns.any() else ():
            if kind == "halt":
                spans.append((self.days[first], self.days[last + 1]))
        for row in self.holes[self.holes < returns.size]:
            returns[row] /= np.sqrt(np.busday_count(self.days[row], self.days[row + 1]))
        if self.has_stopped(day):
            spans.append((self.days[count - 1], edges[-1]))
        if since := self.awaited_since(day):
            spans.append((np.datetime64(since), edges[-1]))
        moves = moves_between(self._numbers, returns, edges.view(np.int64))
        for before, end in [*spans, *self.days[self.slow_spans(day)]]:
            moves[slice(*edges[1:].searchsorted([before, end], side="right"))] = np.nan
        return moves

    @cached_property
    def _numbers(self) -> Ints:
        return self.days.astype(np.int64)

    @cached_property
    def _ordinals(self) -> Sequence[int]:
        return array("i", (self._numbers + _DAY_ZERO).astype(np.intc).tobytes())

    @cached_property
    def _day_hashes(self) -> NDArray[np.uint64]:
        numbers = self._numbers.view(np.uint64)
        return np.cumulative_sum(price_hashes("", numbers, numbers), include_initial=True)

    @cached_property
    def _irregular(self) -> list[tuple[date, date]]:
        """The closes around each hole, and around each defect until it is known."""
        rows = [(first, max(last, known)) for _, first, last, known in self.cleaned.defects]
        rows += [(row, row) for row in self.holes.tolist()]
        return [(date_at(self.days, first), date_at(self.days, last + 1)) for first, last in rows]

    @cached_property
    def _has_wild_move(self) -> bool:
        """Whether any move is large enough to be held back."""
        return bool(np.abs(self.returns).max(initial=0) > _LEAST_HELD_BACK)

    @cached_property
    def is_ever_slow(self) -> bool:
        return bool(slow_spans(self.days, self.closes).size)

    def _clean(self, size: int) -> Cleaned:
        return clean(self.returns[:size], Window(self.returns, self.days[1:]).with_inputs(splits=self.splits[1:]))

    def _cleaned_on(self, day: date) -> Cleaned:
        """The first days of a tick or a split look otherwise than they will."""
        last = self.count(day) - 2
        is_early = any(kind != "halt" and first <= last < known for kind, first, _, known in self.cleaned.defects)
        return self._clean(last + 1) if is_early else self.cleaned

    def _find_jump(self, day: date, last: int) -> Jump | None:
        for row in range(max(last + 1 - _WILD_DAYS, 0), last + 1):
            move = abs(self.returns[row])
            if move < _LEAST_JUMP or (self.splits.size and not math.isnan(self.splits[row + 1])):
                continue
            kinds = {kind for kind, first, end, _ in self.defects(day) if row in (first, end)} - {"halt"}
            if "tick" in kinds:
                continue
            # A slipped decimal point looks like a split by a power of ten, and is more common on a single day.
            ratio = nearest_ratio(-move) if kinds else None
            is_slip = ratio in (100, 1000) or (ratio == 10 and row == last)
            if is_slip or (not ratio and move > 100 * math.log(_WILD_FACTOR)):
                return Jump(row, True)
            if row == last:
                before = self.returns[:row][self.returns[:row] != 0]
                if not before.size or move > _JUMP_SIZE * recent_deviation(before):
                    return Jump(row, False)
        return None


@dataclass(frozen=True)
class YieldQuotes(Quotes):
    """One `key` tenor of a `curve`, whose closes are exp(−yield). It has no splits or halts."""

    curve: PublishedCurve = field(kw_only=True)
    key: int = field(kw_only=True)

    @cached_property
    def returns(self) -> Floats:
        return np.asarray(-self.curve.rises[self.key])

    def is_regular(self, start: date, day: date) -> bool:
        return False

    def defects(self, day: date) -> list[Defect]:
        return []

    def jump(self, day: date) -> Jump | None:
        return None

    def repaired(self, day: date) -> Floats:
        return np.asarray(-self.curve.repaired(self.count(day))[self.key])

    def growth(self, start: date, end: date) -> float:
        return math.exp(self.returns[self.count(start) - 1 : self.count(end) - 1].sum() / 100)

    def slow_spans(self, day: date) -> Ints:
        """A yield may stand still for weeks, so only the gaps between rows count."""
        days = self.days[: self.count(day)]
        return slow_spans(days, np.arange(days.size, dtype=np.float64)) if self.is_ever_slow else _NO_SPANS
