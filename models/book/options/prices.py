"""The prices of European and American options, and the volatility that a price implies.

Spots and prices are in units of the strike. European prices are those of Black, Scholes and Merton. American ones add
the premium of Ju and Zhong (1999), who correct that of Barone-Adesi and Whaley.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact
from ...numerics.elementary import exp, log

LEAST_VOLATILITY, MOST_VOLATILITY = 0.001, 10.0
# Hart's ratio for the normal tail, which is good to 1e-15 and vectorises. The highest power comes first.
_ABOVE = (
    0.0352624965998911,
    0.700383064443688,
    6.37396220353165,
    33.912866078383,
    112.079291497871,
    221.213596169931,
    220.206867912376,
)
_BELOW = (
    0.0883883476483184,
    1.75566716318264,
    16.064177579207,
    86.7807322029461,
    296.564248779674,
    637.333633378831,
    793.826512519948,
    440.413735824752,
)
# The exercise boundary depends on the volatility and not on the spot, so it is solved for only this many.
_NODES = 17
_STEP = 1e-4


class Payoff(NamedTuple):
    """`sign` is 1.0 for a call and −1.0 for a put. The rates are continuous, as fractions a year."""

    sign: float
    years: float
    interest: float
    dividend_yield: float
    american: bool


@exact
def option_prices(spots: Floats, volatilities: Floats, payoff: Payoff) -> Floats:
    """Return the price at each spot and volatility. With no time left it is the intrinsic value."""
    sign, years, interest, dividend_yield, american = payoff
    if years <= 0.0:
        return np.maximum(sign * (spots - 1.0), 0.0)
    prices, root = np.empty(spots.size), math.sqrt(years)
    carry, discount = math.exp((interest - dividend_yield) * years), math.exp(-interest * years)
    for i in range(spots.size):
        forward, deviation = spots[i] * carry, volatilities[i] * root
        d1 = log(forward) / deviation + deviation / 2
        prices[i] = discount * sign * (forward * _normal(sign * d1) - _normal(sign * (d1 - deviation)))
    earned, forgone = (dividend_yield, interest) if sign > 0 else (interest, dividend_yield)
    if american and (earned > 0.0 or (earned == 0.0 and forgone < 0.0)):
        _add_premiums(prices, spots, volatilities, payoff)
    for i in range(spots.size):
        prices[i] = max(prices[i], sign * (spots[i] - 1.0) if american else 0.0, 0.0)
    return prices


def option_price(spot: float, volatility: float, payoff: Payoff) -> float:
    return float(option_prices(np.array([spot]), np.array([volatility]), payoff)[0])


@exact
def implied_volatility(price: float, spot: float, payoff: Payoff) -> float:
    """Return the volatility that gives a price, or the nearer of the least and the most if none does."""
    low, high, volatility = LEAST_VOLATILITY, MOST_VOLATILITY, 0.3
    spots, trial = np.full(1, spot), np.empty(1)
    before, missed_before = 0.0, math.nan
    for _ in range(100):
        trial[0] = volatility
        missed = option_prices(spots, trial, payoff)[0] - price
        low, high = (low, volatility) if missed > 0.0 else (volatility, high)
        if abs(missed) <= 1e-12 * price or high - low < 1e-13:
            break
        # A secant step, unless it leaves the bracket or the last one gained little.
        step = volatility - missed * (volatility - before) / (missed - missed_before)
        is_sound = low < step < high and abs(missed) < 0.7 * abs(missed_before)
        before, missed_before, volatility = volatility, missed, step if is_sound else math.sqrt(low * high)
    return volatility


def greeks(spot: float, volatility: float, payoff: Payoff) -> tuple[float, float, float]:
    """Return delta, gamma, and vega for a change of 1 in the volatility, by central differences."""
    step, bump = 10 * _STEP * spot * min(volatility * math.sqrt(payoff.years), 1.0), _STEP * volatility
    spots, volatilities = [spot - step, spot, spot + step, spot, spot], [volatility] * 3
    volatilities += [volatility - bump, volatility + bump]
    down, now, up, calm, wild = option_prices(np.array(spots), np.array(volatilities), payoff).tolist()
    return (up - down) / (2 * step), max(up - 2 * now + down, 0.0) / step**2, (wild - calm) / (2 * bump)


@exact
def moved_volatilities(
    volatility: float,
    response: float,
    loadings: tuple[float, float, float],
    falls: Floats,
    shocks: Floats,
    levels: Floats,
    skews: Floats,
    terms: Floats,
) -> Floats:
    """Return a volatility after its `response` to each fall, a stated shock, and three noises in its log."""
    moved = np.empty(falls.size)
    for i in range(falls.size):
        x = response * falls[i]
        # Both are 1 + x for a small x. A crash raises a volatility in proportion, and no rally halves it.
        growth = x + math.sqrt(1 + x * x) if x > 0.0 else 0.5 + 0.5 / (1 - 2 * x)
        noise = exp(loadings[0] * levels[i] + loadings[1] * skews[i] + loadings[2] * terms[i])
        moved[i] = max(volatility * growth * noise * (1 + shocks[i]), LEAST_VOLATILITY)
    return moved


@exact
def _normal(x: float) -> float:
    size, above, below = min(abs(x), 37.0), 0.0, 0.0
    for power in range(len(_ABOVE)):
        above = above * size + _ABOVE[power]
    for power in range(len(_BELOW)):
        below = below * size + _BELOW[power]
    tail = exp(-size * size / 2) * above / below
    return 1.0 - tail if x > 0.0 else tail


@exact
def _add_premiums(prices: Floats, spots: Floats, volatilities: Floats, payoff: Payoff) -> None:
    """Turn European prices into American ones, in place."""
    low, high = math.log(volatilities.min()), math.log(volatilities.max())
    count = 1 if high == low else 2 if high - low < 0.01 else _NODES
    width, nodes = max(high - low, 1e-300) / max(count - 1, 1), np.empty((count + 1, 5))
    for node in range(count):
        nodes[node] = _boundary(math.exp(low + node * width), math.exp(nodes[node - 1, 0]) if node else 1.0, payoff)
    nodes[count] = nodes[count - 1]
    places, logs, sizes, powers = np.empty(spots.size), np.empty(spots.size), np.empty(spots.size), np.empty(spots.size)
    # Only the middle loop looks things up, so that the other two vectorise.
    for i in range(spots.size):
        places[i], logs[i] = min(max((log(volatilities[i]) - low) / width, 0.0), count - 1.0), log(spots[i])
    for i in range(spots.size):
        node = int(places[i])
        far = places[i] - node
        near = 1.0 - far
        x = logs[i] = logs[i] - (near * nodes[node, 0] + far * nodes[node + 1, 0])
        powers[i] = x * (near * nodes[node, 2] + far * nodes[node + 1, 2])
        b, c = near * nodes[node, 3] + far * nodes[node + 1, 3], near * nodes[node, 4] + far * nodes[node + 1, 4]
        sizes[i] = (near * nodes[node, 1] + far * nodes[node + 1, 1]) / max(1.0 - (b * x + c) * x, 0.2)
    for i in range(spots.size):
        held = prices[i] + sizes[i] * exp(powers[i])
        prices[i] = held if payoff.sign * logs[i] < 0.0 else max(prices[i], payoff.sign * (spots[i] - 1.0))


@exact
def _boundary(volatility: float, spot: float, payoff: Payoff) -> tuple[float, float, float, float, float]:
    """Search from a spot for the one at which to exercise. Return its log, the premium there, and λ, b and c.

    At x, the log of a spot over that one, the premium is that many times exp(λ·x) / (1 − b·x² − c·x).
    """
    sign, years, interest, dividend_yield, _ = payoff
    variance, deviation = volatility**2, volatility * math.sqrt(years)
    discount, kept = math.exp(-interest * years), math.exp(-dividend_yield * years)
    a = 2 / variance * (-interest / math.expm1(-interest * years) if interest != 0.0 else 1 / years)
    drift = 2 * (interest - dividend_yield) / variance - 1
    root = math.sqrt(drift**2 + 4 * a)
    power, premium, decay = (sign * root - drift) / 2, 0.0, 0.0
    for _ in range(100):
        d1 = math.log(spot * kept / discount) / deviation + deviation / 2
        share, cash = kept * _normal(sign * d1), discount * _normal(sign * (d1 - deviation))
        density = kept * math.exp(-d1 * d1 / 2) / math.sqrt(2 * math.pi)
        premium = sign * (spot * (1 - share) - (1 - cash))
        decay = spot * density * deviation / (2 * years) + sign * (interest * cash - dividend_yield * spot * share)
        slope = sign * (1 - share) * (1 - 1 / power) + density / (deviation * power)
        step = (premium - sign * (1 - share) * spot / power) / slope
        if not abs(step) > 1e-11 * spot:
            break
        spot = min(max(spot - step, spot / 2), 2 * spot)
    if not premium > 1e-12:
        return math.log(spot), 0.0, power, 0.0, 0.0
    b = -discount * (a / root) ** 2 / 2
    return math.log(spot), premium, power, b, -sign * (2 * decay / (variance * premium) + discount * a + 2 * b) / root
