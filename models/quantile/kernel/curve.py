"""The VaR as a curve in yesterday's loss."""

import math
from typing import NamedTuple

import numpy as np

from ... import flags
from ...arrays import Bools, Floats, Ints, head
from ...interface import whole
from ...numerics.compiled import gil_kernel, kernel
from ...tails.empirical import deviation, quantile
from ...tails.selection import ranked, ranked_within
from ..base import FLOOR_SHARE, FLOORED
from ..pinball import has_var, measure, static_var
from .bandwidths import choose_bandwidths, level_factor, widths_at
from .quantiles import fill_quantiles

OUTSIDE_SUPPORT = flags.note("outside_support")
LOCAL_CONSTANT = flags.note("local_constant")
_FLAGS = (OUTSIDE_SUPPORT, LOCAL_CONSTANT, FLOORED)
_POINTS = 41
_LEFT_OUT = 0.005
_SPARSE = 0.05


class VarCurve(NamedTuple):
    """The VaR on an even grid of yesterday's losses: raw, rearranged and as used.

    `proper` is where the estimator's weights exist, and `bandwidths` is h1 at the centre, and h2.
    """

    grid: Floats
    raw: Floats
    rearranged: Floats
    var: Floats
    proper: Bools
    bandwidths: Floats
    weighted: bool
    static_var: float
    days: int

    def path(self, losses: Floats) -> Floats:
        """Return the VaR of each day but the first, which is NaN, and of the day after the last."""
        path = np.empty(losses.size + 1)
        _fill_path(self.grid, self.var, losses, path)
        return path

    def tomorrow(self, losses: Floats) -> tuple[float, dict[str, bool]]:
        marks = _marks(self.grid, self.var, self.proper, self.static_var, losses[-1])
        return float(self.path(losses[-1:])[1]), dict(zip(_FLAGS, marks, strict=True))


class Curves(NamedTuple):
    """A row for each window: its VarCurve, and that curve's path."""

    grid: Floats
    raw: Floats
    rearranged: Floats
    var: Floats
    proper: Bools
    bandwidths: Floats
    static_var: Floats
    sizes: Ints
    paths: Floats

    def curve(self, row: int, weighted: bool) -> VarCurve:
        curves = self.grid[row], self.raw[row], self.rearranged[row], self.var[row], self.proper[row]
        return VarCurve(*curves, self.bandwidths[row], weighted, self.static_var.item(row), self.sizes.item(row))

    def after(self, rows: Ints, losses: Floats) -> tuple[Floats, dict[str, Bools]]:
        """Return, as columns, what `tomorrow` does for each of these rows' curves and one loss each."""
        var, marks = np.empty((rows.size, 2)), np.empty((len(_FLAGS), rows.size), dtype=bool)
        _fill_tomorrows(self.grid, self.var, self.proper, self.static_var, rows, losses, var, marks)
        return var[:, 1:], dict(zip(_FLAGS, marks[..., None], strict=True))


def fit_curve(
    losses: Floats, tail: float, weighted: bool = False, rearranged: bool = True, bandwidth: float | None = None
) -> VarCurve:
    """Estimate the VaR over the central 99 % of yesterday's losses."""
    measure(losses, tail)
    return fit_curves(losses, whole(losses), tail, weighted, rearranged, bandwidth).curve(0, weighted)


def fit_curves(
    losses: Floats, spans: Ints, tail: float, weighted: bool, rearranged: bool, bandwidth: float | None
) -> Curves:
    """Fit each span of the losses, short of the first that has no VaR."""
    sizes, days = spans[:, 1] - spans[:, 0], len(spans)
    grid, raw, arranged, var = np.empty((4, days, _POINTS))
    proper, paths = np.empty((days, _POINTS), dtype=bool), np.empty((days, sizes.max() + 1))
    curves = Curves(grid, raw, arranged, var, proper, np.empty((days, 2)), np.empty(days), sizes, paths)
    widths = level_factor(tail, weighted), math.nan if bandwidth is None else float(bandwidth)
    count = _fill_curves(losses, ranked(losses), spans, np.array([tail]), weighted, rearranged, *widths, curves)
    return head(curves, count)


