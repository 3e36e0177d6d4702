"""Bonds and bills, at a yield that is their curve's for their term plus a spread of their own."""

import math
from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .. import flags
from ..arrays import Floats
from ..numerics.compiled import exact, gil_kernel
from ..numerics.elementary import exp, log
from .factors import Converted, Factor, Price, Scenarios
from .instruments import Instrument, Levels, Sensitivities
from .rates import CreditSpread, YieldCurve

OLD_PRICE = flags.warning("bond_price_kept", "a bond keeps an earlier price, as its curve has no yields of that day")
DAY_COUNTS = ("ACT/ACT", "30/360", "30E/360")
_LOWEST_RATE, _NEWTON_STEPS = -0.9, 50
# No par bond's duration reaches 1/yield, so a stand-in's yield is held below this share of that.
_MOST_YIELD_BY_DURATION = 0.8


class Flows(NamedTuple):
    """So many `coupons` for 100, a period apart and the `first` so many periods ahead. The last comes with the 100."""

    coupon: float
    first: float
    coupons: float
    frequency: int

    @property
    def accrued(self) -> float:
        return self.coupon * (1 - self.first)

    def prices(self, yields: Floats) -> Floats:
        """Return the price with accrued interest at each yield, which compounds once a period."""
        return _dirty_prices(self.coupon, self.first, self.coupons, yields / self.frequency)

    def price(self, rate: float) -> float:
        return float(self.prices(np.array([rate]))[0])

    def yield_of(self, dirty: float) -> float:
        return self.frequency * _rate_of(self.coupon, self.first, int(self.coupons), dirty)

    def duration(self, rate: float) -> float:
        """Return the modified duration in years."""
        growth = max(1 + rate / self.frequency, 1 + _LOWEST_RATE)
        return _discounted(self.coupon, self.first, int(self.coupons), math.log(growth))[1] / growth / self.frequency


