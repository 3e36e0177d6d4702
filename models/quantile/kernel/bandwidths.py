"""The widths of the two kernels: h1 in yesterday's loss, and h2 in today's."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import gil_kernel
from ...numerics.elementary import finite

_NORMAL = NormalDist()


class Bandwidths(NamedTuple):
    """h1 at the `centre` of the regressor, which grows by √(1 + (distance·widening)²) away from it; and h2."""

    regressor: float
    loss: float
    centre: float
    widening: float


def level_factor(tail: float, weighted: bool) -> float:
    """Return Yu and Jones's (1998) factor for h1 at a level."""
    factor = math.pow(tail * (1 - tail) / _NORMAL.pdf(_NORMAL.inv_cdf(tail)) ** 2, 0.2)
    # Weights that cannot be negative cannot cancel the bias of a wide kernel, so WDKLL takes a narrower one.
    return factor / 2 if weighted else factor


@gil_kernel
def choose_bandwidths(unit: float, centre: float, days: int, factor: float, given: float) -> Bandwidths:
    """Apply the normal reference rule to a window's standard deviation and median.

    An h1 that is given, and not NaN, holds everywhere.
    """
    reference = 1.06 * unit * math.pow(days, -0.2)
    if finite(given):
        return Bandwidths(given, min(reference / 4, given / 2), centre, 0.0)
    return Bandwidths(reference * factor, reference / 4, centre, 1 / unit)


@gil_kernel
def widths_at(bandwidths: Bandwidths, values: Floats) -> Floats:
    widths = np.empty(values.size)
    for i in range(values.size):
        widths[i] = bandwidths.regressor * math.hypot(1.0, (values[i] - bandwidths.centre) * bandwidths.widening)
    return widths
