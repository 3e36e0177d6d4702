"""How the probability of a joint loss depends on the weights."""

from itertools import product

import numpy as np

from ..arrays import Floats
from .joint import JointEstimate, estimate, in_batches
from .margins import Margins

GRID_SERIES = 3
TILTS = np.linspace(0, 1, 11)
_GRID_STEPS = 20
_SEARCH_ROUNDS = 12


def grid(series: int) -> Floats:
    """Return all weights in steps of 5 %, for up to GRID_SERIES series."""
    heads = [head for head in product(range(_GRID_STEPS + 1), repeat=series - 1) if sum(head) <= _GRID_STEPS]
    return np.array([(*head, _GRID_STEPS - sum(head)) for head in heads], dtype=np.float64) / _GRID_STEPS


def tilts(weights: Floats, shares: Floats = TILTS) -> Floats:
    """Give each series in turn each of the shares, with the others in their old proportions (or equal, if all 0)."""
    rows = []
    for alone in np.eye(weights.size):
        others = weights * (1 - alone) if weights @ (1 - alone) > 0 else 1 - alone
        rows.append(np.outer(shares, alone) + np.outer(1 - shares, others / others.sum()))
    return np.concatenate(rows)


def over_weights(maxima: Floats, margins: Margins, candidates: Floats, loss: float) -> JointEstimate:
    """Estimate p for each row of weights."""
    parts = [estimate(maxima, margins, batch, loss) for batch in in_batches(candidates, maxima)]
    return JointEstimate(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def safest(maxima: Floats, margins: Margins, weights: Floats, loss: float) -> Floats:
    """Return the weights with the least p: on the grid, or for more series by tilting the given ones while it helps."""

    def best(candidates: Floats) -> Floats:
        # The first of equals wins, so the weights move only for a gain.
        return np.asarray(candidates[over_weights(maxima, margins, candidates, loss).probability.argmin()])

    if weights.size <= GRID_SERIES:
        return best(np.vstack([weights, grid(weights.size)]))
    for _ in range(_SEARCH_ROUNDS):
        before, weights = weights, best(np.vstack([weights, tilts(weights, np.array([0, 0.1, 0.25, 0.5, 1]))]))
        if np.array_equal(before, weights):
            break
    return weights