@dataclass(frozen=True)
class CouponSchedule:
    """Regular coupons, in percent a year, counted back from the maturity. One that is due on a day is paid by then."""

    coupon: float
    maturity: date
    frequency: int
    day_count: str = DAY_COUNTS[0]

    def flows(self, day: date) -> Flows:
        """Return what is still to come on a day before the maturity."""
        count = self.remaining(day)
        last, following = (_before(self.maturity, periods * 12 // self.frequency) for periods in (count, count - 1))
        if self.day_count == DAY_COUNTS[0]:
            passed = (day - last) / (following - last)
        else:
            passed = _days_360(last, day, self.day_count == "30/360") * self.frequency / 360
        return Flows(self.coupon / self.frequency, max(1 - passed, 1e-3), float(count), self.frequency)

    def remaining(self, day: date) -> int:
        """Count the coupons after a day."""
        step = 12 // self.frequency
        count = (12 * (self.maturity.year - day.year) + self.maturity.month - day.month) // step
        return max(count + (_before(self.maturity, count * step) > day), 0)

    def paid(self, start: date, end: date) -> float:
        """Return the coupons and the principal, for 100, after one day and up to another."""
        coupons = self.remaining(start) - self.remaining(end)
        return coupons * self.coupon / self.frequency + 100.0 * (start < self.maturity <= end)

    def years(self, day: date) -> float:
        return (self.maturity - day).days / 365.25


@dataclass(frozen=True, kw_only=True)
class OnCurve(Instrument):
    """What all bonds share. A unit is 1 of face value, and `price` is the nearest tenor of the `curve`.

    `quoted` is the clean price for 100 that holds up to `quoted_on`; later too if the `price_stands`, because the curve
    had no yields then. `spread` is over the curve, as a fraction, and `credit` moves `credit_spread` in proportion.
    `on` sets the `day`, and its `years` on the curve, `own_yield` and `dirty` price.
    """

    curve: YieldCurve
    quoted: float | None
    quoted_on: date
    spread: float
    price_stands: bool
    years: float
    day: date = date.min
    credit: CreditSpread | None = None
    credit_spread: float = 0.0
    remarks: tuple[tuple[str, str], ...] = ()
    own_yield: float = math.nan
    dirty: float = math.nan

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return _factors(self.rate, self.curve, self.credit)

    @property
    def present_value(self) -> float:
        return 1.0

    def exposure(self, levels: Levels) -> float:
        return self.dirty / 100 * levels(self.rate)

    def notional(self, levels: Levels) -> float:
        return levels(self.rate)

    def notes(self) -> tuple[tuple[str, str], ...]:
        if not self.price_stands or self.day <= self.quoted_on:
            return self.remarks
        return (*self.remarks, (OLD_PRICE, f"keeps its price of {self.quoted_on}, as the curve has no yields then."))

    def _yields(self, scenarios: Scenarios) -> Floats:
        yields = self.own_yield + self.curve.move(self.years, scenarios)
        return yields + self.credit_spread * self.credit.change(scenarios) if self.credit else yields

    def _converted(self, values: Floats, scenarios: Scenarios) -> Floats:
        return values * (1 + scenarios[self.factors[0]]) if self.rate else values


@dataclass(frozen=True, kw_only=True)
class Bond(OnCurve):
    """A bond with fixed coupons, or a bill with none. What it pays inside a horizon is kept as cash."""

    schedule: CouponSchedule

    def refusal(self, day: date, levels: Levels) -> str:
        return f"it matured on {self.schedule.maturity}" if day >= self.schedule.maturity else ""

    def on(self, day: date, levels: Levels) -> Self:
        flows, years = self.schedule.flows(day), self.schedule.years(day)
        if self.quoted and (self.price_stands or day <= self.quoted_on):
            own_yield = flows.yield_of(self.quoted + flows.accrued)
        else:
            own_yield = self.curve.rate(years, levels) + self.spread
        return replace(self, day=day, years=years, own_yield=own_yield, dirty=flows.price(own_yield))

    def value(self, scenarios: Scenarios) -> Floats:
        end = self.day + timedelta(scenarios.days)
        is_alive = end < self.schedule.maturity
        left = self.schedule.flows(end).prices(self._yields(scenarios)) if is_alive else np.zeros(scenarios.count)
        return self._converted((left + self.schedule.paid(self.day, end)) / self.dirty, scenarios)

    def income(self, start: date, end: date) -> float:
        return self.schedule.paid(start, end) / 100

    def sensitivities(self) -> Sensitivities:
        return Sensitivities(duration=self.schedule.flows(self.day).duration(self.own_yield))


@dataclass(frozen=True, kw_only=True)
class DurationBond(OnCurve):
    """A bond of which only the modified `duration` is known. It moves as the par bond with that duration does.

    `quoted_rate` is its curve's yield on the day of its price, from which later days' prices follow.
    """

    duration: float
    quoted_rate: float = math.nan
    method: ClassVar[str] = "duration"

    def on(self, day: date, levels: Levels) -> Self:
        years = self.duration
        for _ in range(4):
            rate = self.curve.rate(years, levels)
            own_yield = min(rate + self.spread, _MOST_YIELD_BY_DURATION / self.duration)
            years = par_years(self.duration, own_yield)
        since = (
            rate - self.quoted_rate
            if day > self.quoted_on and not self.price_stands and math.isfinite(self.quoted_rate)
            else 0.0
        )
        dirty = (self.quoted or 100.0) * math.exp(-self.duration * since)
        return replace(self, day=day, years=years, own_yield=own_yield, dirty=dirty)

    def value(self, scenarios: Scenarios) -> Floats:
        prices = Flows(50 * self.own_yield, 1.0, 2 * self.years, 2).prices(self._yields(scenarios))
        return self._converted(prices / 100 + self.own_yield * scenarios.days / 365, scenarios)

    def sensitivities(self) -> Sensitivities:
        return Sensitivities(duration=self.duration)


def par_years(duration: float, rate: float) -> float:
    """Return the term of the par bond with half-yearly coupons that has this modified duration at this yield."""
    return -math.log1p(-duration * rate) / (2 * math.log1p(rate / 2)) if abs(rate) > 1e-12 else duration


@lru_cache(maxsize=4096)
def _before(maturity: date, months: int) -> date:
    """A bond that matures at a month's end pays at month ends."""
    year, month = divmod(12 * maturity.year + maturity.month - 1 - months, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if _is_month_end(maturity) else min(maturity.day, last))


def _is_month_end(day: date) -> bool:
    return day.day == monthrange(day.year, day.month)[1]


def _days_360(start: date, end: date, is_american: bool) -> int:
    first, last = min(start.day, 30), min(end.day, 30)
    if is_american:
        first = 30 if _is_month_end(start) else first
        last = 30 if start == end and first == 30 else end.day if first < 30 else last
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


@gil_kernel
def _dirty_prices(coupon: float, first: float, count: float, rates: Floats) -> Floats:
    """The coupons are an annuity, so a price costs the same whatever their number, which need not be whole."""
    growth, prices = np.empty(rates.size), np.empty(rates.size)
    for row in range(rates.size):
        growth[row] = log(1.0 + max(rates[row], _LOWEST_RATE))
    for row in range(rates.size):
        rate, last = max(rates[row], _LOWEST_RATE), exp(-count * growth[row])
        near_zero = count * (1.0 - (count + 1.0) * rate / 2.0)
        annuity = (1.0 - last) / rate if abs(rate) > 1e-7 else near_zero
        prices[row] = coupon * annuity + 100.0 * last
    for row in range(rates.size):
        prices[row] *= exp((1.0 - first) * growth[row])
    return prices


@exact
def _discounted(coupon: float, first: float, count: int, growth: float) -> tuple[float, float]:
    """Return the price at a log growth for each period, and the flows' mean time in periods."""
    discount, step, price, timed = math.exp(-first * growth), math.exp(-growth), 0.0, 0.0
    for period in range(count):
        worth = discount * (coupon + (100.0 if period == count - 1 else 0.0))
        price, timed, discount = price + worth, timed + (first + period) * worth, discount * step
    return price, timed / price


@exact
def _rate_of(coupon: float, first: float, count: int, dirty: float) -> float:
    """The log of the price is convex in the log growth, so Newton's method cannot fail."""
    growth = 0.0
    for _ in range(_NEWTON_STEPS):
        price, time = _discounted(coupon, first, count, growth)
        step = math.log(price / dirty) / time
        growth = min(max(growth + step, -1.0), 5.0)
        if abs(step) < 1e-13:
            break
    return math.expm1(growth)


@lru_cache(maxsize=4096)
def _factors(rate: Price, curve: YieldCurve, credit: CreditSpread | None) -> tuple[Factor, ...]:
    """Bonds share one tuple, so that a what-if checks it once."""
    return (Converted((), rate), *curve.factors, *([credit] if credit else []))
