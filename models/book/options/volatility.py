"""An option's volatility: the factors that move it, and what its underlying's past suggests for it."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...arrays import Floats
from ..factors import Converted, Factor, Price, Scenarios
from ..filters import filter_returns
from ..scenarios import noise

DAYS_A_YEAR = 365
# The daily noise in the log of a 30-day volatility has this size, and so much of it lasts.
_NOISE, _PERSISTENCE = 0.05, 0.97
# Calendar days over which today's volatility gives way to the usual one.
_MEMORY = 120
# The least that the filter finds for the S&P 500 in most windows.
_INDEX_LEVERAGE = 0.1


@dataclass(frozen=True)
class _OfUnderlying(Factor):
    price: Price
    group: ClassVar[str] = "volatility"


@dataclass(frozen=True)
class VolatilityResponse(_OfUnderlying):
    """The underlying's fall in its own currency, as a log return, to which each option's volatility responds."""

    rate: Price

    def moves(self, scenarios: Scenarios) -> Floats:
        converted, rate = scenarios[Converted(self.price, self.rate)], scenarios[Converted((), self.rate)]
        return np.log1p(rate) - np.log1p(np.maximum(converted, -1 + 1e-12))


@dataclass(frozen=True)
class VolatilityNoise(_OfUnderlying):
    """A change in the log of the volatility that the underlying does not explain: in its "level", "skew" or "term"."""

    shape: str

    def moves(self, scenarios: Scenarios) -> Floats:
        variance = (1 - _PERSISTENCE ** (2 * scenarios.trading_days)) / (1 - _PERSISTENCE**2)
        if not variance:
            return np.zeros(scenarios.count)
        # A pair and its inverse have one volatility.
        name = " ".join([*sorted(series.casefold() for series, _ in self.price), self.shape])
        return _NOISE * math.sqrt(variance) * noise(name, scenarios.count)


@dataclass(frozen=True)
class VolatilityShock(_OfUnderlying):
    """A change that a stress states for all the options on an underlying, as a share of their volatility."""

    @property
    def subject(self) -> str:
        return self.price[0][0]

    def moves(self, scenarios: Scenarios) -> Floats:
        return np.zeros(scenarios.count)


class RealisedVolatility(NamedTuple):
    """An underlying's volatility for the next day and over its whole past, as fractions a year.

    `leverage` is from 0 to 1: the share of a stock index's response to a fall that its past bears out.
    """

    today: float
    usual: float
    leverage: float

    @classmethod
    def of(cls, log_returns: Floats, days_a_year: float) -> Self:
        filtered, root = filter_returns(log_returns), math.sqrt(days_a_year)
        leverage = min(max(filtered.leverage / _INDEX_LEVERAGE, 0.0), 1.0)
        return cls(root * filtered.deviation, root * float(log_returns.std()), leverage)

    def over(self, days: int) -> float:
        """Return the volatility that is expected over so many calendar days."""
        share = -math.expm1(-days / _MEMORY) * _MEMORY / days
        return share * self.today + (1 - share) * self.usual
