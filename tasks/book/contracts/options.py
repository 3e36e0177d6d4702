"""An option that is held: the volatility that its own price implies, on its file's day and on later ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from ....models import flags
from ....models.book.factors import Price
from ....models.book.history.extension import LEAST_RETURNS
from ....models.book.instruments import Instrument, Levels
from ....models.book.options.option import Option
from ....models.book.options.prices import LEAST_VOLATILITY, MOST_VOLATILITY, Payoff, implied_volatility, option_price
from ....models.book.options.volatility import DAYS_A_YEAR, RealisedVolatility
from ....models.book.rates import YieldCurve
from ....schemas.arguments import DEFAULT_WINDOW
from ..market.market import Market
from ..market.quotes import Quotes
from ..own_prices import PriceCheck
from ..sizes import is_near
from .held import Cover, HeldContract

ESTIMATED = flags.warning("volatility_estimated", "an option's volatility is that of its underlying's past returns")
ADJUSTED = flags.warning("underlying_adjusted", "an option's strike is as traded, and its underlying's prices are not")
CARRIED = flags.note("volatility_carried")
NO_INTEREST = flags.note("interest_taken_as_zero")
INTEREST_FROM_PRICE = flags.note("interest_from_price")
FROM_PARITY = flags.note("forward_from_parity")
# At a fixed strike, an implied volatility changes with this power of the realised one.
_CARRY_POWER = 1 / 3
# As shares of the spot: a price is not of the moment of the close, and a time value this small shows no volatility.
_ASYNCHRONY, _LEAST_TIME_VALUE = 0.0025, 1e-5
# A call and a put show another spot if they are off by this share of it, beyond what such a rate explains.
_OTHER_SPOT, _HIGHEST_RATE = 0.03, 0.1
# The smallest usual split is 3 for 2. A price is doubted if it implies this many times the realised volatility.
_SPLIT, _DOUBTED = 1.4, 3.5
# Without a price, a strike is doubted if it is off by this factor and by this many standard deviations.
_FAR_STRIKE, _FAR_DEVIATIONS = 1.8, 4.0
# An implied volatility is seldom under this share of the realised one.
_LOW_VOLATILITY = 0.8
# From here on, in years, the interest rate makes a difference to the delta.
_LONG = 0.25
_REALISED = WeakKeyDictionary[Market, dict[tuple[Price, date], RealisedVolatility | None]]()


class _Calibration(NamedTuple):
    """What reproduces an option's price: a `volatility`, and what is added to its strike, interest and yield."""

    volatility: float
    strike: float = 0.0
    interest: float = 0.0
    dividend_yield: float = 0.0
    marks: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class HeldOption(Option):
    """The `strike`, the `premium` and that of the `opposite` right are in the units of the underlying's series.

    The premium is of the day `priced_on`, and plays no part before `known_from`. `interest_curve` and `yield_curve`
    give the two rates.
    """

    strike: float
    expiry: date
    premium: float | None
    priced_on: date
    known_from: date
    interest_curve: YieldCurve | None
    yield_curve: YieldCurve | None
    asset_class: str
    opposite: float | None = None
    market: Market = field(compare=False, repr=False)
    marks: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)
    _last: dict[date, "Self | str"] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __hash__(self) -> int:
        return super().__hash__() + int(1e9 * self.strike) + self.expiry.toordinal()

    def on(self, day: date, levels: Levels) -> Self:
        if isinstance(found := self._on(day, levels), str):
            raise ValueError(found)
        return found

    def refusal(self, day: date, levels: Levels) -> str:
        return found if isinstance(found := self._on(day, levels), str) else ""

    def notes(self) -> tuple[tuple[str, str], ...]:
        return self.marks

    def _on(self, day: date, levels: Levels) -> Self | str:
        if day not in self._last:
            self._last.clear()
            self._last[day] = self._valued(day, levels)
        return self._last[day]

    def _valued(self, day: date, levels: Levels) -> Self | str:
        if (days := (self.expiry - day).days) <= 0:
            return f"it expired on {self.expiry}"
        if self.known_from <= day < self.priced_on:
            # The file is of a weekend, or newer than the prices.
            return replace(self, priced_on=day)._valued(day, levels)
        if not (past := realised_volatility(self.market, self.price, day)):
            return f"{self._series} has under {LEAST_RETURNS} returns that are not zero"
        if (since := min(day, self.priced_on)) < day and (ratio := self._split_since(since, day)) != 1:
            return f"{self._series} has split {ratio:.3g} for 1 since {since}, so its strike is from before the split"
        level, payoff = levels(self.price), self._payoff_on(day, levels)
        if self.premium and day >= self.known_from and self.expiry > self.priced_on and self._past_when_priced:
            if day != self.priced_on and not isinstance(found := self._calibration, str):
                growth = (past.over(days) / self._past_when_priced.over(days)) ** _CARRY_POWER
                found = found._replace(volatility=found.volatility * growth, marks=(*found.marks, (CARRIED, "")))
            else:
                found = self._calibration
        else:
            found = self._estimated(level, payoff, past.over(days))
        if isinstance(found, str):
            return found
        marks = found.marks
        if not found.interest and not (self.interest_curve and math.isfinite(self.interest_curve.rate(1, levels))):
            sentence = "is priced at an interest rate of 0 %, since its currency has no curve for the day."
            marks += ((NO_INTEREST, sentence * (payoff.years >= _LONG)),)
        # The past of a volatility index shows no leverage, so even an index is checked.
        leverage = {"index": math.ceil(past.leverage), "share": past.leverage}.get(self.asset_class, 0.0)
        return replace(
            self,
            payoff=_adjusted(payoff, found),
            days=days,
            spot=level / (self.strike + found.strike),
            level=level,
            volatility=found.volatility,
            leverage=leverage,
            marks=marks,
        )

    @property
    def _series(self) -> str:
        return " with ".join(name for name, _ in self.price)

    @cached_property
    def _past_when_priced(self) -> RealisedVolatility | None:
        return realised_volatility(self.market, self.price, self.priced_on)

    def _split_since(self, start: date, end: date) -> float:
        quotes = self.market.quotes[self.price[0][0]]
        return float(quotes.split_ratios[max(quotes.count(start) - 1, 0) : quotes.count(end) - 1].prod())

    def _payoff_on(self, day: date, levels: Levels) -> Payoff:
        years = (self.expiry - day).days / DAYS_A_YEAR
        interest, paid = (_rate(curve, years, levels) for curve in (self.interest_curve, self.yield_curve))
        return self.payoff._replace(years=years, interest=interest, dividend_yield=self.payoff.dividend_yield + paid)

    def _estimated(self, level: float, payoff: Payoff, volatility: float) -> _Calibration | str:
        distance = abs(math.log(level / self.strike))
        if distance > max(math.log(_FAR_STRIKE), _FAR_DEVIATIONS * volatility * math.sqrt(payoff.years)):
            return f"it has no price, and {self._far_strike(level)}"
        sentence = (
            f"has no price for the day, and is valued at the volatility of {self._series}, {_percent(volatility)}."
        )
        return _Calibration(volatility, marks=((ESTIMATED, sentence),))

    @cached_property
    def _calibration(self) -> _Calibration | str:
        assert self.premium
        assert self._past_when_priced
        level, price = self.market.level(self.price, self.priced_on), self.premium / self.strike
        payoff = self._payoff_on(self.priced_on, lambda each: self.market.level(each, self.priced_on))
        spot, realised = level / self.strike, self._past_when_priced.over((self.expiry - self.priced_on).days)
        if isinstance(found := self._by_parity(spot, payoff), str):
            return found
        if (
            not self.interest_curve
            and not found.marks
            and (interest := _hidden_interest(spot, price, payoff, realised))
        ):
            found = found._replace(interest=interest, marks=((INTEREST_FROM_PRICE, ""),))
        payoff = _adjusted(payoff, found)
        floor, is_far = option_price(spot, LEAST_VOLATILITY, payoff), not is_near(spot, 1, _SPLIT)
        if price <= floor + _LEAST_TIME_VALUE * spot * bool(floor > price / 2):
            return self._without_time_value(spot, price, floor, payoff, realised, found)
        volatility = implied_volatility(price, spot, payoff)
        is_doubted = is_far and volatility > max(_DOUBTED * realised, 0.8) and price - floor > 2 * _ASYNCHRONY * spot
        if is_doubted or volatility > 0.99 * MOST_VOLATILITY or price >= (spot if payoff.sign > 0 else 1.1):
            cause = self._far_strike(level) if is_far else f"the price must be for one unit of {self._series}"
            implied = f"{_percent(volatility)} or more, against {_percent(realised)} in the past"
            return f"its price of {self.premium:,.6g} implies a volatility of {implied}, and {cause}"
        return found._replace(volatility=volatility)

    def _by_parity(self, spot: float, payoff: Payoff) -> _Calibration | str:
        """A call and a put on the same terms show the forward price, and so whichever rate is not known."""
        if not self.premium or not self.opposite:
            return _Calibration(math.nan)
        share, cash = spot * math.exp(-payoff.dividend_yield * payoff.years), math.exp(-payoff.interest * payoff.years)
        excess = payoff.sign * (self.premium - self.opposite) / self.strike - (share - cash)
        if abs(excess) > (_OTHER_SPOT + _HIGHEST_RATE * payoff.years) * max(spot, 1):
            meant, level = (spot + excess) * self.strike, spot * self.strike
            facts = f"the call and the put imply that {self._series} costs {meant:,.4g}, and it closed at {level:,.6g}"
            return f"{facts}. Its prices may be adjusted, or the options' stale"
        if payoff.american and self.interest_curve:
            return _Calibration(math.nan)
        change = -math.log(max(1 + (excess / share if self.interest_curve else -excess / cash), 1e-9)) / payoff.years
        if abs(change) > _HIGHEST_RATE + _ASYNCHRONY / payoff.years * (not payoff.american):
            return _Calibration(math.nan)
        rates = (0.0, change) if self.interest_curve else (change, 0.0)
        return _Calibration(math.nan, 0.0, *rates, ((FROM_PARITY, ""),))

    def _without_time_value(
        self, spot: float, price: float, floor: float, payoff: Payoff, realised: float, found: _Calibration
    ) -> _Calibration | str:
        """Such a price shows no volatility. It may be of another moment than the close."""
        least = floor + _LEAST_TIME_VALUE * spot
        if floor - price <= min(_ASYNCHRONY * spot, 0.1 * floor):
            found = found._replace(volatility=min(realised, implied_volatility(least, spot, payoff)))
            strike = 1.0
            for _ in range(4):
                strike += payoff.sign * (strike * option_price(spot / strike, found.volatility, payoff) - price)
            found = found._replace(strike=(strike - 1) * self.strike)
        else:
            level, facts = spot * self.strike, f"its price of {price * self.strike:,.6g} is below its intrinsic value"
            cause = f"{self._series} closed at {level:,.6g}. Check the price, the strike and the dividend_yield"
            return f"{facts} of {floor * self.strike:,.6g}: " + (
                cause if is_near(spot, 1, _SPLIT) else self._far_strike(level)
            )
        sentence = f"has a price with no time value, and is given a volatility of {_percent(found.volatility)}."
        return found._replace(marks=(*found.marks, (ESTIMATED, sentence)))

    def _far_strike(self, level: float) -> str:
        return (
            f"its strike of {self.strike:,.6g} is far from the close of {self._series}, {level:,.6g}. It may be from "
            "before a split, or the prices may be adjusted or in other units. Give the terms in the units of the prices"
        )


