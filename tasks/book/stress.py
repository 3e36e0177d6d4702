"""Today's exposures under a past period, under shocks, and over their worst 250 days."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models import flags
from ...models.arrays import Days, Floats
from ...models.book.attribution import is_currency
from ...models.book.factors import Factor, Price, Scenarios, inverse, log_return
from ...models.book.history.extension import LEAST_RETURNS, count_observed, extend, one_blas_thread
from ...models.book.history.ridge import predict_moves
from ...models.book.instruments import Linear
from ...models.book.measures import worst_period
from ...models.book.rates import KEY_TENORS, YieldCurve
from ...models.book.results import ResultMatrix
from ...models.book.scenarios import spread_shocks
from ...render.books.charts import holdings_chart
from ...render.notebook import Plotted, Tabulated, record_sheet
from ...render.sheet import Sheet
from ...schemas.errors import InputError, ShortHistoryError, did_you_mean
from ...schemas.wording import money
from .contracts.bonds import curve_line
from .holding import BookHoldings
from .market.market import seed_of
from .symbols import currency_pair, is_number
from .valuation import BookHistory, Valuation

ESTIMATED, ADJUSTED = flags.note("move_estimated"), flags.note("move_adjusted")
# In percent of themselves.
_GRID_PRICES, _GRID_VOLATILITIES = (-20.0, -10.0, -5.0, 0.0, 5.0, 10.0, 20.0), (-25.0, 0.0, 25.0, 50.0, 100.0)
# A larger shock to rates is meant in basis points.
_MOST_POINTS = 20
# From the S&P 500's close before each fall to its lowest.
PERIODS = {
    "black-monday-1987": (date(1987, 10, 13), date(1987, 10, 19)),
    "russia-1998": (date(1998, 7, 17), date(1998, 8, 31)),
    "september-2001": (date(2001, 9, 10), date(2001, 9, 21)),
    "lehman-2008": (date(2008, 9, 12), date(2008, 11, 20)),
    "downgrade-2011": (date(2011, 7, 22), date(2011, 10, 3)),
    "china-2015": (date(2015, 8, 17), date(2015, 8, 25)),
    "brexit-2016": (date(2016, 6, 23), date(2016, 6, 27)),
    "volatility-2018": (date(2018, 1, 26), date(2018, 2, 8)),
    "covid-2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "rates-2022": (date(2022, 1, 3), date(2022, 10, 12)),
    "tariffs-2025": (date(2025, 4, 2), date(2025, 4, 8)),
}


@dataclass(frozen=True)
class Stress(Plotted):
    """A scenario's `loss` in money. `holdings` has symbol, exposure, move, loss and flag.

    A move is in percent of the exposure. `estimated` lists the holdings that had no sound price at an end of
    the period. They move as their regression on the others says, or as the closes beside a spike do.
    """

    loss: float
    holdings: pl.DataFrame
    start: date | None = None
    end: date | None = None
    estimated: tuple[str, ...] = ()

    def sheet(self) -> Sheet:
        scenario = f"the moves from {self.start} to {self.end}" if self.start else "the shocks"
        title = f"Under {scenario} the book {'loses' if self.loss >= 0 else 'gains'} {money(abs(self.loss))}"
        notes = [f"The moves of {', '.join(self.estimated)} are estimated."] if self.estimated else []
        holdings = self.holdings.sort("loss", descending=True, maintain_order=True)
        chart = holdings_chart("Loss by holding", holdings, {"loss": "loss"}, "loss, in the book's currency")
        return Sheet(title, notes, {"Holdings": holdings}, [chart])


@dataclass(frozen=True)
class StressedRisk(Tabulated):
    """VaR and ES in money, by historical simulation over the days from `start` to `end`, times √h for h days."""

    var: float
    es: float
    start: date
    end: date

    def sheet(self) -> Sheet:
        return record_sheet("VaR and ES over the book's worst 250 days", vars(self))


class _PeriodMoves(NamedTuple):
    """A period's log return for each row of prices, NaN where it is not known, and each holding's flag."""

    start: date
    end: date
    moves: Floats
    marks: list[str | None]


@one_blas_thread()
def stress_period(valued: Valuation, start: date, end: date) -> Stress:
    if end > valued.day:
        raise InputError(f"The period ends on {end}, after the book's day, {valued.day}. Choose an earlier one.")
    if not (periods := list(_known_moves(valued, [(start, end)]))):
        raise ShortHistoryError(f"No holding has prices from {start} to {end}. Add them, or choose another period.")
    return _with_estimates(valued, periods)[0]


@one_blas_thread()
def stress_periods(valued: Valuation) -> pl.DataFrame:
    """Return a row for each of the PERIODS in which at least half of the gross exposure had prices."""
    names = {period: name for name, period in PERIODS.items() if period[1] <= valued.as_of}
    sizes = np.abs(valued.exposures) * [holding.kind != "cash" for holding in valued.holdings]
    periods = [
        period
        for period in _known_moves(valued, list(names))
        if 2 * sum(compress(sizes, (mark == ESTIMATED for mark in period.marks))) <= sizes.sum()
    ]
    rows = [
        (names[period.start, period.end], period.start, period.end, result.loss, len(result.estimated))
        for period, result in zip(periods, _with_estimates(valued, periods), strict=True)
    ]
    schema = {"period": pl.String, "start": pl.Date, "end": pl.Date, "loss": pl.Float64, "estimated": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def _with_estimates(valued: Valuation, periods: Sequence[_PeriodMoves]) -> list[Stress]:
    filled = predict_moves(valued.history.moves, np.array([each.moves for each in periods])) if periods else ()
    return [
        _result(valued, moves, each.marks, each.start, each.end) for each, moves in zip(periods, filled, strict=True)
    ]


def _known_moves(valued: Valuation, periods: Sequence[tuple[date, date]]) -> Iterator[_PeriodMoves]:
    """Yield the periods in which any holding had prices."""
    history, quotes = valued.history, valued.book.market.quotes
    ends = np.array(periods, dtype="datetime64[D]").reshape(-1, 2)
    priced = [row for each in valued.instruments if (row := history.rows[each.price])]
    # An option's result is no guess for want of past interest rates.
    prices = ((each.price, each.rate) if each.convex else each.prices for each in valued.instruments)
    rows = [{history.rows[price] for price in own} for own in prices]
    slow = {price: row for price, row in history.rows.items() if any(quotes[name].is_ever_slow for name, _ in price)}
    for days, moves, spikes in zip(ends, *_period_moves(valued, list(history.rows), ends), strict=True):
        start, end = days.tolist()
        seldom = {row: own for price, row in slow.items() if (own := _priced_days(valued, price, days)) is not None}
        for price, row in history.rows.items():
            if row not in seldom and any(quotes[name].has_stopped(day) for name, _ in price for day in (start, end)):
                moves[row] = np.nan
        known = np.isfinite(moves)
        if known.all() or known[priced or slice(1, None)].any():
            _move_with_others(valued, moves, seldom)
            unknown, adjusted = (set(np.flatnonzero(each).tolist()) for each in (~known, spikes != 0))
            adjusted |= seldom.keys()
            marks = [ESTIMATED if own & unknown else ADJUSTED if own & adjusted else None for own in rows]
            yield _PeriodMoves(start, end, moves, marks)


def _period_moves(valued: Valuation, prices: Sequence[Price], ends: Days) -> Floats:
    """Return each price's `Quotes.period_moves`, in the shape (2, periods, prices)."""
    found, quotes = np.zeros((len(prices), 2, len(ends))), valued.book.market.quotes
    for row, price in enumerate(prices):
        found[row] = log_return(price, lambda name: quotes[name].period_moves(ends, valued.day))
    return found.transpose(1, 2, 0)


