"""Which residuals the paths draw, so that a few thousand paths measure a tail as well as a hundred thousand plain ones.

Three sets of paths draw from the same residuals: one favours large ones of either sign, and two lean towards losses.
Each path is weighted by its chance under even draws over its chance under the mixture, a ratio that the first set keeps
under 3e. Within a set, the draws are the points of a randomly shifted Korobov lattice.
"""

import math
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints

# The size of a set is a prime, and the multiplier is a primitive root, chosen for even points in 10 dimensions.
_SET_PATHS, _MULTIPLIER = 2039, 1134
# How many standard deviations each of the two leaning sets moves the sum of the days' scores.
_LEANINGS = np.array([1.5, 2.3])
# A large gain counts too, since it raises the later days' σ. The cap keeps one outlier from taking all the draws.
_SIZE_SHARE, _CAP = 0.25, 5.0
# The first set favours a residual by its fourth power, so a path meets about one more large one.
_SIZE_CAP = 12.0


def draw_days(ascending: Floats, horizon: int, random: np.random.Generator) -> tuple[list[Ints], Floats]:
    """Return for each day the places in the sorted standardised losses that the paths draw, and the paths' weights."""
    scores = np.minimum(np.maximum(ascending, -1.0) + _SIZE_SHARE * np.abs(ascending), _CAP)
    sizes = np.minimum(ascending * ascending, _SIZE_CAP**2) ** 2
    favour = np.log1p(sizes / (horizon * sizes.mean()))
    tilts = _LEANINGS[:, None] / math.sqrt(horizon)
    cumulative = np.cumsum(np.exp(np.vstack([favour, tilts * scores])), axis=1)
    strata = (np.arange(_SET_PATHS) + random.random()) / _SET_PATHS
    tables = np.array([np.searchsorted(row[:-1], strata * row[-1]) for row in cumulative])
    shifts, twice = random.integers(_SET_PATHS, size=horizon), np.tile(tables, 2)
    days = [twice.take(points + shift, axis=1).ravel() for points, shift in zip(_lattice(horizon), shifts, strict=True)]
    leaned, favoured = (sum(each.take(day) for day in days) for each in (scores, favour))
    ratios = np.exp(np.vstack([favoured, tilts * leaned]) - horizon * np.log(cumulative[:, -1:] / scores.size))
    return days, 1 / (_SET_PATHS * ratios.sum(axis=0))


@lru_cache(maxsize=8)
def _lattice(horizon: int) -> Ints:
    return np.outer([pow(_MULTIPLIER, day, _SET_PATHS) for day in range(horizon)], np.arange(_SET_PATHS)) % _SET_PATHS