def option_cover(held: HeldContract) -> Cover | str:
    terms, market, underlying = held.terms, held.market, held.underlying
    if lacking := held.lacking("right", "strike", "expiry"):
        return lacking
    if not held.size:
        return f"its contract size is not known. {held.advice(multiplier='SIZE')}"
    assert underlying
    assert terms.strike
    assert terms.expiry
    closes, curve = market.quotes[underlying.price[0][0]], market.curve(held.currency)
    last_close = closes.days[max(closes.count(held.priced_on) - 1, 0)].item()
    yield_curve = None
    if underlying.is_future:
        yield_curve = curve
    elif underlying.asset_class == "currency" and terms.dividend_yield is None:
        yield_curve = market.curve((terms.underlying or "")[:3].upper())
    paid = 0.0 if underlying.is_future else (terms.dividend_yield or 0.0) / 100
    has_past = curve and market.quotes[curve.factors[0].name].count(held.priced_on) > 2 * LEAST_RETURNS
    option = HeldOption(
        underlying.price,
        held.rate,
        Payoff(1.0 if terms.right == "call" else -1.0, 0.0, 0.0, paid, terms.style == "american"),
        curve=curve if has_past else None,
        strike=terms.strike / underlying.unit,
        expiry=terms.expiry,
        premium=held.price and held.price / underlying.unit,
        priced_on=held.priced_on,
        known_from=min(last_close, held.priced_on),
        interest_curve=curve,
        yield_curve=yield_curve,
        asset_class=underlying.asset_class,
        market=market,
    )
    # A share in the same file has given the unit, if the series needed another.
    if underlying.unit not in (1.0, 0.01) or underlying.asset_class != "share" or not _is_adjusted(closes, last_close):
        return Cover(option, held.size * underlying.unit)
    facts = f"the prices of {underlying.price[0][0]} are adjusted for dividends or splits after {last_close}"
    if (closes.days[-1].item() - last_close).days > DAYS_A_YEAR:
        return f"{facts}, and its strike is not. Give prices as they were traded"
    message = f"{held.symbol} has a strike as traded, and {facts}. Give prices as they were traded."
    return Cover(option, held.size * underlying.unit, PriceCheck(flag=ADJUSTED, message=message))


