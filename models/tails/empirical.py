"""VaR and ES of a sample."""

import numpy as np

from .. import flags
from ..arrays import Floats
from ..interface import Risk
from ..numerics.compiled import brief, kernel


@brief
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


@brief
def _var_and_es(ascending: Floats, levels: Floats) -> tuple[Floats, Floats]:
    var, es = np.empty(levels.size), np.empty(levels.size)
    for i in range(levels.size):
        var[i], es[i] = quantile(ascending, levels[i]), tail_mean(ascending, levels[i])
    return var, es


def empirical_risk(ascending: Floats, levels: Floats) -> Risk:
    """Return VaR and ES of sorted losses. A level with less than one observation beyond it is flagged."""
    return Risk(*_var_and_es(ascending, levels), {flags.BEYOND_SAMPLE: (1 - levels) * ascending.size < 1 - 1e-9})