def _move_with_others(valued: Valuation, moves: Floats, seldom: Mapping[int, Days]) -> None:
    """A seldom priced row moves over other days. In place, pass on what the rest did from those to the period's."""
    exact = np.isfinite(moves)
    if not (rows := [row for row in seldom if exact[row]]):
        return
    exact[rows], history = False, valued.history
    others = _period_moves(valued, list(compress(history.rows, exact)), np.array([seldom[row] for row in rows]))[0]
    missed = np.hstack([np.nan_to_num(moves[exact] - others), np.full((len(rows), len(rows)), np.nan)])
    predicted = predict_moves(np.vstack([history.moves[exact], history.moves[rows]]), missed)
    moves[rows] += predicted[:, -len(rows) :].diagonal()


def _priced_days(valued: Valuation, price: Price, days: Days) -> Days | None:
    """Return the days of the last new prices up to a period's ends, if new ones are seldom and they differ."""
    priced = days.copy()
    for name, _ in price:
        quotes = valued.book.market.quotes[name]
        if not (rows := quotes.slow_spans(valued.day)).size:
            continue
        spans = quotes.days[rows]
        if since := quotes.awaited_since(valued.day):
            spans = np.vstack([spans, np.array([since, date.max], dtype=days.dtype)])
        for place, day in enumerate(days):
            priced[place] = spans[(spans[:, 0] < day) & (day < spans[:, 1]), 0].min(initial=priced[place])
    return priced if (priced != days).any() else None