def _is_adjusted(quotes: Quotes, day: date) -> bool:
    """Whether the last closes are whole cents and those up to a day are not, as after an adjustment."""
    count = quotes.count(day)
    closes = np.append(quotes.closes[-2:], quotes.closes[max(count - 5, 0) : count])
    # Some vendors keep closes in single precision.
    is_cents = np.abs(closes - closes.round(2)) < 2e-7 * closes
    return bool(is_cents[:2].all() and np.count_nonzero(~is_cents[2:]) >= 4)


def with_opposites(instruments: Sequence[Instrument | None]) -> list[Instrument | None]:
    """Give each call the premium of a put on the same terms, and each put that of the call."""

    def key(each: HeldOption, sign: float) -> tuple[object, ...]:
        return each.price, each.rate, each.strike, each.expiry, each.payoff.american, sign * each.payoff.sign

    premiums = {key(each, 1): each.premium for each in instruments if isinstance(each, HeldOption) and each.premium}
    return [
        replace(each, opposite=premiums[key(each, -1)])
        if isinstance(each, HeldOption) and premiums.get(key(each, -1), each.opposite) != each.opposite
        else each
        for each in instruments
    ]


def realised_volatility(market: Market, price: Price, day: date) -> RealisedVolatility | None:
    """Return what a price's returns up to a day show; None if they are too few."""
    known = _REALISED.setdefault(market, {})
    if (price, day) not in known:
        edges = market.calendar([name for name, _ in price], day)[-DEFAULT_WINDOW - 1 :]
        returns = market.moves([price], edges)[0] if edges.size > 1 else np.empty(0)
        known[price, day], returns = None, returns[np.isfinite(returns)]
        if np.count_nonzero(returns) >= LEAST_RETURNS:
            days_a_year = DAYS_A_YEAR * (edges.size - 1) / (edges[-1] - edges[0]).item().days
            known[price, day] = RealisedVolatility.of(returns, days_a_year)
    return known[price, day]


