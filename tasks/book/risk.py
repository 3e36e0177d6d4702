"""The risk of a book on one day, and the questions that can be put to it."""

import math
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...models import flags
from ...models.book.attribution import losses_by_group
from ...models.book.challengers import desk_forecasts
from ...models.book.factors import GROUPS
from ...models.book.instruments import Sensitivities
from ...models.book.measures import forecast_book, marginal_risks, tail_weights
from ...render.books.charts import holdings_chart
from ...render.notebook import Plotted
from ...render.sheet import Sheet
from ...schemas.arguments import check_horizon, check_level, check_period
from ...schemas.errors import InputError, did_you_mean
from ...schemas.wording import describe_measure, level_name, money
from .book import Book
from .market_causes import market_causes, valuation_before
from .net_assets import NetAssets, own_net_assets
from .stress import (
    PERIODS,
    Stress,
    StressedRisk,
    stress_grid,
    stress_period,
    stress_periods,
    stress_shocks,
    stressed_risk,
)
from .trades import Trades, after_trades, causes_of_change
from .valuation import Valuation

_GROUPS = ("currency", "tag", "kind", "series")
_NUMBERS = ("quantity", "exposure", "var", "es", "value", "notional", *Sensitivities._fields)
_MOST_WARNINGS = 5
_UNCOVERED = {
    "symbol": pl.String,
    "kind": pl.String,
    "quantity": pl.Float64,
    "reason": pl.String,
    "value": pl.Float64,
    "currency": pl.String,
    "stated_value": pl.Float64,
    "notional": pl.Float64,
}


class VarAndEs(NamedTuple):
    """VaR and ES in money."""

    var: float
    es: float


