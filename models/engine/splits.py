"""Splits for which the prices were not adjusted: telling them from crashes, and the return without them.

A move is in question if it is huge and near a usual ratio. It is taken out only if the user says so, or the data bear
it out. Otherwise it counts as real, which errs on the side of a higher VaR, and the user is asked.
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from .. import flags
from ..arrays import Floats
from ..window import Window

SPLIT_REPAIRED = flags.note("split_repaired")
POSSIBLE_SPLIT = flags.warning(
    "possible_split", "a move that may be a split counts as real; say which it is in the series' `splits`"
)

_WHOLE = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000)
# New shares for each old one. A rare ratio is asked about, and never taken out unasked.
_RATIOS = np.array([5 / 4, 4 / 3, 3 / 2, *_WHOLE, *(1 / ratio for ratio in _WHOLE)])
_RARE_RATIOS = np.array([5 / 3, 5 / 2, 7 / 2, 9, 4 / 5, 3 / 4, 2 / 3, 3 / 5, 2 / 5, 2 / 7, 1 / 9])
# In percent, as log returns: most of a 5-for-4 split, and of a 2-for-1.
LEAST_MOVE, _HALVING = 18.0, 60.0
_LEAST_MOVES, _YEAR = 20, 250
_RECENT_WEIGHTS = 0.85 ** np.arange(30)[::-1]
# In recent deviations: the size of a move that is in question; that an ordinary range bears out; that calm days do;
# and that needs nothing more.
_QUESTIONED, _LARGE, _HUGE, _UNHEARD_OF = 8.5, 15.0, 25.0, 50.0
# A move that is not large, and is under this many times that of the day before, is the next day of a crash.
_TIMES_DAY_BEFORE = 5.0
# What the ratio may leave over, in recent deviations, for a question and for a repair.
_NEAR, _CLOSE = 3.0, 2.0
# The days after a crash are wild, and those after a takeover bid are still. In recent deviations.
_DAYS_AFTER, _STILL, _WILD = 5, 0.3, 2.0
# The day's range, in multiples of its recent median: up to the first it is ordinary, and from the second it is wild.
_ORDINARY_RANGE, _WILD_RANGE = 1.5, 3.0


class Split(NamedTuple):
    """The return in this `row` looks like a split. Origins from `known` on see it taken out; none if that is None."""

    row: int
    known: int | None


def recent_deviation(moves: Floats) -> float:
    """Return the deviation of the last weeks' moves, or that of the last year if it is larger."""
    year, recent = moves[-_YEAR:], moves[-_RECENT_WEIGHTS.size :]
    weights = _RECENT_WEIGHTS[-recent.size :]
    return max(math.sqrt((recent**2 * weights).sum() / weights.sum()), 1.25 * float(np.abs(year).sum()) / year.size)


def nearest_ratio(move: float) -> float:
    """Return the ratio that best explains a log return in percent."""
    ratios = np.append(_RATIOS, _RARE_RATIOS)
    return float(ratios[np.argmin(np.abs(move + 100 * np.log(ratios)))])


def describe_ratio(ratio: float) -> str:
    """Name a split.

    >>> [describe_ratio(ratio) for ratio in (1.5, 4 / 3, 10, 0.125)]
    ['3-for-2', '4-for-3', '10-for-1', '1-for-8']
    """
    old = next((old for old in range(1, 1001) if math.isclose(ratio * old, round(ratio * old), rel_tol=1e-4)), 1)
    return f"{round(ratio * old, 2):g}-for-{old}"


def days_in_question(move: float) -> float:
    """Return for how many days an open question is put. After a year only a halving still shapes the tail."""
    return math.inf if abs(move) > _HALVING else _YEAR


def repair_declared(returns: Floats, answers: Floats) -> Iterator[Split]:
    """Take out, in place, the splits that the user has declared, unless the prices have since been adjusted."""
    for row in np.flatnonzero(answers[: returns.size] > 0).tolist():
        if abs(rest := returns[row] + 100 * math.log(answers[row])) < abs(returns[row]):
            returns[row] = rest
            yield Split(row, row)


def repair_splits(returns: Floats, series: Window, ticks: Collection[int]) -> Iterator[Split]:
    """Yield the moves in question, oldest first, and take out in place those that the data bear out.

    `series` has what else is known of the days. The rows of `ticks` are explained already.
    """
    ranges, answers = series.input("ranges"), series.input("splits")
    for row in np.flatnonzero(np.abs(returns) > LEAST_MOVE).tolist():
        before = returns[:row][returns[:row] != 0]
        if row in ticks or before.size < _LEAST_MOVES or (answers.size and not math.isnan(answers[row])):
            continue
        # What trades on every day of the week is no share.
        if series.days.size and series.days[row] - series.days[row - 7] == np.timedelta64(7, "D"):
            continue
        move, deviation, ratio = returns.item(row), recent_deviation(before), nearest_ratio(returns[row])
        rest = move + 100 * math.log(ratio)
        size, miss = abs(move) / deviation, abs(rest) / deviation
        # The smaller the move, the better a ratio must fit it.
        is_near = miss <= min(_NEAR, size / 5) or (abs(move) > _HALVING and abs(rest) < abs(move) / 8)
        if size < _QUESTIONED or not is_near or abs(rest) > abs(move) / 3 or _traded_through(ranges, row, move):
            continue
        if size < _LARGE and abs(move) < _TIMES_DAY_BEFORE * abs(before[-1]):
            continue
        wait = None
        if miss <= _CLOSE and ratio in _RATIOS:
            after = returns[row + 1 : row + 1 + _DAYS_AFTER] / deviation
            wait = _days_to_tell(ratio, size, _relative_range(ranges, row), after)
        if wait is not None:
            returns[row] = rest
        yield Split(row, None if wait is None else row + wait)


def _days_to_tell(ratio: float, size: float, relative_range: float, after: Floats) -> int | None:
    """Return how many days later the data bear a split out, if they do."""
    if size >= _UNHEARD_OF and not 0.5 < ratio < 2:
        return 0
    # A bid lifts a price into a narrow range too, but such bad news leaves none.
    if size >= _LARGE and relative_range <= _ORDINARY_RANGE and ratio > 1:
        return 0
    # By closes alone, a fall of a fifth or a quarter is far more often a profit warning.
    if size < _HUGE or 1 < ratio < 1.5 or relative_range >= _WILD_RANGE or after.size < _DAYS_AFTER:
        return None
    return _DAYS_AFTER if _STILL < math.sqrt(np.mean(after**2)) < _WILD else None


def _traded_through(ranges: Floats, row: int, move: float) -> bool:
    """A split happens overnight, so a move that the day's range mostly covers is real."""
    return bool(ranges.size and ranges[row, 1] - ranges[row, 2] > abs(move) / 2)


def _relative_range(ranges: Floats, row: int) -> float:
    """Return the day's range over the median of those before; NaN if they are not known."""
    widths = np.diff(ranges[max(row - 60, 0) : row + 1, :0:-1]).ravel()
    before = widths[:-1][widths[:-1] > 0]
    return float(widths[-1] / np.median(before)) if before.size >= _LEAST_MOVES and widths[-1] > 0 else math.nan
