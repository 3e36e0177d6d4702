"""Series whose drift outweighs their scatter, such as a money-market fund."""

import numpy as np

from .. import flags
from ..arrays import Floats, Ints

DRIFT = flags.note("drift")
_DAYS, _RECENT_DAYS, _LEAST_MOVES = 250, 20, 30
# The same rise of a rounded price is a slightly smaller return each day, which should be no violation.
_SURE_SHARE = 0.99


def steady_loss(losses: Floats) -> float | None:
    """Return the daily loss that now accrues, below zero for a gain; None unless the series runs nearly all one way.

    The median keeps a Monday's three days of interest from being counted on every day, and the mean does as much for
    a rounded price. Whichever is worse for the position is taken.
    """
    year = losses[-_DAYS:]
    moves, ups = np.count_nonzero(year), np.count_nonzero(year > 0)
    if moves < _LEAST_MOVES:
        return None
    lopsided = 6 * min(ups, moves - ups) < moves
    # Under a random walk the net move is some 1.3/√moves of the distance travelled.
    if not lopsided and abs(year.sum()) < 7 / moves**0.5 * np.abs(year).sum():
        return None
    recent = losses[-_RECENT_DAYS:]
    # One bad day is no accrual, so the mean is held within the range of the other days.
    low, high = np.sort(recent)[[1, -2]]
    loss = max(float(np.median(recent)), float(np.clip(recent, low, high).mean()))
    return max(loss, _SURE_SHARE * loss)


def limit_gains(var: Floats, losses: Floats, origins: Ints) -> None:
    """Raise each one-day VaR (origins by levels) that counts on more than the least gain of the last few weeks.

    A fund's rate moves in steps, so after a cut the gains of the window are no longer to be had.
    """
    for row in set((var < 0).nonzero()[0].tolist()):
        recent = losses[max(origins[row] + 1 - _RECENT_DAYS, 0) : origins[row] + 1]
        gains = recent[recent <= 0]
        np.maximum(var[row], _SURE_SHARE * gains.max() if gains.size else 0.0, out=var[row])
