"""The prices that a book may draw on, as they were known on a day."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from ....models.arrays import Days, Floats
from ....models.book.factors import Price, log_return
from ....models.book.history.calendar import FIRST_WEEK, common_days, common_sessions
from ....models.book.history.extension import SpanReturns
from ....models.book.rates import YieldCurve, at_key_tenors
from ....models.book.signals import PriceSignals
from ....schemas.arguments import LONGEST_HORIZON
from ....schemas.dated import DatedValues
from ....schemas.digests import checksum
from ....schemas.errors import InputError
from ....schemas.splits import answers_in
from ...fit.inputs import ByInput, window_of
from .curves import PublishedCurve
from .quotes import Quotes, YieldQuotes, date_at

NO_PRICES = pl.DataFrame(schema={"series": pl.String, "date": pl.Date, "close": pl.Float64})


def with_curves(prices: pl.DataFrame, curves: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Add each currency's date, tenor and rate to prices: as rows of the curve's name, whose `close` is the rate."""
    parts = [prices]
    for currency, rows in sorted(curves.items()):
        if (name := YieldCurve(currency).name) in prices["series"]:
            raise InputError(f"A series is named {name!r}, as the curve is. Rename the series.")
        parts.append(rows.select(pl.lit(name).alias("series"), "date", "tenor", close="rate"))
    return pl.concat(parts, how="diagonal")


