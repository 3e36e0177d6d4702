"""Risk factors: what a book's instruments depend on, and how each moves in a set of scenarios."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats

# The price of a holding or a currency: a product of series, each to the power 1 or −1. With none it is the constant 1.
Price = tuple[tuple[str, int], ...]
# What `BookRisk.by("factor")` splits the risk among.
GROUPS = ("prices", "currencies", "rates", "credit", "volatility", "time")
# Instruments on one underlying are revalued in a row, so its moves need not be kept for long.
_MOST_FACTORS_KEPT = 200
# A price loses at most 99.9 % in a day.
LEAST_LOG_RETURN = math.log(0.001)


def inverse(price: Price) -> Price:
    return tuple((name, -power) for name, power in price)


def log_return(price: Price, of_series: Callable[[str], Any]) -> Any:
    """Return a price's log returns from those of its series, as numbers or arrays. This converts currencies."""
    if len(price) == 1 and price[0][1] == 1:
        return of_series(price[0][0])
    return sum(power * of_series(name) for name, power in price)


class Factor(ABC):
    """A risk factor, as a frozen dataclass. Instruments that name equal factors share their scenarios.

    One that has `prices` moves by a simple return, and a forecast filters its history. One that has none is derived:
    it follows other factors in every set of scenarios, in a unit of its own.
    """

    group: ClassVar[str] = "prices"

    @property
    def subject(self) -> str:
        """The series or currency that a shock names before the `group`, as in "sp500 volatility" or "USD rates"."""
        return ""

    def shocked(self, size: float) -> float:
        """Return the move that a shock of this size means: percent of itself for a volatility, points for a rate."""
        return size / 100

    @property
    def prices(self) -> tuple[Price, ...]:
        return ()

    @abstractmethod
    def moves(self, scenarios: "Scenarios") -> Floats:
        """Return the move in each scenario, from those of its prices or of other factors."""

    def log_moves(self, scenarios: "Scenarios") -> Floats:
        """Return the `moves` of a factor that has prices as log returns."""
        return np.log1p(np.maximum(scenarios[self], math.expm1(LEAST_LOG_RETURN)))


@dataclass(frozen=True)
class Converted(Factor):
    """A `price` in the book's currency, into which `rate` converts it.

    If it is not `paid` for, as with a future, the rate applies only to its gain.
    """

    price: Price
    rate: Price
    paid: bool = True

    @property
    def prices(self) -> tuple[Price, ...]:
        return tuple(filter(None, (self.price, self.rate)))

    def moves(self, scenarios: "Scenarios") -> Floats:
        returns = np.expm1(self._converted(scenarios))
        return returns if self.paid else returns - np.expm1(scenarios[self.rate])

    def log_moves(self, scenarios: "Scenarios") -> Floats:
        return self._converted(scenarios) if self.paid else super().log_moves(scenarios)

    def _converted(self, scenarios: "Scenarios") -> Floats:
        return scenarios[self.price] + scenarios[self.rate] if self.rate else scenarios[self.price]


class Scenarios:
    """`count` states of the market, each `days` calendar days ahead. Indexing gives a move for each, read-only.

    `given` has the log returns of prices, and the moves of any factor that is set directly. `trading_days` is the
    number of days of chance in each state. It is 0 for moves that are stated, as a stress's are, which have no noise.
    """

    def __init__(self, count: int, given: Mapping[Any, Floats], days: int = 0, trading_days: int = 0) -> None:
        self.count, self.given, self.days, self.trading_days = count, given, days, trading_days
        self._known = dict[Factor, Floats]()

    def __getitem__(self, key: Price | Factor) -> Floats:
        if not isinstance(key, tuple) and key not in self.given:
            if (moves := self._known.get(key)) is None:
                if len(self._known) >= _MOST_FACTORS_KEPT:
                    self._known.clear()
                moves = self._known[key] = self._moves_of(key)
            return moves
        return self.given[key] if key else np.zeros(self.count)

    def until(self, days: int) -> "Scenarios":
        """Return the same paths, stopped after so many calendar days. States that have no path stay as they are."""
        return self

    def _moves_of(self, factor: Factor) -> Floats:
        return factor.moves(self)