def stress_shocks(valued: Valuation, shocks: Mapping[str, float], spread: bool) -> Stress:
    history, given, by_series = valued.history, dict[Price, float](), dict[str, float]()
    stated = dict[Factor, float]()
    if not shocks:
        raise InputError('Give at least one shock, such as {"AAPL": -20}.')
    for name, percent in shocks.items():
        if (factors := _shocked_factors(valued, str(name), percent)) is not None:
            if any(stated.setdefault(factor, move) != move for factor, move in factors.items()):
                raise InputError(f"{name} is given two different shocks, under two names. Keep one.")
            # The rest follow a curve as they follow its one tenor of ten years.
            given |= {each.prices[0]: 1 + move for each, move in factors.items() if _is_benchmark(each)}
            continue
        if not is_number(percent) or percent < -100:
            raise InputError(f"The shock to {name} is {percent!r}. Give a percentage from -100 up, such as -20.")
        price, growth = _shocked_price(valued, str(name)), 1 + percent / 100
        if series := valued.book.market.find(str(name)):
            by_series[series] = max(growth, 1e-12)
        if price not in history.rows and inverse(price) in history.rows:
            price, growth = inverse(price), 1 / max(growth, 1e-12)
        if not math.isclose(given.setdefault(price, growth), growth):
            raise InputError(f"{name} is given two different shocks, under two names. Keep one.")
    moves = np.zeros(len(history.rows))
    if spread and given and len(history.rows) > 1:
        shocked = np.expm1(_past_moves(valued, list(given)))
        moves = spread_shocks(shocked, np.array(list(given.values())) - 1, np.expm1(history.moves))
    for price, row in history.rows.items():
        if price in given:
            moves[row] = given[price] - 1
        elif not spread:
            # A shock to a rate's series reaches the crosses that are made from it.
            moves[row] = math.prod(by_series.get(name, 1.0) ** power for name, power in price) - 1
    for each in valued.instruments:
        # A volatility follows its underlying only if nothing says otherwise.
        own = [factor for factor in each.factors if factor.group == "volatility"]
        if not spread or any(factor in stated for factor in own):
            stated |= {factor: stated.get(factor, 0.0) for factor in own}
    return _result(valued, np.log(np.maximum(1 + moves, 1e-300)), [None] * len(valued.holdings), stated=stated)


def stress_grid(valued: Valuation) -> pl.DataFrame:
    """Move every price but those of currencies and bonds, and every volatility, by each of the grid's percentages."""
    prices, volatilities = (each.ravel() for each in np.meshgrid(_GRID_PRICES, _GRID_VOLATILITIES, indexing="ij"))
    given: dict[Price | Factor, Floats] = dict.fromkeys(valued.history.rows, np.zeros(prices.size))
    for holding, each in zip(valued.holdings, valued.instruments, strict=True):
        if holding.kind != "bond" and not is_currency(each.price, valued.book.rate_series):
            given[each.price] = np.log1p(prices / 100)
        for factor in each.factors:
            if factor.group == "volatility":
                given[factor] = volatilities / 100 * bool(factor.subject)
    losses = ResultMatrix(Scenarios(prices.size, given)).losses(valued.netted) + 0.0
    grid = pl.DataFrame({"price": prices, "volatility": volatilities, "loss": losses})
    return grid if any(each.convex and exposure for each, exposure in valued.netted.items()) else grid.clear()


def stressed_risk(valued: Valuation, level: float, horizon: int) -> StressedRisk:
    """Search all of the history, and not only the window."""
    history = BookHistory.of(valued.book.market, BookHoldings(valued.holdings), valued.day, "expanding")
    if not history.window.days.size:
        return StressedRisk(0.0, 0.0, valued.as_of, valued.as_of)
    moves, root, steps = history.window.historical.scenarios.given, math.sqrt(horizon), 1
    if horizon > 1 and any(each.convex for each in valued.instruments):
        # An option's loss does not grow in step with a move, so the moves are scaled in place of the loss.
        moves = {price: np.log1p(np.maximum(root * np.expm1(own), -0.999)) for price, own in moves.items()}
        root, steps = 1.0, horizon
    # A stress is instant: no time passes.
    results = ResultMatrix(Scenarios(history.window.days.size, moves, trading_days=steps))
    period, var, es = worst_period(results.losses(valued.netted), level)
    days = history.window.days[period]
    return StressedRisk(root * var, root * es, days[0].item(), days[-1].item())