class Market:
    """Series by name. It can be pickled, and remembers the cleaning of each series from one origin to the next."""

    def __init__(self, prices: pl.DataFrame, inputs: ByInput | None = None, last_day: date | None = None) -> None:
        """Take series, date, close and perhaps split, calendar and `with_curves`, sorted by series and date.

        `inputs` has the series' events and implied volatility. Prices after `last_day` only show that a series exists.
        """
        self.inputs = inputs or {}
        self.last_day: date = last_day or prices["date"].to_numpy().max().item()
        is_curve = prices.get_column("tenor", default=pl.repeat(None, prices.height, eager=True)).is_not_null()
        curves, prices = prices.filter(is_curve), prices.filter(~is_curve)
        names, days, closes = prices["series"].rle(), prices["date"].to_numpy(), prices["close"].to_numpy()
        ends, splits = names.struct.field("len").cum_sum().to_list(), answers_in(prices)
        calendars = prices.get_column("calendar", default=None)
        self.quotes = {
            name: Quotes(
                days[start:end], closes[start:end], splits[start:end], None if calendars is None else calendars[start]
            )
            for name, start, end in zip(names.struct.field("value"), [0, *ends], ends, strict=False)
        }
        self._given, self._factors = self.quotes, dict[str, float]()
        self._calendars, self._distinct_days = dict[frozenset[str], tuple[Days, date]](), dict[bytes, Days]()
        self._folded = {name.casefold(): name for name in self.quotes}
        self.series, self.curves = list(self.quotes), dict[str, YieldCurve]()
        self._published = dict[YieldCurve, PublishedCurve]()
        for (name,), rows in curves.partition_by("series", as_dict=True).items():
            self._add_curve(YieldCurve(name.partition(" ")[0]), rows)

    def rescaled(self, factors: Mapping[str, float]) -> Self:
        """Return the market with the given closes of some series divided by `factors`. The rest is shared with it."""
        if factors == self._factors:
            return self
        market = copy(self)
        market.quotes, market._factors = dict(self.quotes), dict(factors)
        for name in factors.keys() | self._factors.keys():
            if factors.get(name) != self._factors.get(name):
                own = self._given[name]
                market.quotes[name] = Quotes(own.days, own.closes / factors.get(name, 1), own.splits, own.calendar)
        return market

    def _add_curve(self, curve: YieldCurve, rows: pl.DataFrame) -> None:
        own = PublishedCurve(rows.select("date", "tenor", rate="close"))
        for key, level in enumerate(at_key_tenors(own.tenors, own.yields).T):
            self.quotes[curve.factors[key].name] = YieldQuotes(own.days, np.exp(-level / 100), curve=own, key=key)
        self.curves[curve.currency], self._published[curve] = curve, own

    def curve(self, currency: str) -> YieldCurve | None:
        return self.curves.get(currency)

    def tenors(self, curve: YieldCurve, day: date) -> Floats:
        """Return the tenors, in years, that a curve has on a day; before it begins, on its first."""
        own = self._published[curve]
        row = max(int(own.days.searchsorted(np.datetime64(day), side="right")) - 1, 0)
        return np.compress(np.isfinite(own.yields[row]), own.tenors)

    def find(self, name: str) -> str | None:
        """Return the series of this name, whatever the case."""
        return name if name in self.quotes else self._folded.get(name.casefold())

    def check(self, names: Iterable[str]) -> None:
        for name in names:
            quotes = self.quotes[name]
            if not quotes.is_positive:
                row = np.argmax(quotes.closes <= 0)
                raise InputError(
                    f"{name} has the price {quotes.closes[row]:g} on {quotes.days[row]}, which has no return. "
                    "Drop that row, and give prices and not returns."
                )

    def calendar(self, names: Iterable[str], day: date | None = None) -> Days:
        """Return the days of these series together, up to a day; of all series if none is named.

        A curve's days count only as far as the prices go, since a published curve may reach years beyond them.
        """
        if (names := frozenset(names)) not in self._calendars:
            chosen = self._chosen(names)
            # Whether a weekend counts depends on the series that have begun, and on their first weeks.
            has_weekends = not all(quotes.is_weekdays_only for quotes in chosen)
            settled = max(date_at(quotes.days[:FIRST_WEEK], -1) for quotes in chosen) if has_weekends else date.min
            days = _common_days(chosen, date.max)
            # Most changes of the holdings leave the days as they are, and then the series' moves on them are kept.
            self._calendars[names] = self._distinct_days.setdefault(days.tobytes(), days), settled
        days, settled = self._calendars[names]
        if day and day < settled:
            return _common_days(self._chosen(names), day)
        return days[: days.searchsorted(np.datetime64(day), side="right")] if day else days

    def sessions(self, names: Collection[str], days: Days, end: date | None = None) -> Days:
        """Return the trading days of these series that follow their `days` together: to `end`, or for any horizon."""
        if not days.size:
            return days
        # A large book has few distinct calendars.
        day, distinct = date_at(days, -1), {}
        for quotes in self._chosen(names):
            if count := quotes.count(day):
                distinct[quotes.recent_days_hash(count), quotes.calendar] = quotes, count
        begun = [(quotes.days[:count], quotes.calendar) for quotes, count in distinct.values()]
        # Even weekly prices have a day in each week.
        last = np.datetime64(end) if end else days[-1] + np.timedelta64(LONGEST_HORIZON, "W")
        return common_sessions(days, begun, last)

    def level(self, price: Price, day: date) -> float:
        """Return the price at which a book is valued on a day; NaN before it begins."""
        return math.prod([self.quotes[name].price(day) ** power for name, power in price], start=1.0)

    def path(self, price: Price, days: Days, known_on: date) -> Floats:
        """Return a price's `Quotes.path`."""
        return np.full(days.size, log_return(price, lambda name: self.quotes[name].path(days, known_on)), np.float64)

    def signals(self, price: Price, edges: Days, sessions: Days) -> dict[str, PriceSignals]:
        """Return, under its name, the signals of the first of a price's series that has any, between the edges."""
        for name, _ in price if sessions.size and self.inputs else ():
            if any(name in each for each in self.inputs.values()):
                quotes, day = self.quotes[name], edges[-1].item()
                first, end = max(quotes.count(date_at(edges, 0)), 1), quotes.count(day)
                if first < end:
                    returns = DatedValues(quotes.days[first:end], quotes.repaired(day)[first - 1 :])
                    window = window_of(name, returns, self.inputs)
                    return {name: PriceSignals(window, quotes.calendar, edges[1:], sessions, seed_of(((name, 1),)))}
        return {}

    def spans(self, prices: Sequence[Price], edges: Days) -> dict[int, SpanReturns]:
        """Return, by their place, what is known of the prices that are seldom renewed between the edges."""
        found = {}
        for row, price in enumerate(prices if edges.size else ()):
            day = date_at(edges, -1)
            own = [self.quotes[name] for name, _ in price if self.quotes[name].is_ever_slow]
            slow = [quotes.days[quotes.slow_spans(day)] for quotes in own]
            if not slow or not (days := max(slow, key=len)).size:
                continue
            starts, stops = edges.searchsorted(days.T, side="right") - 1
            totals = self.path(price, days[:, 1], day) - self.path(price, days[:, 0], day)
            # Where nothing in the book is priced daily, a step of its calendar must still count as one day.
            steps, weekdays = stops - starts, np.busday_count(days[:, 0], days[:, 1])
            totals *= np.where(weekdays >= 2 * steps, np.sqrt(steps / np.maximum(weekdays, 1)), 1.0)
            if (kept := (starts >= 0) & (steps > 0) & np.isfinite(totals)).any():
                found[row] = SpanReturns(starts[kept], stops[kept], totals[kept])
        return found

    def moves(self, prices: Sequence[Price], edges: Days) -> Floats:
        """Return a row of `Quotes.moves` for each price."""
        moves = np.empty((len(prices), max(edges.size - 1, 0)))
        for row, price in enumerate(prices):
            moves[row] = log_return(price, lambda name: self.quotes[name].moves(edges))
        return moves

    def regular_moves(
        self, prices: Sequence[Price], names: Collection[str], edges: Days, day: date
    ) -> dict[Price, Floats]:
        """Return the `moves`, read-only, of the prices that are regular from the first of the edges to a day.

        They are the same at every origin, so they are cut from those on the whole calendar of the series in `names`.
        """
        if not edges.size or date_at(edges, -1) != day:
            return {}
        days, found = self.calendar(names), {}
        first = int(days.searchsorted(edges[0]))
        if not np.array_equal(days[first : first + edges.size], edges):
            return {}
        start, rows = date_at(edges, 0), slice(first, first + edges.size - 1)
        for price in prices:
            if all(self.quotes[name].is_regular(start, day) for name, _ in price):
                found[price] = log_return(price, lambda name: self.quotes[name].moves_on(days)[rows])
        return found

    def _chosen(self, names: Collection[str]) -> list[Quotes]:
        return [self.quotes[name] for name in names or self.series or self.quotes]


def _common_days(chosen: Sequence[Quotes], day: date) -> Days:
    if ends := [date_at(quotes.days, -1) for quotes in chosen if not isinstance(quotes, YieldQuotes)]:
        day = min(day, max(ends))
    begun = [quotes.days[:count] for quotes in chosen if (count := quotes.count(day))]
    return common_days(begun) if begun else np.empty(0, dtype="datetime64[D]")


def seed_of(price: Price) -> int:
    return checksum(" ".join(name.casefold() for name, _ in price).encode())
