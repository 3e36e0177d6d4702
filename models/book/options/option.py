"""The option as an instrument: repriced in every scenario, at that scenario's spot, volatility and day."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ..factors import Converted, Factor, Price, Scenarios
from ..instruments import Instrument, Sensitivities
from ..rates import YieldCurve
from .prices import Payoff, greeks, moved_volatilities, option_price, option_prices
from .volatility import DAYS_A_YEAR, VolatilityNoise, VolatilityResponse, VolatilityShock

# A stock index's 30-day volatility rises by this much, at a fixed strike, for each unit by which its log falls.
_RESPONSE = 0.6
# A volatility moves with the root of the first number of days over its own, which count as at least the second.
_USUAL_DAYS, _LEAST_DAYS = 30, 5
# Two options' noises are correlated as the cosine of an angle. It grows by this much for each standard deviation
# between their strikes, and for each unit between the logs of their days.
_SKEW_ANGLE, _TERM_ANGLE = 0.6, 0.4
_RATE_STEP = 1e-3


@dataclass(frozen=True)
class Option(Instrument):
    """An option on a day on which its underlying costs `spot` times its strike, and it has `days` calendar days left.

    `level` is that cost itself, and `leverage` the share of a stock index's response that its `volatility` shows. With
    a `curve`, the interest rate moves too. An option that expires within a scenario is settled in cash.
    """

    payoff: Payoff
    days: int = 0
    spot: float = 0.0
    level: float = 0.0
    volatility: float = 0.0
    leverage: float = 0.0
    curve: YieldCurve | None = None
    convex: ClassVar[bool] = True

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return _factors(self.price, self.rate, self.curve)

    @cached_property
    def prices(self) -> tuple[Price, ...]:
        tenors = (tenor.prices[0] for tenor in self.curve.factors) if self.curve else ()
        return tuple(dict.fromkeys(filter(None, (self.price, self.rate, *tenors))))

    @cached_property
    def present_value(self) -> float:
        return option_price(self.spot, self.volatility, self.payoff) / self.spot

    def value(self, scenarios: Scenarios) -> Floats:
        share, currency, left = *self.factors[:2], self.days - scenarios.days
        ended, payoff = scenarios if left > 0 else scenarios.until(self.days), self._with_days(left)
        spots = self.spot * (1 + ended[share]) / (1 + ended[currency])
        volatilities = self._volatilities(scenarios) if left > 0 else spots
        prices = option_prices(spots, volatilities, payoff)
        if self.curve and left > 0:
            # Rates move too little for more than the first order to count, but not past the bounds of a price.
            change = self._rho * left / self.days * self.curve.move(payoff.years, scenarios)
            prices += np.maximum(change, -prices)
        return prices * (1 + scenarios[currency]) / self.spot

    def __hash__(self) -> int:
        # A what-if looks each option up several times, and the hash of all its fields would be most of its cost.
        return int(1e15 * (self.spot + self.volatility)) + self.days

    def sensitivities(self) -> Sensitivities:
        return self._sensitivities

    @cached_property
    def _sensitivities(self) -> Sensitivities:
        (delta, gamma, vega), strike = greeks(self.spot, self.volatility, self.payoff), self.level / self.spot
        return Sensitivities(delta, gamma / strike, vega * strike / 100, 100 * self.volatility)

    @cached_property
    def _rho(self) -> float:
        # A future's yield is the interest rate itself.
        interest, paid = self.payoff.interest, self.payoff.dividend_yield
        higher = self.payoff._replace(
            interest=interest + _RATE_STEP, dividend_yield=paid + _RATE_STEP * (paid == interest != 0)
        )
        return (option_price(self.spot, self.volatility, higher) - self.present_value * self.spot) / _RATE_STEP

    def _with_days(self, days: int) -> Payoff:
        return self.payoff._replace(years=days / DAYS_A_YEAR)

    def _volatilities(self, scenarios: Scenarios) -> Floats:
        days = max(self.days - scenarios.days / 2, _LEAST_DAYS)
        scale, distance = math.sqrt(_USUAL_DAYS / days), math.log(self.spot) / math.sqrt(self.payoff.years)
        skew = math.atan(_SKEW_ANGLE * distance / self.volatility)
        term = math.atan(_TERM_ANGLE * math.log(days / _USUAL_DAYS))
        level, tilt, slope = math.cos(skew) * math.cos(term), math.sin(skew), math.cos(skew) * math.sin(term)
        moves = (scenarios[factor] for factor in self.factors[2:7])
        response = scale * _RESPONSE * self.leverage / self.volatility
        return moved_volatilities(self.volatility, response, (scale * level, scale * tilt, scale * slope), *moves)


@lru_cache(maxsize=4096)
def _factors(price: Price, rate: Price, curve: YieldCurve | None) -> tuple[Factor, ...]:
    noises = (VolatilityNoise(price, shape) for shape in ("level", "skew", "term"))
    volatility = VolatilityResponse(price, rate), VolatilityShock(price), *noises
    return Converted(price, rate), Converted((), rate), *volatility, *(curve.factors if curve else ())
