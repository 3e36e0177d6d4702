"""Exceedances as the kernels see them."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...numerics.compiled import gil_kernel, kernel


class Form(NamedTuple):
    """Which parts the kernels run, and the constants that go with them."""

    mean: int
    distribution: int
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


# The first day reaches down to ln 0, so it takes a double-exponential rule (Takahasi and Mori 1974).
_GRID = np.arange(-15, 32) * 0.2
_FIRST_NODES = -np.exp(_GRID - np.exp(-_GRID))
_FIRST_WEIGHTS = -0.2 * _FIRST_NODES * (1 + np.exp(-_GRID))
# Later days take Gauss and Legendre's: of eight points up to the third day, and then of four.
_POINTS, _WEIGHTS = np.hstack([np.polynomial.legendre.leggauss(count) for count in (8, 4)])


@gil_kernel
def exceedances(losses: Floats, threshold: float) -> tuple[Ints, Floats, Floats]:
    """Return the rows of the losses above the threshold, the durations between them, and their excesses."""
    times, count = np.empty(losses.size, np.int64), 0
    for day in range(losses.size):
        times[count] = day
        count += losses[day] > threshold
    durations, excesses = np.empty(count), np.empty(count)
    for i in range(count):
        durations[i], excesses[i] = times[i] - times[max(i - 1, 0)], losses[times[i]] - threshold
    return times[:count], durations[1:], excesses


@gil_kernel
def are_same(events: Events, durations: Floats, excesses: Floats) -> bool:
    """Whether these are the same events, but for the rounding of a division."""
    if durations.size != events.durations.size:
        return False
    differences = 0
    for i in range(durations.size):
        differences += durations[i] != events.durations[i]
    for i in range(excesses.size):
        differences += abs(excesses[i] - events.excesses[i]) > 1e-15 * excesses[i]
    return differences == 0


@gil_kernel
def to_be_fitted(form: Form, durations: Floats, excesses: Floats, whole_days: bool) -> Events:
    """Gather events whose recursions start at their means."""
    waited = exceeded = 0.0
    for i in range(durations.size):
        waited += durations[i]
    for i in range(excesses.size):
        exceeded += excesses[i]
    return gather(started_at(form, waited / durations.size, exceeded / excesses.size), durations, excesses, whole_days)


@kernel
def started_at(form: Form, first_expected: float, first_scale: float) -> Form:
    firsts = first_expected, first_scale
    return Form(*form[:5] + firsts + form[7:])


@gil_kernel
def gather(form: Form, durations: Floats, excesses: Floats, whole_days: bool) -> Events:
    log_durations, nothing = np.empty(durations.size), np.empty(0)
    for i in range(durations.size):
        log_durations[i] = math.log(durations[i])
    if not whole_days:
        return Events(form, durations, log_durations, excesses, log_durations, nothing, np.empty(0, np.int64), nothing)
    return Events(form, durations, log_durations, excesses, *_day_rules(durations), nothing)


@kernel
def _day_rules(durations: Floats) -> tuple[Floats, Floats, Ints]:
    """Return nodes and weights that integrate over ln x, from the day before each duration to it; and their ends.

    One rule serves every distribution and gives the gradient with it; S(x − 1) − S(x) would need the derivative of an
    incomplete gamma function in a shape that runs to infinity.
    """
    most, end = durations.size * _FIRST_NODES.size, 0
    nodes, weights, ends = np.empty(most), np.empty(most), np.empty(durations.size, np.int64)
    for i in range(durations.size):
        day = durations[i]
        if day == 1:
            for j in range(_FIRST_NODES.size):
                nodes[end], weights[end], end = _FIRST_NODES[j], _FIRST_WEIGHTS[j], end + 1
        else:
            half = -0.5 * math.log1p(-1 / day)
            for j in range(0 if day <= 3 else 8, 8 if day <= 3 else 12):
                nodes[end], weights[end], end = math.log(day) + half * (_POINTS[j] - 1), half * _WEIGHTS[j], end + 1
        ends[i] = end
    return nodes[:end], weights[:end], ends
