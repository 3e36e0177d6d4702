"""From a window to the moving averages that σ is made of."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import exact, kernel
from .ranges import SAME_PRICE, have_stopped, leaks, range_sizes
from .seasons import calendar_terms

TERM_NAMES = ("fast", "medium", "slow", "fast_fall", "medium_fall", "medium_trend", "slow_trend")
TERMS = len(TERM_NAMES)
# The weight that each average gives to the newest day: three of the day's size, and three of its fall.
RATES = (0.5, 0.1, 0.02, 0.3, 0.06, 0.02)
# How far an average of falls strays from zero by chance, for each unit of the day's size.
_MEDIUM_CHANCE, _SLOW_CHANCE = (math.sqrt(weight / (2 - weight)) for weight in RATES[-2:])
_START_DAYS = 60
# A jump is what a move exceeds the usual size by, up to this many times that size.
_LARGEST_JUMP = 4.0
# A mean is believed as far as it is this share of σ, or lies more than three standard errors from zero.
_USUAL_MEAN = 0.03
# The mean absolute return over the mean size of the range, and the days for which that counts.
_USUAL_RATIO, _RATIO_DAYS = 0.9, 60.0

Averages = tuple[float, float, float, float, float, float]


class Scaling(NamedTuple):
    """What a fit fixes about its window of `days`.

    `unit` is the mean absolute deviation from the `mean`. `ratio` brings a range's size to that of a deviation, and is
    zero if ranges are not used. `ranged` is the share of the days that have one.
    """

    days: int
    mean: float
    unit: float
    ratio: float
    ranged: float
    leak: bool


class Design(NamedTuple):
    """Each day's shock and size in the fit's unit, and the `averages` after the last.

    `terms` and `calendar` have a row for each term, and a column for each day. `terms` has one more for the next day,
    and `calendar` one for each day ahead. Its rows are the seasons, the terms of implied volatility, and from
    `first_event` on those of events. `kept` is the share of each of its days' moves that enters the averages.
    """

    shocks: Floats
    sizes: Floats
    terms: Floats
    calendar: Floats
    averages: Averages
    kept: Floats
    first_event: int


@exact
def first_averages(sizes: Floats) -> Averages:
    """Return the averages before the first day: the mean of the first sizes, and no falls."""
    days, start = min(sizes.size, _START_DAYS), 0.0
    for day in range(days):
        start += abs(sizes[day]) / days
    return start, start, start, 0.0, 0.0, 0.0


@exact
def updated(averages: Averages, rates: Averages, size: float, shock: float) -> Averages:
    """Return the averages after one more day, to which each gives the weight in `rates`."""
    fast, medium, slow, fast_fall, medium_fall, slow_fall = averages
    return (
        (1.0 - rates[0]) * fast + rates[0] * size,
        (1.0 - rates[1]) * medium + rates[1] * size,
        (1.0 - rates[2]) * slow + rates[2] * size,
        (1.0 - rates[3]) * fast_fall - rates[3] * shock,
        (1.0 - rates[4]) * medium_fall - rates[4] * shock,
        (1.0 - rates[5]) * slow_fall - rates[5] * shock,
    )


@exact
def shrunk_mean(average: float, error: float, days: int) -> float:
    """Shrink the average of so many returns towards zero. `error` is its squared standard error."""
    belief = _USUAL_MEAN**2 * days * error + max(average**2 - 9.0 * error, 0.0)
    return average * belief / (belief + error) if error > 0.0 else average


@exact
def terms_of(averages: Averages) -> tuple[float, float, float, float, float, float, float]:
    """A trend is how much further the price has gone, either way, than chance would take it."""
    fast, medium, slow, fast_fall, medium_fall, slow_fall = averages
    medium_trend, slow_trend = abs(medium_fall) - _MEDIUM_CHANCE * medium, abs(slow_fall) - _SLOW_CHANCE * slow
    return fast, medium, slow, fast_fall, medium_fall, medium_trend, slow_trend


@kernel
def measure(returns: Floats, ranges: Floats) -> Scaling:
    days, total, squares, unit = returns.size, 0.0, 0.0, 0.0
    for day in range(days):
        total += returns[day]
    average = total / days
    for day in range(days):
        squares += (returns[day] - average) ** 2
    mean = shrunk_mean(average, squares / days**2, days)
    for day in range(days):
        unit += abs(returns[day] - mean)
    unit /= days
    leak = leaks(returns, ranges)
    if leak or ranges.shape[0] == 0:
        return Scaling(days, mean, unit, 0.0, 0.0, leak)
    sizes, count, of_ranges, of_closes = range_sizes(returns, ranges, unit), 0.0, 0.0, 0.0
    for day in range(days):
        count += sizes[day] > 0.0
        of_ranges += sizes[day]
        of_closes += abs(returns[day] - mean) if sizes[day] > 0.0 else 0.0
    if of_closes == 0.0 or have_stopped(returns, sizes):
        return Scaling(days, mean, unit, 0.0, 0.0, False)
    own = count / (count + _RATIO_DAYS)
    ratio = math.exp(own * math.log(of_closes / of_ranges) + (1.0 - own) * math.log(_USUAL_RATIO))
    return Scaling(days, mean, unit, ratio, count / days, False)


@kernel
def build_design(
    returns: Floats,
    ranges: Floats,
    dates: Ints,
    ahead: Ints,
    scaling: Scaling,
    kept: Floats,
    first_event: int,
    rows: int,
) -> Design:
    """Run the averages through the fitted days and any since. The `rows` after the seasons are left at zero."""
    days, inverse = returns.size, 1.0 / scaling.unit
    shocks, jumps, terms = np.empty(days), np.empty(days), np.empty((TERMS, days + 1))
    sizes = range_sizes(returns, ranges, scaling.unit) if scaling.ratio else np.zeros(days)
    for day in range(days):
        shocks[day] = (returns[day] - scaling.mean) * inverse
        # Earnings come out while the market is shut, so they show best in the open, unless that is stale.
        opened = sizes[day] > 0.0 and abs(ranges[day, 0]) > SAME_PRICE
        jumps[day] = abs(ranges[day, 0] * inverse if opened else shocks[day])
        sizes[day] = sizes[day] * scaling.ratio * inverse if sizes[day] > 0.0 else abs(shocks[day])
    averages = first_averages(sizes[: scaling.days])
    for day in range(days + 1):
        values = terms_of(averages)
        for term in range(TERMS):
            terms[term, day] = values[term]
        if day < days:
            averages = updated(averages, RATES, kept[day] * sizes[day], kept[day] * shocks[day])
    slow = terms[2]
    for day in range(days):
        jumps[day] = min(max(jumps[day] / (slow[day] + 0.01) - 1.0, 0.0), _LARGEST_JUMP)
    calendar = calendar_terms(dates, ahead, jumps, scaling.days, rows)
    return Design(shocks, sizes, terms, calendar, averages, kept, first_event)