def _shocked_factors(valued: Valuation, name: str, size: float) -> dict[Factor, float] | None:
    """Return the moves that a name such as "sp500 volatility" or "USD rates" sets; None if it is no such name.

    The last word alone means all the volatilities or all the curves.
    """
    book, (subject, _, group) = valued.book, name.strip().rpartition(" ")
    group, subject = group.lower(), subject.strip()
    if group not in ("volatility", "rates") or book.market.find(name) or name.strip().casefold() in book.symbols:
        return None
    if group == "volatility":
        if not is_number(size) or size < -100:
            raise InputError(f"The shock to {name} is {size!r}. Give a percentage of itself from -100 up, such as 50.")
        wanted = {series for series, _ in _shocked_price(valued, subject, of_option=True)} if subject else None
        own = (each for each in valued.instruments if wanted in (None, {series for series, _ in each.price}))
        return {f: f.shocked(size) for each in own for f in each.factors if f.group == group and f.subject}
    if not is_number(size) or abs(size) > _MOST_POINTS:
        raise InputError(
            f"The shock to {name} is {size!r}. Give percentage points up to {_MOST_POINTS}: 1 is 100 basis points."
        )
    if not (curves := [curve for code, curve in book.market.curves.items() if subject.upper() in (code, "")]):
        code = subject.upper() or book.currency
        raise InputError(f"{name!r} cannot be shocked, as there is no yield curve for {code}. {curve_line(code)}")
    return {tenor: tenor.shocked(size) for curve in curves for tenor in curve.factors}


def _is_benchmark(factor: Factor) -> bool:
    return factor.group == "rates" and factor == YieldCurve(factor.subject).factors[KEY_TENORS.index(10)]


def _shocked_price(valued: Valuation, name: str, of_option: bool = False) -> Price:
    """A name is a holding's symbol, an underlying, any series, a currency or its pair with the book's."""
    book, key = valued.book, name.strip().casefold()
    for holding, each in zip(valued.holdings, valued.instruments, strict=True):
        if holding.symbol.casefold() == key and not isinstance(each, Linear) and not (of_option and each.convex):
            instead = (
                "its underlying or its volatility" if each.convex else f'a currency, or "{holding.currency} rates"'
            )
            raise InputError(f"{holding.symbol} is revalued from other prices. Shock {instead}.")
        if holding.symbol.casefold() == key and each.price:
            return each.price
    if series := book.market.find(book.symbols[key].series if key in book.symbols else name):
        book.market.check([series])
        return ((series, 1),)
    for holding, each in zip(valued.holdings, valued.instruments, strict=True):
        if holding.terms and (holding.terms.underlying or "").casefold() == key and each.price:
            return each.price
    base, quote = currency_pair(name) or (name.upper(), book.currency)
    if base != quote and {base, quote} <= book.rates.keys() and book.currency in (base, quote):
        return (*book.rates[base], *inverse(book.rates[quote]))
    near = did_you_mean(
        name, [*(holding.symbol for holding in valued.holdings if holding.kind != "cash"), *book.market.series]
    )
    raise InputError(f"{name!r} is no covered holding, series or foreign currency, so it cannot be shocked.{near}")


def _past_moves(valued: Valuation, prices: list[Price]) -> Floats:
    history = valued.history
    moves, spans = valued.book.market.moves(prices, history.edges), valued.book.market.spans(prices, history.edges)
    for row, price in enumerate(prices):
        if price in history.rows:
            moves[row] = history.moves[history.rows[price]]
            spans.pop(row, None)
        elif count_observed(moves, spans)[row] < LEAST_RETURNS:
            raise ShortHistoryError(f"{price[0][0]} has too few returns in the window for its shock to spread.")
    together = np.vstack([moves, history.moves])
    extend(together, lambda row: seed_of((*prices, *history.rows)[row]), spans)
    return together[: len(prices)]


def _result(
    valued: Valuation,
    moves: Floats,
    marks: Sequence[str | None],
    start: date | None = None,
    end: date | None = None,
    stated: Mapping[Factor, float] | None = None,
) -> Stress:
    returns = valued.gains(moves, stated=stated)
    losses = 0.0 - valued.exposures * returns
    holdings = pl.DataFrame(
        {
            "symbol": pl.Series([holding.symbol for holding in valued.holdings], dtype=pl.String),
            "exposure": valued.exposures,
            "move": 100 * returns,
            "loss": losses,
            "flag": pl.Series(marks, dtype=pl.String),
        }
    )
    return Stress(math.fsum(losses), holdings, start, end, tuple(holdings.drop_nulls("flag")["symbol"]))
