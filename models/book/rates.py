"""Yield curves as risk factors.

A yield y enters a book as the price exp(−y). Its log return is then the yield's absolute change, with a rise counted as
a fall, so it is filtered, extended and stressed as any price is, and may be negative.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from .factors import Factor, Price, Scenarios
from .scenarios import noise

# In years. Every curve is read at these, whatever its publisher's tenors and however they change.
KEY_TENORS = (1 / 12, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0)
# Chosen on one fund of investment-grade US bonds. The noise is for a day.
_PROXY_SLOPE, _PROXY_NOISE = -0.6, 0.01


def tenor_name(years: float) -> str:
    return f"{12 * years:.3g}m" if years < 1 else f"{years:.4g}y"


def curve_or_series(name: str) -> str:
    """Return the curve's name for one of its tenors, so that messages name it once, and any other name as it is."""
    return re.sub(r"^([A-Z]{3} rates) \d+[my]$", r"\1", name)


@dataclass(frozen=True)
class Yield(Factor):
    """One tenor of a curve, which the series of this `name` prices."""

    name: str
    group: ClassVar[str] = "rates"

    @property
    def subject(self) -> str:
        return self.name.partition(" ")[0]

    def shocked(self, size: float) -> float:
        return math.expm1(-size / 100)

    @property
    def prices(self) -> tuple[Price, ...]:
        return (((self.name, 1),),)

    def moves(self, scenarios: Scenarios) -> Floats:
        return np.expm1(scenarios[self.prices[0]])


@dataclass(frozen=True)
class CreditSpread(Factor):
    """What bonds' spreads follow: a `series` of spreads in any unit, or a stock index if it `is_proxy`."""

    series: str
    is_proxy: bool
    group: ClassVar[str] = "credit"

    @property
    def prices(self) -> tuple[Price, ...]:
        # A spread's volatility grows as it rises, so a rise is the fall.
        return (((self.series, 1 if self.is_proxy else -1),),)

    def moves(self, scenarios: Scenarios) -> Floats:
        return np.expm1(scenarios[self.prices[0]])

    def change(self, scenarios: Scenarios) -> Floats:
        """Return the change of a bond's spread, as a share of itself."""
        if not self.is_proxy:
            return 1 / np.maximum(1 + scenarios[self], 1e-3) - 1
        return np.maximum(_PROXY_SLOPE * scenarios[self] + scenarios[CreditNoise(self.series)], -1.0)


@dataclass(frozen=True)
class CreditNoise(Factor):
    """The part of spreads' changes that a stock index does not explain."""

    series: str
    group: ClassVar[str] = "credit"

    def moves(self, scenarios: Scenarios) -> Floats:
        return _PROXY_NOISE * math.sqrt(scenarios.trading_days) * noise(f"{self.series} credit", scenarios.count)


@dataclass(frozen=True)
class YieldCurve:
    """A currency's yields, as fractions. Between key tenors they are linear, and beyond them flat."""

    currency: str

    @property
    def name(self) -> str:
        return f"{self.currency} rates"

    @cached_property
    def factors(self) -> tuple[Yield, ...]:
        return tuple(Yield(f"{self.name} {tenor_name(years)}") for years in KEY_TENORS)

    def rate(self, years: float, levels: Callable[[Price], float]) -> float:
        """Return the yield for a term, as it is published."""
        return -sum(weight * math.log(levels(tenor.prices[0])) for tenor, weight in self._around(years))

    def move(self, years: float, scenarios: Scenarios) -> Floats:
        """Return the absolute change of that yield in each scenario."""
        return -np.asarray(sum(weight * np.log1p(scenarios[tenor]) for tenor, weight in self._around(years)))

    def _around(self, years: float) -> list[tuple[Yield, float]]:
        upper = min(max(bisect_right(KEY_TENORS, years), 1), len(KEY_TENORS) - 1)
        share = min(max((years - KEY_TENORS[upper - 1]) / (KEY_TENORS[upper] - KEY_TENORS[upper - 1]), 0.0), 1.0)
        return [pair for pair in zip(self.factors[upper - 1 :], (1 - share, share), strict=False) if pair[1]]


def at_key_tenors(tenors: Floats, yields: Floats) -> Floats:
    """Interpolate each row of (days, tenors) from the values that it has. A row with none gives zeros."""
    found, known = np.zeros((len(yields), len(KEY_TENORS))), np.isfinite(yields)
    starts = np.flatnonzero(np.append(True, (known[1:] != known[:-1]).any(axis=1)))[: len(yields)]
    for start, stop in zip(starts, [*starts[1:], len(yields)], strict=False):
        if (own := np.flatnonzero(known[start])).size:
            places = np.interp(KEY_TENORS, tenors[own], np.arange(own.size))
            below, above = (yields[start:stop, own[rounded(places).astype(int)]] for rounded in (np.floor, np.ceil))
            found[start:stop] = below + places % 1 * (above - below)
    return found
