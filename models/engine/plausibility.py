"""The last guard: is a forecast anywhere near what its window supports?

There are two yardsticks that need no fit: the window's own quantile, and its recent scale times the quantile of a
fat-tailed distribution. A sound model can be far from one of them, as in a crash, but hardly from both.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..interface import Risk, Target, whole
from ..tails.empirical import empirical_risk

IMPLAUSIBLE = flags.warning(
    "implausible", "the forecast is far from both the window's own losses and its recent moves, so do not rely on it"
)
SCALE_CHANGED = flags.warning(
    "scale_changed", "recent moves are of quite another size than the forecast assumes, as after a change of units"
)
EXTREME_RETURN = flags.warning(
    "extreme_return", "the forecast is driven by a return that dwarfs all others, such as an unadjusted split"
)

_ABOVE, _BELOW, _OTHER_SCALE = 3.0, 4.0, 10.0
# In the window's robust deviations: a return beyond the first is extreme, and is held to the second for comparison.
_EXTREME, _CAP = 25.0, 8.0
_RECENT_DAYS = 60
# Nearer the median a quantile is too close to zero for ratios.
_LEAST_LEVEL = 0.9
# Further out a window holds too few losses to contradict a heavy tail, so a forecast may be twice as high again.
_FAR_LEVEL = 0.995
_ES_TO_VAR = 1.5


class _Recent(NamedTuple):
    """The last days of each window: their median, a deviation that follows the newest, and one that no few can move."""

    centre: Floats
    deviation: Floats
    robust: Floats


def implausibility(
    losses: Floats, spans: Ints, var: Floats, es: Floats, levels: Floats, days: Floats
) -> dict[str, Bools]:
    """Flag forecasts, indexed by window, horizon and level. `days` is how many each horizon's loss is summed over."""
    marks = {flag: np.zeros(var.shape, dtype=bool) for flag in (IMPLAUSIBLE, SCALE_CHANGED, EXTREME_RETURN)}
    root, judged = np.sqrt(days)[:, None], levels >= _LEAST_LEVEL
    multiple = root * stdtrit(4, levels) / math.sqrt(2)
    centre, deviation, robust = (column[:, None, None] for column in _recent(losses, spans))
    # The drift is taken out, and errors as large as it pass: it is all there is to a money-market fund.
    drift = centre * days[:, None]
    size, slack = np.fmax(var - drift, (es - drift) / _ES_TO_VAR), 2 * np.abs(drift)
    highest, lowest = (size - slack) / np.where(levels > _FAR_LEVEL, 2.0, 1.0), var - drift + slack
    smaller, larger = multiple * np.minimum(deviation, robust), multiple * np.maximum(deviation, robust)
    marks[SCALE_CHANGED] = judged & ((highest > _OTHER_SCALE * larger) | (_OTHER_SCALE * lowest < smaller))
    suspect = judged & ((highest > _ABOVE * smaller) | (_BELOW * lowest < multiple * deviation))
    for row in np.flatnonzero(suspect.any(axis=(1, 2))).tolist():
        window = losses[spans[row, 0] : spans[row, 1]] - centre[row].item()
        quantile, recent = root * _empirical_size(window, levels), multiple * deviation[row]
        floor = np.minimum(root * np.quantile(window, levels), recent)
        far = (highest[row] > _ABOVE * np.maximum(quantile, recent)) | (_BELOW * lowest[row] < floor)
        marks[IMPLAUSIBLE][row] = judged & far
        usual = 1.5 * float(np.median(np.abs(window[window != 0]))) if window.any() else 0.0
        if np.abs(window).max() > _EXTREME * usual:
            held = np.clip(window, -_CAP * usual, _CAP * usual)
            calm = _recent(held, whole(held)).deviation
            support = np.maximum(root * _empirical_size(held, levels), multiple * calm)
            marks[EXTREME_RETURN][row] = judged & ~far & (highest[row] > _ABOVE * support)
    marks[SCALE_CHANGED] &= ~marks[IMPLAUSIBLE] & ~marks[EXTREME_RETURN]
    return marks


def next_day_marks(target: Target, window: Floats, risk: Risk, levels: Floats) -> dict[str, Bools]:
    """Flag one window's forecasts of the next day, by level."""
    var, es = risk.var[None, None], risk.es[None, None]
    marks = implausibility(target.losses(window), whole(window), var, es, levels, np.ones(1))
    return {flag: where[0, 0] for flag, where in marks.items()}


def _empirical_size(window: Floats, levels: Floats) -> Floats:
    risk = empirical_risk(np.sort(window), levels)
    return np.maximum(risk.var, risk.es / _ES_TO_VAR)


def _recent(losses: Floats, spans: Ints) -> _Recent:
    # A shorter window is gone through again from its end.
    days = losses[spans[:, 1:] - 1 - np.arange(_RECENT_DAYS) % (spans[:, 1:] - spans[:, :1])]
    centre = np.sort(days)[:, _RECENT_DAYS // 2]
    moves, weights = np.abs(days - centre[:, None]), 0.9 ** np.arange(_RECENT_DAYS)
    deviation = np.sqrt((moves**2 * weights).sum(axis=1) / weights.sum())
    # Four fifths of a fat-tailed distribution lie within about one deviation.
    return _Recent(centre, deviation, np.sort(moves)[:, 4 * _RECENT_DAYS // 5])
