"""Conditional quantiles of the loss, from its doubly smoothed distribution.

A uniform kernel spreads each loss over ±h2, so the probability of exceeding y is linear between the knots L ± h2.
They are sorted once, for all values of the regressor, and the inversion is exact.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel
from ...tails.selection import ranked
from .weights import fill_gaussian, negative_mass, tilt_by_likelihood, tilt_linearly


class Knots(NamedTuple):
    """The knots from the highest down, the day of each, and the density that a unit of its weight adds below it."""

    places: Floats
    days: Ints
    steps: Floats


def conditional_quantiles(
    regressor: Floats, losses: Floats, at: Floats, bandwidths: Floats, spread: float, tails: Floats, weighted: bool
) -> tuple[Floats, Bools]:
    """Return the loss that is exceeded with each probability (columns) at each value of the regressor (rows).

    `bandwidths` is h1 at each value, and `spread` is h2. `weighted` chooses WDKLL over DKLL. Also return where the
    estimator's own weights exist.
    """
    order, quantiles, proper = ranked(losses)[::-1], np.empty((at.size, tails.size)), np.empty(at.size, dtype=bool)
    fill_quantiles(regressor[order], losses[order], at, bandwidths, spread, tails, weighted, quantiles, proper)
    return quantiles, proper


@kernel
def _merged_knots(descending: Floats, spread: float) -> Knots:
    count, opened, closed = 2 * descending.size, 0, 0
    knots = Knots(np.empty(count), np.empty(count, np.int64), np.empty(count))
    for k in range(count):
        if opened < descending.size and descending[opened] + spread >= descending[closed] - spread:
            knots.places[k], knots.days[k], knots.steps[k] = descending[opened] + spread, opened, 0.5 / spread
            opened += 1
        else:
            knots.places[k], knots.days[k], knots.steps[k] = descending[closed] - spread, closed, -0.5 / spread
            closed += 1
    return knots


@kernel
def fill_quantiles(
    regressor: Floats,
    descending: Floats,
    at: Floats,
    bandwidths: Floats,
    spread: float,
    tails: Floats,
    weighted: bool,
    quantiles: Floats,
    proper: Bools,
) -> None:
    """Write what `conditional_quantiles` returns, from days that are in the order of their losses."""
    knots, gaps, weights = _merged_knots(descending, spread), np.empty(regressor.size), np.empty(regressor.size)
    for row in range(at.size):
        fill_gaussian(regressor, at[row], bandwidths[row], gaps, weights)
        proper[row] = tilt_by_likelihood(gaps, weights) if weighted else tilt_linearly(gaps, weights)
        negative = negative_mass(weights)
        for column in range(tails.size):
            quantiles[row, column] = _invert(knots, weights, negative, tails[column])


@kernel
def _invert(knots: Knots, weights: Floats, negative: float, tail: float) -> float:
    """Invert the sorted distribution (Chernozhukov, Fernández-Val and Galichon 2009).

    Sorting gathers at the top all the stretches of y that are exceeded with a probability of `tail` or less. So the
    quantile lies below the highest knot by their total length.
    """
    places, days, steps = knots.places, knots.days, knots.steps
    quantile, above, density = places[0], 0.0, 0.0
    for k in range(places.size - 1):
        density += steps[k] * weights[days[k]]
        length = places[k] - places[k + 1]
        below = above + density * length
        least, most = min(above, below), max(above, below)
        if most <= tail:
            quantile -= length
        elif least < tail:
            quantile -= length * (tail - least) / (most - least)
        elif below - negative > tail:
            break  # Not even all the negative weights could bring the probability back down.
        above = below
    return float(quantile)