class BookRisk(Plotted):
    """A book's `value`, `var` and `es` in its `currency`, at the close of `as_of`, at a `level` over `horizon` days.

    They are the mean of `top_down` and `bottom_up`, and leave out what is `uncovered`. `held_on` is the date of the
    holdings, and `days` the number of returns in the window. `flag` and `warnings` say what to check.
    `net_assets` count what is not covered too, and are None if some of that has no known value.
    `for_date` is the horizon's last day.
    """

    _main_table = "Holdings"

    def __init__(self, valued: Valuation, level: float, horizon: int, held_on: date | None, base: NetAssets) -> None:
        self._base, self.net_assets = base, base.amount
        self._valued, self.level, self.horizon, self.held_on = valued, level, horizon, held_on
        self.as_of, self.currency = valued.as_of, valued.book.currency or None
        self.value, self.days = math.fsum(valued.values), valued.history.window.days.size
        forecast = forecast_book(valued.history.window, valued.netted, np.array([level]), (horizon,))[0]
        self.for_date = valued.history.window.for_date(horizon)
        self.var, self.es = float(forecast.var[0]), float(forecast.es[0])
        top, bottom = forecast.top_down, forecast.bottom_up
        self.top_down = VarAndEs(float(top.var[0]), float(top.es[0])) if top else None
        self.bottom_up = VarAndEs(float(bottom.var[0]), float(bottom.es[0]))
        self._marks = forecast.marks(0)

    def __repr__(self) -> str:
        left_out = f"; {len(self._valued.left_out)} not covered" if self._valued.left_out else ""
        figures = f"{describe_measure('var', self.level, self.horizon)} {money(self.var)}, ES {money(self.es)}"
        return f"BookRisk({self.as_of}: value {money(self.value, self.currency)}; {figures}{left_out})"

    @property
    def net_assets_remark(self) -> str:
        """Why the net assets are unknown, or of an earlier day; else empty."""
        return self._base.remark

    @property
    def challengers(self) -> dict[str, VarAndEs]:
        """The same figures by other methods: "top-down" if it could be fitted, "bottom-up", "hs-250" and "ewma"."""
        desks = desk_forecasts(self._valued.history.window, self._valued.netted, np.array([self.level]), self.horizon)
        halves = ({"top-down": self.top_down} if self.top_down else {}) | {"bottom-up": self.bottom_up}
        return halves | {name: VarAndEs(float(risk.var[0]), float(risk.es[0])) for name, risk in desks.items()}

    @property
    def flag(self) -> str | None:
        """The flags of the book and of all its holdings."""
        return flags.join([*self._marks, *(note.flag for note in self._valued.all_notes)])

    @property
    def warnings(self) -> list[str]:
        """A sentence for each warning, up to five of a kind."""
        sentences, kinds = list[str](), dict[str, list[str]]()
        for flag, message in self._valued.all_notes:
            kinds.setdefault(flag, []).extend([message] * bool(message))
        for flag, messages in kinds.items():
            sentences += messages[:_MOST_WARNINGS]
            if more := messages[_MOST_WARNINGS:]:
                sentences.append(f"There are {len(more)} more of this kind: see the holdings with the flag {flag}.")
        left_out = [holding for holding in self._valued.left_out if holding.reason or holding.terms][:_MOST_WARNINGS]
        sentences += [f"{holding.symbol} is left out: {self._valued.reason(holding)}" for holding in left_out]
        if self.held_on and self.held_on > self.as_of:
            sentences.append(f"The holdings are of {self.held_on}, and are valued at the last prices, of {self.as_of}.")
        meanings = (flags.MEANINGS[mark].replace("{model}", "the model") for mark in dict.fromkeys(self._marks))
        return [*sentences, *(f"{meaning[0].upper()}{meaning[1:]}." for meaning in meanings)]

    @cached_property
    def holdings(self) -> pl.DataFrame:
        """Symbol, quantity, exposure, var, es and flag, then value, currency, kind, series, name, tag and those below.

        There is a row for each holding, and money is in the book's currency. `value`, `var` and `es` add up to the
        book's. A hedge has a negative part. `method` is linear, revalued or duration, and a contract has a `notional`.
        An option has `delta`, `gamma` and `vega` for one unit of its underlying, in its own currency, and its
        `volatility` in percent, of which vega is for one point. A bond has its modified `duration` in years.
        """
        valued, holdings = self._valued, self._valued.holdings
        parts = np.zeros((len(holdings), 2))
        if self.var or self.es:
            results = valued.history.window.filtered(self.horizon)
            marginal = marginal_risks(results, valued.netted, self.level, self.var, self.es)
            parts += valued.exposures[:, None] * np.array([marginal[each] for each in valued.instruments])
        columns: dict[str, Any] = {
            "symbol": [holding.symbol for holding in holdings],
            "quantity": [holding.quantity for holding in holdings],
            "exposure": valued.exposures,
            "var": parts[:, 0],
            "es": parts[:, 1],
            "flag": [flags.join(note.flag for note in notes) if notes else None for notes in valued.notes],
            "value": valued.values,
            "currency": [holding.currency or None for holding in holdings],
            "kind": [holding.kind for holding in holdings],
            "series": [valued.series(each) for each in valued.instruments],
            "name": [holding.name for holding in holdings],
            "tag": [holding.tag for holding in holdings],
            "method": [each.method for each in valued.instruments],
            "notional": [valued.notional(holding) for holding in holdings],
        }
        for name, *values in zip(Sensitivities._fields, *(e.sensitivities() for e in valued.instruments), strict=True):
            columns[name] = values
        dtypes = {name: pl.Float64 if name in _NUMBERS else pl.String for name in columns}
        return pl.DataFrame([pl.Series(name, values, dtypes[name]) for name, values in columns.items()])

    @cached_property
    def uncovered(self) -> pl.DataFrame:
        """Symbol, kind, quantity and reason; `value` and `notional` in the book's currency; `stated_value`."""
        valued = self._valued
        rows = [
            (
                holding.symbol,
                holding.kind,
                None if math.isnan(holding.quantity) else holding.quantity,
                valued.reason(holding),
                valued.left_out_value(holding),
                holding.currency or None,
                holding.stated,
                valued.notional(holding),
            )
            for holding in valued.left_out
        ]
        return pl.DataFrame(rows, _UNCOVERED, orient="row")

    def sheet(self) -> Sheet:
        figures = {
            name: getattr(self, name) for name in ("as_of", "level", "horizon", "value", "var", "es", "currency")
        }
        holdings = self.holdings.sort("var", descending=True, maintain_order=True)
        tables = {"Figures": pl.DataFrame([figures]), "Holdings": holdings, "Not covered": self.uncovered}
        chart = holdings_chart("Parts of VaR and ES", holdings, {"var": "VaR", "es": "ES"}, self.currency or "money")
        title = f"The book's {self.horizon}-day risk at {level_name(self.level)} on {self.as_of}"
        return Sheet(title, [f"Warning: {warning}" for warning in self.warnings], tables, [chart])

    def by(self, column: str) -> pl.DataFrame:
        """Add up exposure, value, var and es, in money, by "currency", "tag", "kind" or "series"; largest VaR first.

        By "factor" it gives the var and es of prices, currencies, rates, credit, volatility and time, which add up too.
        """
        if column == "factor":
            return self._by_factor()
        if column not in _GROUPS:
            raise InputError(f"Holdings cannot be grouped by {column!r}. Give one of {', '.join(_GROUPS)}, factor.")
        groups = self.holdings.group_by(column, maintain_order=True).agg(pl.col("exposure", "value", "var", "es").sum())
        return groups.sort("var", descending=True, maintain_order=True)

    def _by_factor(self) -> pl.DataFrame:
        valued, parts = self._valued, np.zeros((2, len(GROUPS)))
        if self.var or self.es:
            results = valued.history.window.filtered(self.horizon)
            weights = tail_weights(results.losses(valued.netted), self.level, self.var, self.es)
            parts += weights @ losses_by_group(results, valued.netted, valued.book.rate_series).T
        return pl.DataFrame({"factor": GROUPS, "var": parts[0], "es": parts[1]})

    def at(self, level: float | None = None, horizon: int | None = None) -> "BookRisk":
        """Return the same book at another level or horizon, without filtering its holdings again."""
        level, horizon = self.level if level is None else level, self.horizon if horizon is None else horizon
        return BookRisk(self._valued, check_level(level), check_horizon(horizon), self.held_on, self._base)

    def what_if(self, trades: Trades) -> "BookRisk":
        """Return the risk after buying these quantities (negative to sell), against cash in the book's currency.

        A contract that is not held is named by a symbol that spells its terms, such as "SPX 15MAR19 2300 P". In place
        of its quantity it may have a dictionary of quantity, price and terms. `trades` may also be a frame of holdings.
        """
        return BookRisk(after_trades(self._valued, trades), self.level, self.horizon, self.held_on, self._base)

    def stress(
        self,
        start: date | str | None = None,
        end: date | str | None = None,
        *,
        shocks: Mapping[str, float] | None = None,
        spread: bool = True,
    ) -> Stress:
        """Apply to today's exposures the moves from one close to another, a named period, or shocks in percent.

        A shock names a holding, any series or a currency. The rest move as their regression on those says, unless
        `spread` is false. "sp500 volatility" is shocked in percent of itself, and "USD rates" in points.
        """
        if (shocks is None) == (start is None and end is None):
            raise InputError('Give either a period, such as "2020-02-19", "2020-03-23", or shocks.')
        if shocks is not None:
            return stress_shocks(self._valued, shocks, spread)
        if end is None and isinstance(start, str) and not start[:1].isdigit():
            named = [name for name in PERIODS if start.lower() in (name, name.rpartition("-")[0])]
            if not named:
                raise InputError(
                    f"No period is named {start!r}.{did_you_mean(start, PERIODS)} They are {', '.join(PERIODS)}."
                )
            start, end = PERIODS[named[0]]
        first, last = check_period(start, end)
        if not first or not last:
            raise InputError("A period needs a start and an end. Give both.")
        return stress_period(self._valued, first, last)

    def stress_grid(self) -> pl.DataFrame:
        """Return price, volatility and loss, for moves of all prices and all volatilities in percent of themselves.

        Currencies, rates and bonds stay as they are. A book without options has no rows.
        """
        return stress_grid(self._valued)

    def stress_periods(self) -> pl.DataFrame:
        """Return period, start, end, loss and the number of holdings `estimated`, for the named periods with prices.

        A period is left out if over half of the gross exposure had none, since its loss would be mostly a guess.
        """
        return stress_periods(self._valued)

    def stressed(self) -> StressedRisk:
        """Return VaR and ES over the 250 days in a row, of all the history, that give today's book its highest VaR."""
        return stressed_risk(self._valued, self.level, self.horizon)

    def change_from(self, earlier: "BookRisk") -> pl.DataFrame:
        """Return a row for each cause (trades, prices, market): var and es in money, which add up to the change."""
        for what in ("level", "horizon", "currency"):
            if getattr(earlier, what) != getattr(self, what):
                values = f"{getattr(earlier, what)} and {getattr(self, what)}"
                raise InputError(f"The two risks differ in their {what}: {values}. Compute both alike.")
        return causes_of_change(earlier._valued, self._valued, self.level, self.horizon)

    def explain(self, earlier: "BookRisk | None" = None) -> pl.DataFrame:
        """Say why the VaR differs from the trading day before's, or from an `earlier` one: cause, var and symbol.

        The first row is the VaR of the "day before". Then come "trades", "prices", the "calendar", an "event",
        "implied volatility", and a row "market" for each holding, under its symbol. They are in money, and add up to
        `var`. Holdings that begin on this day count as held the day before too.
        """
        earlier = earlier or BookRisk(valuation_before(self._valued), self.level, self.horizon, None, self._base)
        first = [("day before", earlier.var), *self.change_from(earlier).remove(cause="market")["cause", "var"].rows()]
        market = market_causes(earlier._valued, self._valued, self.level, self.horizon)
        return pl.DataFrame([(*row, None) for row in first], market.schema, orient="row").vstack(market)


def risk_on(book: Book, as_of: date | None, level: float, horizon: int, base: NetAssets | None = None) -> BookRisk:
    """Return the risk at the close of a day; by default the last on which the latest holdings have a price.

    `base` replaces the net assets that the holdings themselves give.
    """
    day = as_of or book.calendar(book.held_on(book.last_price) or book.dates[0])[-1].item()
    held = book.held_on(day)
    if held is None and as_of:
        raise InputError(f"The holdings begin on {book.dates[0]}, after {as_of}. Choose a later day.")
    held = held or book.dates[0]
    valued = Valuation.of(book, book.holdings_of(held, day), day)
    own = own_net_assets(valued, held)
    return BookRisk(valued, level, horizon, held if book.dated else None, base or own)
