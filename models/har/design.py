"""From a window to the moving averages that σ is made of."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from .ranges import leaks, range_sizes

# The weight that each average gives to the newest day.
FAST, MEDIUM, SLOW, FAST_FALL, SLOW_FALL = 0.4, 0.08, 0.015, 0.3, 0.06
TERMS = 5
_START_DAYS = 60
# A mean is believed as far as it is this share of σ, or lies more than three standard errors from zero.
_USUAL_MEAN = 0.03
# The mean absolute return over the mean size of the range, and the days for which that counts.
_USUAL_RATIO, _RATIO_DAYS = 0.9, 60.0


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
    """In the fit's unit: each day's shock and size, and the terms (rows) before each day and after the last."""

    shocks: Floats
    sizes: Floats
    terms: Floats


@kernel
def measure(returns: Floats, ranges: Floats) -> Scaling:
    days, total, squares, unit = returns.size, 0.0, 0.0, 0.0
    for day in range(days):
        total += returns[day]
    average = total / days
    for day in range(days):
        squares += (returns[day] - average) ** 2
    error = squares / days**2
    belief = _USUAL_MEAN**2 * days * error + max(average**2 - 9.0 * error, 0.0)
    mean = average * belief / (belief + error)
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
    if of_closes == 0.0:
        return Scaling(days, mean, unit, 0.0, 0.0, False)
    own = count / (count + _RATIO_DAYS)
    ratio = math.exp(own * math.log(of_closes / of_ranges) + (1.0 - own) * math.log(_USUAL_RATIO))
    return Scaling(days, mean, unit, ratio, count / days, False)


@kernel
def build_design(returns: Floats, ranges: Floats, scaling: Scaling) -> Design:
    """Run the averages through the fitted days and any since."""
    days, inverse = returns.size, 1.0 / scaling.unit
    shocks, terms = np.empty(days), np.empty((TERMS, days + 1))
    sizes = range_sizes(returns, ranges if scaling.ratio else ranges[:0], scaling.unit)
    for day in range(days):
        shocks[day] = (returns[day] - scaling.mean) * inverse
        sizes[day] = sizes[day] * scaling.ratio * inverse if sizes[day] > 0.0 else abs(shocks[day])
    first, start = min(scaling.days, _START_DAYS), 0.0
    for day in range(first):
        start += sizes[day] / first
    fast, medium, slow, fast_fall, slow_fall = start, start, start, 0.0, 0.0
    for day in range(days + 1):
        terms[0, day], terms[1, day], terms[2, day] = fast, medium, slow
        terms[3, day], terms[4, day] = fast_fall, slow_fall
        if day < days:
            fast = (1.0 - FAST) * fast + FAST * sizes[day]
            medium = (1.0 - MEDIUM) * medium + MEDIUM * sizes[day]
            slow = (1.0 - SLOW) * slow + SLOW * sizes[day]
            fast_fall = (1.0 - FAST_FALL) * fast_fall - FAST_FALL * shocks[day]
            slow_fall = (1.0 - SLOW_FALL) * slow_fall - SLOW_FALL * shocks[day]
    return Design(shocks, sizes, terms)
