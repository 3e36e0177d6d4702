"""VaR and ES of simulated losses that are not equally likely."""

from typing import NamedTuple

import numpy as np

from .. import flags
from ..arrays import Floats
from ..interface import Risk


class WeightedLosses(NamedTuple):
    """Losses from importance sampling, the probability that each stands for, and an estimate of their mean."""

    losses: Floats
    weights: Floats
    mean: float

    def risk(self, levels: Floats) -> Risk:
        """Count the probability from the worst loss down, since the weights of the gains are the noisy ones."""
        order = np.argsort(-self.losses)
        losses, weights = self.losses[order], self.weights[order]
        beyond, tail = np.cumsum(weights), 1 - levels
        var = np.interp(tail, beyond - weights / 2, losses)
        es = np.interp(tail, np.append(0.0, beyond), np.append(0.0, np.cumsum(weights * losses))) / tail
        return Risk(var, es, {flags.BEYOND_SAMPLE: tail < beyond[0]})
