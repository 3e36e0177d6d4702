"""The matrix of each instrument's result in each scenario, which every measure of a book reads."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from typing import cast

import numpy as np
import scipy

from ..arrays import Days, Floats
from .factors import Factor, Price, Scenarios
from .filters import FilteredReturns, filter_returns
from .history.extension import one_blas_thread
from .instruments import Instrument
from .scenarios import FilteredScenarios, Magnified, Unmoved
from .signals import PriceSignals

# The net exposure to each instrument, in the book's currency.
Exposures = Mapping[Instrument, float]
# 400 MB. Rows beyond these are computed again whenever they are read.
_MOST_CELLS_KEPT = 50_000_000


class ResultMatrix:
    """Indexing by an instrument gives its row: its gain in each scenario for one unit of exposure, read-only.

    Rows are computed as they are read, so memory is bounded and a trade revalues only what is new.
    """

    def __init__(self, scenarios: Scenarios) -> None:
        self.scenarios, self._rows = scenarios, dict[Instrument, Floats]()
        self._last_losses: tuple[Exposures, Floats] | None = None

    def __getitem__(self, instrument: Instrument) -> Floats:
        if (row := self._rows.get(instrument)) is None:
            row = instrument.gains(self.scenarios)
            if len(self._rows) * row.size < _MOST_CELLS_KEPT:
                self._rows[instrument] = row
        return row

    @cached_property
    def magnified(self) -> "ResultMatrix":
        return ResultMatrix(Magnified(self.scenarios))

    def losses(self, exposures: Exposures) -> Floats:
        """Return the book's loss in each scenario, in its currency, read-only."""
        # Each level and each measure asks for the same exposures.
        if self._last_losses is None or self._last_losses[0] is not exposures:
            self._last_losses = exposures, self._add_up(exposures)
        return self._last_losses[1]

    @one_blas_thread()
    def _add_up(self, exposures: Exposures) -> Floats:
        losses, add_scaled = np.zeros(self.scenarios.count), scipy.linalg.blas.daxpy
        for instrument, exposure in exposures.items():
            if exposure:
                losses = add_scaled(self[instrument], losses, a=-exposure)
        return losses


class BookWindow:
    """The `days` behind a forecast, the trading days that follow (`sessions`), and the results of both halves.

    `log_returns` has those of each price on the days. `historical` applies each of them to the next trading day.
    `signals` has those of the prices that have events or an implied volatility. `steady` smooths both halves.
    """

    def __init__(
        self,
        days: Days,
        log_returns: Mapping[Price, Floats],
        sessions: Days,
        signals: Mapping[Price, PriceSignals] = {},
        steady: bool = False,
    ) -> None:
        self.days, self.sessions, self.signals, self._log_returns = days, sessions, signals, log_returns
        self.historical = ResultMatrix(Scenarios(days.size, log_returns, self._calendar_days(1), 1))
        self.has_calendar, self.steady = True, steady
        self._filters, self._filtered = dict[Factor, FilteredReturns](), dict[int, ResultMatrix]()
        self._still = dict[int, ResultMatrix]()

    @cached_property
    def ordinary(self) -> "BookWindow":
        """The same days without signals, and with the moves of events at the size of an ordinary day's."""
        usual = {price: self._log_returns[price] / each.past.events for price, each in self.signals.items()}
        return BookWindow(self.days, {**self._log_returns, **usual}, self.sessions, steady=self.steady)

    def foreseeing(self, *names: str) -> "BookWindow":
        """Return the same window, in which only the named inputs count for the days ahead."""
        signals = {price: replace(each, foreseen=names) for price, each in self.signals.items()}
        return BookWindow(self.days, self._log_returns, self.sessions, signals, self.steady) if signals else self

    def without_calendar(self) -> "BookWindow":
        """Return the same window, whose top-down forecast has no calendar terms for the days ahead."""
        window = copy(self)
        window.has_calendar = False
        return window

    def for_date(self, horizon: int) -> date | None:
        """Return the horizon's last day. A book of cash in a market without prices has none."""
        return cast(date, self.sessions.item(horizon - 1)) if self.sessions.size >= horizon else None

    def filtered(self, horizon: int) -> ResultMatrix:
        """Return the results over so many trading days, with each factor at today's volatility."""
        if horizon not in self._filtered:
            ahead = [self._calendar_days(day + 1) for day in range(horizon)]
            filtered = partial(_filtered_once, self._filters, self.historical.scenarios, self.signals, self.steady)
            self._filtered[horizon] = ResultMatrix(FilteredScenarios(filtered, self.days.size, ahead))
        return self._filtered[horizon]

    def carry(self, exposures: Exposures, horizon: int) -> float:
        """Return what bonds and forwards gain over so many trading days if no price or yield moves."""
        still = self._still.setdefault(horizon, ResultMatrix(Unmoved(1, {}, self._calendar_days(horizon))))
        earning = (each for each in exposures if each.method != "linear" and not each.convex)
        return math.fsum(exposures[each] * still[each][0] for each in earning)

    def _calendar_days(self, horizon: int) -> int:
        return (end - self.days[-1].item()).days if self.days.size and (end := self.for_date(horizon)) else horizon


def _filtered_once(
    known: dict[Factor, FilteredReturns],
    history: Scenarios,
    signals: Mapping[Price, PriceSignals],
    steady: bool,
    factor: Factor,
) -> FilteredReturns:
    """Horizons share the filters. This is no method, so that a window is freed as soon as it is dropped."""
    if factor not in known:
        known[factor] = filter_returns(factor.log_moves(history), signals.get(factor.prices[0]), steady)
    return known[factor]
