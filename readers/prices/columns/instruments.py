"""Telling from its numbers whether a table holds the fields of one instrument, or a column for each of many."""

import re
from collections import Counter
from functools import cached_property
from itertools import combinations

import numpy as np

from ...tables.table import TextTable
from ...tables.vocabulary import words_of
from ...tables.words import TICKER, Role, bar_part, is_field_label, looks_like_ticker
from .bars import MOST_FIELDS
from .headers import ChosenColumn, rest_of, role_of
from .shapes import (
    MANY_UNITS,
    BarShape,
    are_correlated,
    bar_of,
    is_count,
    is_product,
    is_total_of,
    looks_like_returns,
    move_together,
    moves_like_a_level,
    moves_like_a_price,
    share_between,
    track_each_other,
    wanders_like_a_price,
)

_FEWEST_ROWS = 8
_MOST_FUND_FIELDS = 12


class Evidence:
    """What the numbers of some columns show. Each finding is worked out when it is first asked for."""

    def __init__(self, table: TextTable, columns: list[int]) -> None:
        self.table, self.columns = table, columns

    def is_priced(self, column: int) -> bool:
        """Whether it could be a series of the kind that is being read."""
        values = self.table.judged(column)
        if not self.table.source.returns:
            return moves_like_a_level(values) if self.table.source.differences else moves_like_a_price(values)
        known = values[np.isfinite(values)]
        return bool(known.size) and (looks_like_returns(known) or float(np.abs(known).max()) < 0.3)

    @cached_property
    def priced(self) -> list[int]:
        return [column for column in self.columns if self.is_priced(column)]

    @cached_property
    def bar(self) -> BarShape | None:
        if self.table.source.returns or not 3 <= len(self.columns) <= MOST_FIELDS:
            return None
        if self.is_short and self.are_tickers:
            return None
        return bar_of({column: self.table.judged(column) for column in self.priced})

    @cached_property
    def has_bars(self) -> bool:
        """Whether some high and low hold another column between them."""
        if len(self.columns) <= MOST_FIELDS and self.bar:
            return True
        highs, lows = ([c for c in self.columns if bar_part(self.table.label(c)) == part] for part in ("high", "low"))
        if not highs or len(highs) != len(lows) or (len(highs) < 2 and self.are_tickers):
            return False
        high, low = self.table.judged(highs[0]), self.table.judged(lows[0])
        closes = [column for column in self.columns if role_of(self.table, column) >= Role.PRICE][:MOST_FIELDS]
        return any(
            share_between(close, low, high) > 0.9 and move_together(close, high)
            for close in map(self.table.judged, closes)
        )

    @cached_property
    def totals(self) -> set[int]:
        """The columns that hold a price times a number of units, such as a fund's assets, and those of the units."""
        if self.table.source.returns or self.are_tickers or len(self.columns) > _MOST_FUND_FIELDS:
            return set()
        values = {column: self.table.judged(column) for column in self.priced}
        sizes = {column: np.median(np.nan_to_num(found)) for column, found in values.items()}
        totals = set()
        for price, total in combinations(sorted(values, key=sizes.__getitem__), 2):
            if is_total_of(values[total], values[price]):
                totals.add(total)
            for units in values:
                # A cross rate is a product too, but of small numbers.
                is_many = sizes[units] > 10 * MANY_UNITS and sizes[units] > sizes[price] and units != total
                if is_many and is_product(values[total], values[price], values[units]):
                    totals |= {total, units}
        return totals

    @cached_property
    def names_one_instrument(self) -> bool:
        """Whether a column such as ISIN says which instrument all the numbers are of."""
        table, numeric = self.table, set(self.table.numeric)
        codes = [c for c in table.columns if c not in numeric and len(set(table.filled[c])) == 1]
        named = [c for c in codes if TICKER.among(words := words_of(table.label(c))) and "currency" not in words]
        return bool(named) and not self.are_tickers

    @cached_property
    def are_unrelated(self) -> bool:
        """Whether every column wanders like a price, and no two move together."""
        if self.is_short or not all(map(self._is_instrument, self.columns)):
            return False
        return not any(self._related(*pair) for pair in combinations(self.columns[:12], 2))

    @cached_property
    def is_short(self) -> bool:
        return self.table.judged(self.columns[0]).size < _FEWEST_ROWS

    @cached_property
    def are_tickers(self) -> bool:
        """Whether every header could be a ticker, and some could be nothing else."""
        labels = [self.table.label(column) for column in self.columns]
        if not all(looks_like_ticker(label) and not re.search(r"[A-Z]{3}_[A-Z]|^PX_", label) for label in labels):
            return False
        unknown = sum(not is_field_label(label) for label in labels)
        return unknown >= (2 if self.table.label(self.table.layout.date).isupper() else 1)

    def strangers(self, chosen: list[ChosenColumn]) -> list[int]:
        """Return the other columns that move like an instrument of their own, and not with a chosen one."""
        table, taken = self.table, {choice.column for choice in chosen}
        names, labels = {choice.name for choice in chosen}, Counter(map(table.label, self.columns))
        fields = [column for column in self.columns if is_field_label(table.label(column))][:MOST_FIELDS]
        found = []
        for column in self.columns:
            label = table.label(column)
            is_sibling = labels[label] > 1 or (bool(role_of(table, column)) and rest_of(table, column) in names)
            if column in taken or (is_sibling and len(chosen) > 1 and not self.are_tickers):
                continue
            others = [choice.column for choice in chosen[:5]] + (fields if column in fields else [])
            if self._is_instrument(column) and not any(self._belongs(column, o) for o in others if o != column):
                found.append(column)
        return found

    def _belongs(self, column: int, other: int) -> bool:
        """Over a few days any two similar prices seem related, so two different names need more."""
        table = self.table
        first, second = table.judged(column), table.judged(other)
        are_names = not any(is_field_label(table.label(c)) for c in (column, other)) and not table.source.returns
        if are_names and first.size < 20 and rest_of(table, other) not in table.label(column):
            return first.size >= _FEWEST_ROWS and track_each_other(first, second)
        return self._related(column, other)

    def _is_instrument(self, column: int) -> bool:
        table = self.table
        values, is_field = table.judged(column), is_field_label(table.label(column))
        if table.source.returns:
            return self.is_priced(column) and (self.are_tickers or not is_field or not self.is_short)
        if self.are_tickers or (table.source.differences and not is_field):
            return self.is_priced(column)
        is_amount = role_of(table, column) == Role.NO_PRICE and is_count(values) and not rest_of(table, column)
        return wanders_like_a_price(values) and not is_amount and not (is_field and self.is_short)

    def _related(self, column: int, other: int) -> bool:
        first, second = self.table.judged(column), self.table.judged(other)
        if self.table.source.returns:
            return bool(np.nansum(np.abs(first - second)) < 0.2 * np.nansum(np.abs(first)))
        if self.are_tickers:
            return not self.is_short and track_each_other(first, second)
        is_field = is_field_label(self.table.label(column))
        if is_field and is_field_label(self.table.label(other)) and move_together(first, second):
            return True
        if not move_together(first, second, any_scale=is_field):
            return False
        return track_each_other(first, second) or are_correlated(first, second)

    def series(self) -> list[int]:
        """Return the columns that are series, given that the table has one for each instrument."""
        table = self.table
        labels = {table.label(column): column for column in self.columns}
        closes = {rest_of(table, c): c for c in self.columns if role_of(table, c) >= Role.PRICE and rest_of(table, c)}
        unknown = [column for column in self.columns if role_of(table, column) == Role.UNKNOWN]
        # The PA of AIR.PA is an exchange, and no instrument that could own CAP.PA.
        shared = {word for column in unknown for word in re.split(r"[ .]", table.label(column))[1:]}

        def is_series(column: int) -> bool:
            role, rest = role_of(table, column), rest_of(table, column)
            if role == Role.UNKNOWN or (role == Role.RETURN and table.source.returns):
                return True
            if not self.is_priced(column):
                return self.are_tickers and bool(rest) and not is_count(table.judged(column))
            if self.are_tickers or table.source.returns:
                return True
            if not rest and (self.is_short or is_count(table.judged(column))) and role < Role.PRICE:
                return False
            # "AAPL Open" beside "AAPL" is a field if it moves with it.
            owner = labels.get(rest, None if rest in shared else closes.get(rest))
            if (not rest or rest.lower() in ("market", "mkt")) and unknown:
                is_sole = all(self._related(other, unknown[0]) for other in unknown[1:5] if self.is_priced(other))
                return not (is_sole and any(self._related(column, other) for other in unknown[:5]))
            return owner is None or owner == column or not self._related(column, owner)

        return [column for column in self.columns if is_series(column)]
