"""The prices that a book may draw on, as they were known on a day."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats, Ints
from ...models.book.calendar import common_days
from ...models.calendar import LONGEST_HOLIDAY, ONE_DAY, missed_days, rows_before_holes
from ...models.engine.cleaning import Cleaned, Defect, clean
from ...schemas.errors import InputError
from ..ingest.checks.anomalies import split_of

# A price or an exchange rate: a product of series, each to the power 1 or −1. With none it is the constant 1.
Factor = tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Quotes:
    """One series' closes, oldest first."""

    days: Days
    closes: Floats

    @cached_property
    def returns(self) -> Floats:
        return 100 * np.log(self.closes[1:] / self.closes[:-1])

    @cached_property
    def cleaned(self) -> Cleaned:
        return clean(self.returns)

    @cached_property
    def holes(self) -> Ints:
        """The returns that span more than a holiday."""
        return rows_before_holes(self.days)

    @cached_property
    def splits(self) -> list[int]:
        """The returns that look like a split for which the prices were not adjusted."""
        return [row for row in np.flatnonzero(np.abs(self.returns) > 60).tolist() if split_of(self.returns[row] / 100)]

    def count(self, day: date | np.datetime64) -> int:
        """Count the closes up to a day."""
        return int(self.days.searchsorted(np.datetime64(day), side="right"))

    def at(self, days: Days) -> Floats:
        """Return the last close up to each day; NaN before the first."""
        rows = self.days.searchsorted(days, side="right") - 1
        return np.where(rows < 0, np.nan, self.closes[rows])

    def missed(self, day: date) -> int:
        count = self.count(day)
        return 0 if not count or self.days[count - 1] == np.datetime64(day) else missed_days(self.days[:count], day)

    def defects(self, day: date) -> list[Defect]:
        """Return the halts and bad ticks that could be told on a day. Their rows are those of the returns."""
        last = self.count(day) - 2
        return [found._replace(last=min(found.last, last)) for found in self.cleaned.defects if found.known <= last]

    def moves(self, edges: Days) -> Floats:
        """Return the log returns from each edge to the next, as a model should see them at the last edge.

        Bad ticks are repaired. Days are NaN before the first close, in a halt or a hole, and once the series has
        stopped. A price that has never moved is no halt: it is a fund at par, or a peg.
        """
        day = edges[-1].item()
        count, rows = self.count(day), self.days.searchsorted(edges, side="right") - 1
        returns, absent = self.returns[: max(count - 1, 0)].copy(), rows[:-1] < 0
        spans = [(self.days[row], self.days[row + 1] - ONE_DAY) for row in self.holes if row < returns.size]
        for kind, first, last, _ in self.defects(day) if returns.any() else ():
            if kind == "tick":
                returns[[first, last]] = self.cleaned.returns[self.cleaned.positions(np.array([first, last]))]
            else:
                spans.append((self.days[first], self.days[last + 1]))
        for row in self.holes[self.holes < returns.size]:
            returns[row] /= np.sqrt(np.busday_count(self.days[row], self.days[row + 1]))
        if self.missed(day) > LONGEST_HOLIDAY:
            spans.append((self.days[count - 1], edges[-1]))
        for before, end in spans:
            absent |= (edges[1:] > before) & (edges[1:] <= end)
        return np.where(absent, np.nan, np.diff(np.append(0.0, returns.cumsum())[rows]) / 100)


class Market:
    """Series by name. It can be pickled, and remembers the cleaning of each series from one origin to the next."""

    def __init__(self, prices: pl.DataFrame) -> None:
        """Take series, date and close, sorted by series and date."""
        names, days, closes = prices["series"].rle(), prices["date"].to_numpy(), prices["close"].to_numpy()
        ends = names.struct.field("len").cum_sum().to_list()
        self.quotes = {
            name: Quotes(days[start:end], closes[start:end])
            for name, start, end in zip(names.struct.field("value"), [0, *ends], ends, strict=False)
        }
        self._folded = {name.casefold(): name for name in self.quotes}

    def find(self, name: str) -> str | None:
        """Return the series of this name, whatever the case."""
        return name if name in self.quotes else self._folded.get(name.casefold())

    def check(self, names: Iterable[str]) -> None:
        for name in names:
            quotes = self.quotes[name]
            if quotes.closes.min() <= 0:
                row = np.argmax(quotes.closes <= 0)
                raise InputError(
                    f"{name} has the price {quotes.closes[row]:g} on {quotes.days[row]}, which has no return. "
                    "Drop that row, and give prices and not returns."
                )

    def calendar(self, names: Iterable[str], day: date | None = None) -> Days:
        """Return the days of these series together, up to a day; of all series if none is named."""
        chosen = [self.quotes[name] for name in sorted(set(names)) or self.quotes]
        days = [quotes.days[: quotes.count(day)] if day else quotes.days for quotes in chosen]
        begun = [own for own in days if own.size]
        return common_days(begun) if begun else np.empty(0, dtype="datetime64[D]")

    def levels(self, factor: Factor, days: Days) -> Floats:
        """Return a factor's last value up to each day; NaN before it begins."""
        levels = np.ones(days.size)
        for name, power in factor:
            levels *= self.quotes[name].at(days) ** power
        return levels

    def level(self, factor: Factor, day: date) -> float:
        return float(self.levels(factor, np.array([day], dtype="datetime64[D]"))[0])

    def moves(self, factors: Sequence[Factor], edges: Days) -> Floats:
        """Return a row of `Quotes.moves` for each factor."""
        moves = np.zeros((len(factors), max(edges.size - 1, 0)))
        for row, factor in enumerate(factors):
            for name, power in factor:
                moves[row] += power * self.quotes[name].moves(edges)
        return moves


def inverse(factor: Factor) -> Factor:
    return tuple((name, -power) for name, power in factor)


def seed_of(factor: Factor) -> int:
    return zlib.crc32(" ".join(name.casefold() for name, _ in factor).encode())
