"""The last guard: is a forecast anywhere near what its window supports?

There are two yardsticks that need no fit: the window's own quantile, and its recent scale times the quantile of a
fat-tailed distribution. A sound model can be far from one of them, as in a crash, but hardly from both.
"""

import math

import numpy as np

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..interface import Risk, Target, whole
from ..numerics.compiled import gil_kernel
from ..stillness import still_size
from ..tails.empirical import empirical_risk
from ..tails.selection import order_statistic, unsorted_quantile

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
_RECENT_DAYS, _YEAR, _STEPS = 60, 250, 9
_RECENT_WEIGHTS = 0.9 ** np.arange(_RECENT_DAYS) * (1 - 0.9) / (1 - 0.9**_RECENT_DAYS)
# Nearer the median a quantile is too close to zero for ratios.
_LEAST_LEVEL = 0.9
# Further out a window holds too few losses to contradict a heavy tail, so a forecast may be twice as high again.
_FAR_LEVEL = 0.995
_ES_TO_VAR = 1.5


def implausibility(
    losses: Floats, spans: Ints, var: Floats, es: Floats, levels: Floats, days: Floats
) -> dict[str, Bools]:
    """Flag forecasts, indexed by window, horizon and level. `days` is how many each horizon's loss is summed over.

    A flag that no forecast has may be left out.
    """
    changed, sizes, multiple = np.zeros(var.shape, dtype=bool), np.empty((2, *var.shape)), np.empty(var.shape[1:])
    suspect = _against_recent_moves(losses, spans, var, es, levels, days, multiple, sizes, changed).nonzero()[0]
    if not suspect.size:
        return {SCALE_CHANGED: changed}
    (implausible, extreme), root = np.zeros((2, *var.shape), dtype=bool), np.sqrt(days)[:, None]
    for row in suspect.tolist():
        window, (highest, lowest), judged = losses[slice(*spans[row])], sizes[:, row], levels >= _LEAST_LEVEL
        centre, deviation, _ = _recent(window)
        ascending, recent = np.sort(window) - centre, multiple * deviation
        own = empirical_risk(ascending, levels)
        floor = np.minimum(root * own.var, recent)
        far = (highest > _ABOVE * np.maximum(root * _size(own), recent)) | (_BELOW * lowest < floor)
        implausible[row], moves = judged & far, np.abs(ascending[np.abs(ascending) > max(still_size(window), 0)])
        usual = 1.5 * unsorted_quantile(moves, 0.5) if moves.size else 0.0
        if max(-ascending[0], ascending[-1]) > _EXTREME * usual:
            held = np.clip(window - centre, -_CAP * usual, _CAP * usual)
            support = np.maximum(root * _size(empirical_risk(np.sort(held), levels)), multiple * _recent(held)[1])
            extreme[row] = judged & ~far & (highest > _ABOVE * support)
        changed[row] &= ~implausible[row] & ~extreme[row]
    return {IMPLAUSIBLE: implausible, SCALE_CHANGED: changed, EXTREME_RETURN: extreme}


def next_day_marks(target: Target, window: Floats, risk: Risk, levels: Floats) -> dict[str, Bools]:
    """Flag one window's forecasts of the next day, by level."""
    var, es = np.array([risk.var, risk.es])[:, None, None]
    marks = implausibility(target.losses(window).copy(), whole(window), var, es, levels, np.ones(1))
    return {IMPLAUSIBLE: np.zeros(levels.size, dtype=bool)} | {flag: where[0, 0] for flag, where in marks.items()}


def _size(risk: Risk) -> Floats:
    return np.maximum(risk.var, risk.es / _ES_TO_VAR)


@gil_kernel
def _fat_tailed_quantile(level: float) -> float:
    """Return that of Student's t with four degrees of freedom and unit variance, which has a closed form."""
    root = math.sqrt(4 * level * (1 - level))
    return math.copysign(math.sqrt(2 * abs(math.cos(math.acos(min(root, 1.0)) / 3) / root - 1)), level - 0.5)


@gil_kernel
def _against_recent_moves(
    losses: Floats,
    spans: Ints,
    var: Floats,
    es: Floats,
    levels: Floats,
    days: Floats,
    multiple: Floats,
    sizes: Floats,
    changed: Bools,
) -> Bools:
    """Return the windows that need a closer look, and mark the forecasts that are on another scale.

    Write in `sizes` the highest and the lowest that each forecast can be taken for, and in `multiple` how many
    deviations a VaR would be.
    """
    for depth in range(days.size):
        for column in range(levels.size):
            multiple[depth, column] = math.sqrt(days[depth]) * _fat_tailed_quantile(levels[column])
    suspect = np.zeros(spans.shape[0], np.bool_)
    for row in range(suspect.size):
        window = losses[spans[row, 0] : spans[row, 1]]
        (centre, deviation, robust), step = _recent(window), _step(window)
        for depth in range(days.size):
            # The drift is taken out, and errors as large as it pass: it is all there is to a money-market fund.
            drift = centre * days[depth]
            for column in range(levels.size):
                at, times = (row, depth, column), multiple[depth, column]
                slack = 2.0 * abs(drift) + times * step
                by_var, by_es = var[at] - drift, (es[at] - drift) / _ES_TO_VAR
                size = by_es if by_es > by_var or math.isnan(by_var) else by_var
                highest, lowest = (
                    (size - slack) / (2.0 if levels[column] > _FAR_LEVEL else 1.0),
                    by_var + 2.0 * abs(drift) + step,
                )
                sizes[0, row, depth, column], sizes[1, row, depth, column] = highest, lowest
                if levels[column] >= _LEAST_LEVEL:
                    smaller, larger = times * min(deviation, robust), times * max(deviation, robust)
                    changed[at] = highest > _OTHER_SCALE * larger or _OTHER_SCALE * lowest < smaller
                    suspect[row] |= highest > _ABOVE * smaller or _BELOW * lowest < times * deviation
    return suspect


@gil_kernel
def _step(window: Floats) -> float:
    """Return the usual size of the last moves if the last days were mostly still, and else zero.

    Such days say little of the next move, so a forecast may be as large as if every day moved.
    """
    still, moving = max(still_size(window[-_YEAR:]), 0.0), 0
    for ago in range(min(window.size, _RECENT_DAYS)):
        moving += abs(window[window.size - 1 - ago]) > still
    if 2 * moving >= min(window.size, _RECENT_DAYS):
        return 0.0
    moves, count = np.empty(_STEPS), 0
    for ago in range(window.size):
        if count < _STEPS and abs(window[window.size - 1 - ago]) > still:
            moves[count] = abs(window[window.size - 1 - ago])
            count += 1
    return order_statistic(moves[:count], count // 2) if count else 0.0


@gil_kernel
def _recent(window: Floats) -> tuple[float, float, float]:
    """Return the last days' median, a deviation that follows the newest, and one that no few can move."""
    moves, squares = np.empty(_RECENT_DAYS), 0.0
    for ago in range(_RECENT_DAYS):
        # A shorter window is gone through again from its end.
        moves[ago] = window[window.size - 1 - ago % window.size]
    centre = order_statistic(moves, _RECENT_DAYS // 2)
    for ago in range(_RECENT_DAYS):
        moves[ago] = abs(moves[ago] - centre)
        squares += _RECENT_WEIGHTS[ago] * moves[ago] ** 2
    # Four fifths of a fat-tailed distribution lie within about one deviation.
    return centre, math.sqrt(squares), order_statistic(moves, 4 * _RECENT_DAYS // 5)