def _hidden_interest(spot: float, price: float, payoff: Payoff, realised: float) -> float:
    """Return the interest rate that gives a European put the realised volatility, if its own would be implausible.

    Interest lowers the price of one in the money, so at a rate of zero it would seem to have no time value and no risk.
    """

    def excess(interest: float, volatility: float = realised) -> float:
        return option_price(spot, volatility, payoff._replace(interest=interest)) - price

    if payoff.sign > 0 or payoff.american or spot >= 1 or excess(0.0, _LOW_VOLATILITY * realised) <= 0:
        return 0.0
    if (
        -excess(0.0, LEAST_VOLATILITY) > _HIGHEST_RATE / 2 * payoff.years
        or excess(_HIGHEST_RATE, LEAST_VOLATILITY) >= 0
    ):
        return 0.0
    return _HIGHEST_RATE if excess(_HIGHEST_RATE) >= 0 else float(scipy.optimize.brentq(excess, 0, _HIGHEST_RATE))


def _rate(curve: YieldCurve | None, years: float, levels: Levels) -> float:
    return rate if curve and math.isfinite(rate := curve.rate(years, levels)) else 0.0


def _adjusted(payoff: Payoff, found: _Calibration) -> Payoff:
    interest, paid = payoff.interest + found.interest, payoff.dividend_yield + found.dividend_yield
    return payoff._replace(interest=interest, dividend_yield=paid)


def _percent(volatility: float) -> str:
    return f"{100 * volatility:.1f} %"
