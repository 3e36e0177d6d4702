"""VaR, ES and the standard deviation of a sample."""

import math

import numpy as np

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..interface import Risk
from ..numerics.compiled import gil_kernel, kernel
from .selection import sorted_rows


@gil_kernel
def quantile(ascending: Floats, probability: float) -> float:
    """Interpolate linearly between order statistics, as numpy.quantile does by default."""
    position = probability * (ascending.size - 1)
    below = min(int(position), ascending.size - 1)
    above = min(below + 1, ascending.size - 1)
    return float(ascending[below] + (position - below) * (ascending[above] - ascending[below]))


@kernel
def tail_mean(ascending: Floats, probability: float) -> float:
    """Return the mean of the sample's worst share, 1 − probability, counting a part of the value that straddles it."""
    mass = (1.0 - probability) * ascending.size
    whole = min(int(mass), ascending.size - 1)
    if whole == 0:
        return float(ascending[-1])
    total = (mass - whole) * ascending[ascending.size - 1 - whole]
    for i in range(ascending.size - whole, ascending.size):
        total += ascending[i]
    return float(total / mass)


@gil_kernel
def _var_and_es(ascending: Floats, levels: Floats) -> tuple[Floats, Floats]:
    var, es = np.empty(levels.size), np.empty(levels.size)
    for i in range(levels.size):
        var[i], es[i] = quantile(ascending, levels[i]), tail_mean(ascending, levels[i])
    return var, es


def empirical_risk(ascending: Floats, levels: Floats) -> Risk:
    """Return VaR and ES of sorted losses. A level with less than one observation beyond it is flagged."""
    return Risk(*_var_and_es(ascending, levels), _beyond_sample(ascending.size, levels))


def empirical_risks(samples: Floats, sizes: Ints, levels: Floats) -> Risk:
    """Return `empirical_risk` of the first `sizes` losses of each row, which may be in any order."""
    pairs = zip(sorted_rows(samples, sizes), sizes.tolist(), strict=True)
    var, es = zip(*(_var_and_es(ascending[:size], levels) for ascending, size in pairs), strict=True)
    return Risk(np.array(var), np.array(es), _beyond_sample(sizes[:, None], levels))


def _beyond_sample(size: int | Ints, levels: Floats) -> dict[str, Bools]:
    return {flags.BEYOND_SAMPLE: (1 - levels) * size < 1 - 1e-9}


@gil_kernel
def deviation(sample: Floats) -> float:
    total = squares = 0.0
    for i in range(sample.size):
        total += sample[i]
    for i in range(sample.size):
        squares += (sample[i] - total / sample.size) ** 2
    return math.sqrt(squares / sample.size)
