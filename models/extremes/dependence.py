"""Whether series are extreme together, and how many of their maxima make the tail. Samples are (series, values)."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from .margins import fit_margins

_NEAR_ONE = np.geomspace(2 / 3, 3 / 2, 21)
_MOST_CANDIDATES = 60


class Pairs(NamedTuple):
    first: Ints
    second: Ints
    chi_bar: Floats
    error: Floats

    @property
    def rejected(self) -> Bools:
        """Where χ̄ is significantly under 1, so that the pair's largest losses seem not to come together."""
        return self.chi_bar + 1.96 * self.error < 1


def chi_bar(values: Floats, k: int) -> Pairs:
    """Estimate χ̄ for each pair (Poon, Rockinger and Tawn 2004): 1 if asymptotically dependent, 0 if independent.

    It is 2η − 1, where η is Hill's estimate from the k largest minima of the pair on the unit Fréchet scale.
    """
    size = values.shape[1]
    ranks = np.array([np.searchsorted(np.sort(row), row, side="right") for row in values])
    frechet = -1 / np.log(ranks / (size + 1))
    first, second = np.triu_indices(len(values), 1)
    eta = fit_margins(np.minimum(frechet[first], frechet[second]), k).hill
    return Pairs(first, second, 2 * eta - 1, 2 * eta / math.sqrt(k))


def scaling_ratio(values: Floats, k: int, stretches: Floats) -> Floats:
    """Return s·ν(sA)/ν(A) for each s, which is near 1 if k suits the sample (Stărică 1999).

    A holds the normalised points whose mean is above 1. So one k serves every loss and all weights.
    """
    radii = np.sort(fit_margins(values, k).normalised(values).mean(axis=0))
    beyond = radii.size - np.searchsorted(radii, np.append(stretches, 1), side="right")
    ratio: Floats = stretches * beyond[:-1] / max(beyond[-1], 1)
    return ratio


def candidate_ks(size: int) -> list[int]:
    """Return the k that are worth trying: from √n to n/3."""
    least = round(math.sqrt(size))
    return sorted({round(k) for k in np.linspace(least, max(size // 3, least), _MOST_CANDIDATES).tolist()})


def choose_k(values: Floats) -> int | None:
    """Return the k whose scaling ratio is closest to 1 near s = 1, or None if no k fits every series.

    A k at which some series' scale is not regular is taken only if every k has such a series.
    """
    scores = {}
    for k in candidate_ks(values.shape[1]):
        margins = fit_margins(values, k)
        if margins.fitted.all():
            scores[k] = (int((~margins.regular).sum()), np.abs(scaling_ratio(values, k, _NEAR_ONE) - 1).mean())
    return min(scores, key=scores.__getitem__, default=None)
