"""The VaR as a curve in yesterday's loss, and the bandwidths with which it is drawn."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ... import flags
from ...arrays import Bools, Floats
from ...numerics.compiled import brief
from ...tails.empirical import quantile
from ..base import FLOOR_SHARE, FLOORED
from ..pinball import measure
from .quantiles import conditional_quantiles

OUTSIDE_SUPPORT = flags.note("outside_support")
LOCAL_CONSTANT = flags.note("local_constant")
_GRID = np.linspace(0.0, 1.0, 41)
_LEFT_OUT = 0.005
_SPARSE = 0.05
_NORMAL = NormalDist()


class Bandwidths(NamedTuple):
    """h1 at the `centre` of the regressor, which grows by √(1 + (distance·widening)²) away from it; and h2."""

    regressor: float
    loss: float
    centre: float
    widening: float

    def at(self, values: Floats) -> Floats:
        return self.regressor * np.hypot(1.0, (values - self.centre) * self.widening)


def choose_bandwidths(
    unit: float, centre: float, days: int, tail: float, weighted: bool, given: float | None = None
) -> Bandwidths:
    """Apply the normal reference rule, with Yu and Jones's (1998) factor for the level. A given h1 holds everywhere.

    `unit` and `centre` are the window's standard deviation and median.
    """
    reference = 1.06 * unit * math.pow(days, -0.2)
    if given is not None:
        return Bandwidths(given, min(reference / 4, given / 2), centre, 0.0)
    for_level = math.pow(tail * (1 - tail) / _NORMAL.pdf(_NORMAL.inv_cdf(tail)) ** 2, 0.2)
    # Weights that cannot be negative cannot cancel the bias of a wide kernel, so WDKLL takes a narrower one.
    return Bandwidths(reference * for_level * (0.5 if weighted else 1.0), reference / 4, centre, 1 / unit)


class VarCurve(NamedTuple):
    """The VaR on an even grid of yesterday's losses: raw, rearranged and as used. `proper`: its weights exist."""

    grid: Floats
    raw: Floats
    rearranged: Floats
    var: Floats
    proper: Bools
    bandwidths: Bandwidths
    weighted: bool
    static_var: float
    days: int

    def path(self, losses: Floats) -> Floats:
        """Return the VaR of each day but the first, which is NaN, and of the day after the last."""
        path = np.empty(losses.size + 1)
        _fill_path(self.grid, self.var, losses, path)
        return path

    def tomorrow(self, losses: Floats) -> tuple[float, dict[str, bool]]:
        loss, low, high = float(losses[-1]), float(self.grid[0]), float(self.grid[-1])
        place = (min(max(loss, low), high) - low) / (high - low) * (self.grid.size - 1)
        left, right = math.floor(place), math.ceil(place)
        return float(self.path(losses[-1:])[1]), {
            OUTSIDE_SUPPORT: not low <= loss <= high,
            LOCAL_CONSTANT: not (self.proper[left] and self.proper[right]),
            FLOORED: bool(min(self.var[left], self.var[right]) <= FLOOR_SHARE * self.static_var),
        }


def fit_curve(
    losses: Floats, tail: float, weighted: bool = False, rearranged: bool = True, bandwidth: float | None = None
) -> VarCurve:
    """Estimate the VaR over the central 99 % of yesterday's losses."""
    unit, static = measure(losses, tail)
    ascending = np.sort(losses[:-1])
    low, centre, high = (quantile(ascending, share) for share in (_LEFT_OUT, 0.5, 1 - _LEFT_OUT))
    if high - low < 1e-6 * unit:
        # Nearly all the days tie, and a grid needs some width.
        low, high = low - 1e-6 * unit, high + 1e-6 * unit
    grid = low + (high - low) * _GRID
    bandwidths = choose_bandwidths(unit, centre, ascending.size, tail, weighted, bandwidth)
    quantiles, proper = conditional_quantiles(
        losses[:-1], losses[1:], grid, bandwidths.at(grid), bandwidths.loss, np.array([tail]), weighted
    )
    raw = quantiles[:, 0]
    first, last = grid.searchsorted([quantile(ascending, _SPARSE), quantile(ascending, 1 - _SPARSE)]).tolist()
    arranged = rearrange(raw, slice(max(first - 1, 0), last + 1))
    var = np.maximum(arranged if rearranged else raw, FLOOR_SHARE * static)
    return VarCurve(grid, raw, arranged, var, proper, bandwidths, weighted, static, losses.size)


def rearrange(curve: Floats, dense: slice) -> Floats:
    """Sort a curve so that it falls to its minimum, and rises after it.

    The minimum is sought where the data are `dense`, and anything lower is raised to it: a dip that a few days make
    at one end would otherwise turn the valley into a slope, and shift the whole curve.

    >>> rearrange(np.array([2.0, 3.0, 1.0, 5.0, 4.0, 0.5]), slice(1, 4)).tolist()
    [3.0, 2.0, 1.0, 1.0, 4.0, 5.0]
    """
    lowest = dense.start + int(curve[dense].argmin())
    arranged: Floats = np.maximum(curve, curve[lowest])
    arranged[:lowest][::-1].sort()
    arranged[lowest:].sort()
    return arranged


@brief
def _fill_path(grid: Floats, var: Floats, losses: Floats, path: Floats) -> None:
    """Interpolate on the even grid, holding the curve level beyond its ends."""
    last = grid.size - 1
    path[0] = np.nan
    for day in range(losses.size):
        place = min(max((losses[day] - grid[0]) / (grid[last] - grid[0]), 0.0), 1.0) * last
        left = min(int(place), last - 1)
        path[day + 1] = var[left] + (place - left) * (var[left + 1] - var[left])
