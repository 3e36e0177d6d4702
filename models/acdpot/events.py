"""Exceedances as the kernels see them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints


class Form(NamedTuple):
    """Which parts the kernels run, and the constants that go with them."""

    mean: int
    law: int
    scale: int
    p: int
    q: int
    first_expected: float
    first_scale: float
    # A scale that falls with ψ is fitted on ψ divided by this, which keeps its weight apart from its exponent.
    log_reference: float
    # The kink of `exacd` is rounded off within this distance of ε = 1.
    rounding: float


class Events(NamedTuple):
    """Duration i runs from excess i to excess i + 1.

    The likelihood of a whole day is the density of ln x summed over `nodes` with `weights`, up to `ends[i]` for
    duration i. A continuous likelihood has the log durations as its nodes, and no weights. If `terms` is not empty,
    the likelihood writes each event's share there.
    """

    form: Form
    durations: Floats
    log_durations: Floats
    excesses: Floats
    nodes: Floats
    weights: Floats
    ends: Ints
    terms: Floats


_NO_FLOATS, _NO_INTS = np.empty(0), np.empty(0, dtype=np.int64)


def gather(form: Form, durations: Floats, excesses: Floats, whole_days: bool = False) -> Events:
    log_durations = np.log(durations)
    if not whole_days:
        return Events(form, durations, log_durations, excesses, log_durations, _NO_FLOATS, _NO_INTS, _NO_FLOATS)
    rules = [_day_rule(day) for day in durations.tolist()]
    nodes, weights = (np.concatenate(column) for column in zip(*rules, strict=True))
    ends = np.cumsum([rule[0].size for rule in rules], dtype=np.int64)
    return Events(form, durations, log_durations, excesses, nodes, weights, ends, _NO_FLOATS)


@cache
def _day_rule(day: float) -> tuple[Floats, Floats]:
    """Return nodes and weights that integrate over ln x, from the day before to this one.

    One rule serves every law and gives the gradient with it; S(x − 1) − S(x) would need the derivative of an
    incomplete gamma function in a shape that runs to infinity.
    """
    if day == 1:
        # The first day reaches down to ln 0, so it takes a double-exponential rule (Takahasi and Mori 1974).
        step = 0.2
        grid = np.arange(-15, 32) * step
        depth = np.exp(grid - np.exp(-grid))
        return -depth, step * depth * (1 + np.exp(-grid))
    points, weights = np.polynomial.legendre.leggauss(8 if day <= 3 else 4)
    half = -0.5 * np.log1p(-1 / day)
    return np.log(day) + half * (points - 1), half * weights