@kernel
def _fill_curves(
    losses: Floats,
    order: Ints,
    spans: Ints,
    tails: Floats,
    weighted: bool,
    rearranged: bool,
    factor: float,
    bandwidth: float,
    curves: Curves,
) -> int:
    quantiles = np.empty((_POINTS, 1))
    for row in range(curves.sizes.size):
        start, end = spans[row, 0], spans[row, 1]
        window, grid, proper, var = losses[start:end], curves.grid[row], curves.proper[row], curves.var[row]
        unit, static = deviation(window), static_var(window, tails[0])
        if not has_var(unit, static):
            return row
        ascending, regressor, descending = _in_order(losses, order, start, end)
        first, last = _fill_grid(ascending, unit, grid)
        widths = choose_bandwidths(unit, quantile(ascending, 0.5), ascending.size, factor, bandwidth)
        on_grid = widths_at(widths, grid)
        fill_quantiles(regressor, descending, grid, on_grid, widths.loss, tails, weighted, quantiles, proper)
        raw, arranged = curves.raw[row], curves.rearranged[row]
        for i in range(_POINTS):
            raw[i] = arranged[i] = quantiles[i, 0]
        rearrange(arranged, first, last)
        for i in range(_POINTS):
            var[i] = max(arranged[i] if rearranged else raw[i], FLOOR_SHARE * static)
        curves.bandwidths[row, 0], curves.bandwidths[row, 1] = widths.regressor, widths.loss
        curves.static_var[row] = static
        _fill_path(grid, var, window, curves.paths[row])
    return curves.sizes.size


@kernel
def _in_order(losses: Floats, order: Ints, start: int, end: int) -> tuple[Floats, Floats, Floats]:
    """Return a window's yesterdays ascending; then its yesterdays and todays, by today's loss descending."""
    yesterdays, todays = ranked_within(order, start, end - 1), ranked_within(order, start + 1, end)
    ascending, regressor, descending = np.empty(todays.size), np.empty(todays.size), np.empty(todays.size)
    for i in range(todays.size):
        today = todays[todays.size - 1 - i]
        ascending[i], regressor[i], descending[i] = losses[yesterdays[i]], losses[today - 1], losses[today]
    return ascending, regressor, descending


@kernel
def _fill_grid(ascending: Floats, unit: float, grid: Floats) -> tuple[int, int]:
    """Return the first and the last point of the part where the data are dense."""
    low, high = quantile(ascending, _LEFT_OUT), quantile(ascending, 1 - _LEFT_OUT)
    if high - low < 1e-6 * unit:
        # Nearly all the days tie, and a grid needs some width.
        low, high = low - 1e-6 * unit, high + 1e-6 * unit
    dense_from, dense_to, first, last = quantile(ascending, _SPARSE), quantile(ascending, 1 - _SPARSE), 0, 0
    for i in range(grid.size):
        grid[i] = low + (high - low) * (i / (grid.size - 1))
        first, last = first + (grid[i] < dense_from), last + (grid[i] < dense_to)
    return max(first - 1, 0), min(last, grid.size - 1)


@kernel
def rearrange(curve: Floats, first: int, last: int) -> None:
    """Sort a curve in place, so that it falls to its minimum, and rises after it.

    The minimum is sought from `first` to `last`, where the data are dense, and anything lower is raised to it: a dip
    that a few days make at one end would otherwise turn the valley into a slope, and shift the whole curve.
    """
    lowest = first
    for i in range(first, last + 1):
        lowest = i if curve[i] < curve[lowest] else lowest
    for i in range(curve.size):
        value, place, falling = max(curve[i], curve[lowest]), i, i < lowest
        while place > (0 if falling else lowest) and (curve[place - 1] < value) == falling:
            curve[place], place = curve[place - 1], place - 1
        curve[place] = value


@gil_kernel
def _fill_tomorrows(
    grids: Floats, var: Floats, proper: Bools, static: Floats, rows: Ints, losses: Floats, paths: Floats, marks: Bools
) -> None:
    for i in range(rows.size):
        row = rows[i]
        _fill_path(grids[row], var[row], losses[i : i + 1], paths[i])
        marks[0, i], marks[1, i], marks[2, i] = _marks(grids[row], var[row], proper[row], static[row], losses[i])


@gil_kernel
def _marks(grid: Floats, var: Floats, proper: Bools, static: float, loss: float) -> tuple[bool, bool, bool]:
    low, high, last = grid[0], grid[-1], grid.size - 1
    place = (min(max(loss, low), high) - low) / (high - low) * last
    left, right = min(math.floor(place), last), min(math.ceil(place), last)
    is_floored = min(var[left], var[right]) <= FLOOR_SHARE * static
    return not low <= loss <= high, not (proper[left] and proper[right]), is_floored


@gil_kernel
def _fill_path(grid: Floats, var: Floats, losses: Floats, path: Floats) -> None:
    """Interpolate on the even grid, holding the curve level beyond its ends."""
    last = grid.size - 1
    path[0] = np.nan
    for day in range(losses.size):
        place = min(max((losses[day] - grid[0]) / (grid[last] - grid[0]), 0.0), 1.0) * last
        left = min(int(place), last - 1)
        path[day + 1] = var[left] + (place - left) * (var[left + 1] - var[left])
