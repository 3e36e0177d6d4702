"""Currency forwards."""

import math
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from .factors import Converted, Factor, Price, Scenarios
from .instruments import Instrument, Levels
from .rates import YieldCurve


class Leg(NamedTuple):
    """An `amount` of the currency that `rate` converts. It is discounted continuously at its curve's yield.

    `on` sets its `worth` in the book's currency before discounting, and its `interest` rate.
    """

    amount: float
    rate: Price
    curve: YieldCurve | None
    worth: float = math.nan
    interest: float = math.nan

    def on(self, years: float, levels: Levels) -> Self:
        interest = self.curve.rate(years, levels) if self.curve else 0.0
        return self._replace(worth=self.amount * levels(self.rate), interest=interest)

    def discounted(self, years: float) -> float:
        return self.worth * math.exp(-self.interest * years)


@dataclass(frozen=True)
class Forward(Instrument):
    """A unit buys 1 of the pair's first currency at `expiry`, and its two `legs` are then held as cash."""

    legs: tuple[Leg, Leg]
    expiry: date
    remarks: tuple[tuple[str, str], ...] = ()
    days: int = 0

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        tenors = (tenor for leg in self.legs if leg.curve for tenor in leg.curve.factors)
        return (*(Converted((), leg.rate) for leg in self.legs), *tenors)

    def refusal(self, day: date, levels: Levels) -> str:
        return f"it was settled on {self.expiry}" if day > self.expiry else ""

    def on(self, day: date, levels: Levels) -> Self:
        days, (bought, sold) = (self.expiry - day).days, self.legs
        return replace(self, legs=(bought.on(days / 365, levels), sold.on(days / 365, levels)), days=days)

    def exposure(self, levels: Levels) -> float:
        return levels(self.legs[0].rate)

    def notes(self) -> tuple[tuple[str, str], ...]:
        return self.remarks

    def value(self, scenarios: Scenarios) -> Floats:
        years, total = max(self.days - scenarios.days, 0) / 365, np.zeros(scenarios.count)
        for leg, currency in zip(self.legs, self.factors, strict=False):
            rise = leg.curve.move(years, scenarios) if leg.curve else 0.0
            total += leg.discounted(years) * np.exp(-rise * years) * (1 + scenarios[currency])
        return total * self.legs[0].amount / self.legs[0].worth
