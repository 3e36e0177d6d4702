"""Halts, holes, bad ticks and splits: finding them, and the series that models see in their place.

Each defect is judged once, on the rows up to the one where it becomes `known`, so no later price can change an earlier
forecast. Stored prices are never touched.
"""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..calendar import rows_after_holes
from ..window import Window
from .splits import POSSIBLE_SPLIT, SPLIT_REPAIRED, days_in_question, recent_deviation, repair_declared, repair_splits

HALT_SKIPPED = flags.note("halt_skipped")
TICK_REPAIRED = flags.note("tick_repaired")
HALTED = flags.warning(
    "halted", "the price has stopped moving, so this is the last traded day's forecast, and a reopening may be worse"
)
HOLE_SKIPPED = flags.note("hole_skipped")
AFTER_HOLE = flags.warning("after_hole", "prices are missing up to this day, so this is the forecast from before them")
NOT_DAILY = flags.warning(
    "not_daily", "the rows are weeks or months apart, so the horizon counts such periods, and not days"
)
TOO_FEW_TRADED = flags.warning("too_few_traded_days", "without its halts the series is too short for {model}")

# A smaller return is what arithmetic leaves of no move, as when a price is rescaled or holdings are summed.
_NO_MOVE = 1e-11

# A run of zeros is a halt once the series' own share of zeros gives it this probability, and never under a week.
_HALT_PROBABILITY = 1e-9
_LEAST_HALT = 5
# The share is the larger of those in a long and a short sample, since a share can sink to a penny.
_LONG_SAMPLE, _SHORT_SAMPLE = 500, 60
# An earlier halt counts as this many zeros at most: enough for monthly prices to be ordinary, and no more.
_COUNTED_ZEROS = 20
# A penny share rests far longer than its share of zeros implies. Where so many runs fill most of the long sample, a
# halt must be this many times the longest.
_HABIT, _BEYOND_HABIT = 2, 4

# A tick's two moves are each this many recent deviations; more if the wrong price stood for several days.
_TICK_SIZE, _LASTING_TICK_SIZE = 7.0, 15.0
_LONGEST_TICK = 5
_LEAST_ROWS = 30
_GAPS = np.arange(1, _LONGEST_TICK + 1)
_SIZES_BY_GAP = np.where(_GAPS == 1, _TICK_SIZE, _LASTING_TICK_SIZE)
_FLAGS = {
    "halt": HALT_SKIPPED,
    "hole": HOLE_SKIPPED,
    "tick": TICK_REPAIRED,
    "split": SPLIT_REPAIRED,
    "possible split": POSSIBLE_SPLIT,
}


class Defect(NamedTuple):
    """Rows `first` to `last` are a halt, a hole, a tick's two moves, or a split. Origins from `known` on see it."""

    kind: Literal["halt", "hole", "tick", "split", "possible split"]
    first: int
    last: int
    known: int


@dataclass(frozen=True)
class Cleaned:
    """The `rows` of a series that were traded, and their `returns` repaired, as seen from its end."""

    rows: Ints
    returns: Floats
    defects: tuple[Defect, ...]

    def window(self, series: Window) -> Window:
        """Return the traded days of the series that was cleaned, with all that is known of them."""
        if series.size > self.rows.size:
            unbroken = self.rows.size and self.rows.item(-1) < self.rows.size
            series = series[: self.rows.size] if unbroken else series[self.rows]
        repairs = [defect for defect in self.defects if defect.kind in ("tick", "split")]
        if repairs and "ranges" in series.inputs:
            series = series.with_inputs(ranges=series.inputs["ranges"].copy())
            for repair in repairs:
                # These ranges hold the wrong price, or are measured from it.
                series.inputs["ranges"][slice(*self.rows.searchsorted([repair.first, repair.last + 1]))] = np.nan
        return replace(series, returns=self.returns)

    def repaired(self, row: int) -> float:
        """Return what models see in a traded row of the series."""
        return self.returns.item(self.rows.searchsorted(row))

    def splits(self, returns: Floats) -> dict[int, float]:
        """Return the ratio of each split that is taken out of the returns that were cleaned, by its row."""
        rows = (defect.first for defect in self.defects if defect.kind == "split")
        return {row: math.exp((self.repaired(row) - returns[row]) / 100) for row in rows}

    def positions(self, origins: Ints) -> Ints:
        """Return where each origin's last traded day is in `rows`; −1 if there is none."""
        return np.searchsorted(self.rows, origins, side="right") - 1

    def marks(self, first_rows: Ints, origins: Ints) -> dict[str, Bools]:
        """Flag the origins whose windows, which start at these rows of the series, hold a defect."""
        marks = {flag: np.zeros(origins.size, dtype=bool) for flag in (*_FLAGS.values(), HALTED, AFTER_HOLE)}
        earliest = first_rows.min()
        for kind, first, last, known in (defect for defect in self.defects if defect.last + 1 >= earliest):
            # A flat start ends just before the first window.
            seen = (origins >= known) & (first_rows <= last + (first == 0))
            if kind == "possible split":
                seen &= origins - first < days_in_question(self.repaired(first))
            marks[_FLAGS[kind]] |= seen
            if kind in ("halt", "hole"):
                marks[HALTED if kind == "halt" else AFTER_HOLE] |= (origins >= known) & (origins <= last)
        return marks


def clean(returns: Floats, series: Window | None = None, skip_holes: bool = False) -> Cleaned:
    """Leave out halts, share what a tick's two moves add up to equally between them, and take out splits.

    `series` has the ranges and the declared splits of these rows, and perhaps of later ones. `skip_holes` also leaves
    out each return across a hole, which books and portfolios need for their values.
    """
    series = series or Window(returns)
    rows, repaired = np.arange(returns.size), np.where(np.abs(returns) < _NO_MOVE, 0.0, returns)
    halts = list(_halts(repaired))
    after = rows_after_holes(series.days[: returns.size]).tolist() if skip_holes and series.days.size else []
    # A declared split keeps its row, from which its ratio is read.
    holes = [Defect("hole", row, row, row) for row in after if not series.input("splits")[row : row + 1].sum() > 0]
    repaired[[hole.first for hole in holes]] = 0.0
    skipped = halts + holes
    declared = list(repair_declared(repaired, series.input("splits")))
    ticks = list(_repair_ticks(repaired))
    explained = {row for tick in ticks for row in (tick.first, tick.last)}
    splits = [
        Defect("possible split", row, row, row) if known is None else Defect("split", row, row, known)
        for row, known in (*declared, *repair_splits(repaired, series, explained))
    ]
    if skipped:
        traded = np.ones(returns.size, dtype=bool)
        for defect in skipped:
            traded[defect.first : defect.last + 1] = False
        rows, repaired = rows[traded], repaired[traded]
    return Cleaned(rows, repaired, tuple(sorted([*skipped, *ticks, *splits], key=lambda defect: defect.first)))


def views(
    returns: Floats, origins: Ints, whole: Cleaned | None = None, series: Window | None = None
) -> Iterator[tuple[Bools, Cleaned]]:
    """Group ascending origins by the cleaned series that they see, each up to its own row.

    That is one series for nearly all. An origin inside a defect that is not yet known sees those rows as they are.
    `whole` is all of the returns cleaned, if that is at hand, and `series` is as for `clean`.
    """
    left = np.ones(origins.size, dtype=bool)
    while np.count_nonzero(left):
        size, chosen, earliest = origins[left].item(-1) + 1, left.copy(), origins.item(0)
        cleaned = whole if whole and size == returns.size else clean(returns[:size], series, skip_holes=True)
        for defect in cleaned.defects:
            if defect.known > earliest:
                chosen &= (origins < defect.first) | (origins >= defect.known)
        yield chosen, cleaned
        left ^= chosen


def _halts(returns: Floats) -> Iterator[Defect]:
    zero = returns == 0
    if np.count_nonzero(zero) < _LEAST_HALT:
        return
    runs = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    counted, traded = np.ones(zero.size, dtype=bool), np.ones(zero.size, dtype=bool)
    runs = runs[runs[:, 1] - runs[:, 0] >= _LEAST_HALT]
    for first, end in runs.tolist():
        samples = zero[:first][counted[:first]][-_LONG_SAMPLE:], zero[:first][traded[:first]][-_SHORT_SAMPLE:]
        # With nothing to go by, the share is a tenth.
        share = max((sample.sum() + 1) / (sample.size + 10) for sample in samples)
        length = max(math.ceil(math.log(_HALT_PROBABILITY) / math.log(share)), _LEAST_HALT)
        earlier = np.diff(runs[(runs[:, 1] < first) & (runs[:, 1] > first - _LONG_SAMPLE)])
        if earlier.size >= _HABIT and 2 * earlier.sum() > min(first, _LONG_SAMPLE):
            length = max(length, _BEYOND_HABIT * int(earlier.max()))
        if end - first >= length:
            traded[first:end] = counted[first + _COUNTED_ZEROS : end] = False
            yield Defect("halt", first, end - 1, first + length - 1)


def _repair_ticks(returns: Floats) -> Iterator[Defect]:
    """Repair in place, oldest first, so that one tick does not hide the next. Zeros say nothing of a move's size."""
    moved = (returns != 0).nonzero()[0]
    moves = returns[moved]
    if moves.size < _LEAST_ROWS:
        return
    done = -1
    for i, j in _reversals(moves, moved):
        if i > done and _is_tick(moves, i, j):
            half = (moves[i] + moves[j]) / 2
            moves[[i, j]] = returns[moved[[i, j]]] = 0.0 if abs(half) < _NO_MOVE else half
            done = j
            yield Defect("tick", int(moved[i]), int(moved[j]), int(moved[max(j, _LEAST_ROWS - 1)]))


def _reversals(moves: Floats, rows: Ints) -> list[tuple[int, int]]:
    """List the pairs of nearby moves that roughly cancel and stand out from those before, by the later one."""
    sizes = np.abs(moves)
    usual = _usual_sizes(sizes)
    first = (sizes > _TICK_SIZE * usual).nonzero()[0][:, None]
    second = np.minimum(first + _GAPS, moves.size - 1)
    smaller = np.minimum(sizes[first], sizes[second])
    cancel = np.abs(moves[first] + moves[second]) <= 0.35 * smaller
    large = smaller > _SIZES_BY_GAP * usual[first]
    near = (rows[second] - rows[first] <= _LONGEST_TICK) & (second - first == _GAPS)
    pairs = [(first.item(i), second.item(i, gap)) for i, gap in np.argwhere(cancel & large & near).tolist()]
    return sorted(pairs, key=lambda pair: (pair[1], -pair[0]))


def _usual_sizes(sizes: Floats) -> Floats:
    """The calmest of five recent stretches is a floor under the deviation, and an earlier tick cannot raise it."""
    twos = sizes[:-1] + sizes[1:]
    sixes = twos[:-4] + twos[2:-2] + twos[4:]
    usual = np.full(sizes.size, statistics.median(sizes[:_LEAST_ROWS].tolist()))
    stretches = (sixes[first : first + sizes.size - _LEAST_ROWS] for first in range(0, _LEAST_ROWS, 6))
    usual[_LEAST_ROWS:] = reduce(np.minimum, stretches) / 6
    return usual


def _is_tick(moves: Floats, i: int, j: int) -> bool:
    """Tell a tick from a crash and its rebound, which come in a market that is already wild and do not quite cancel."""
    if i < _LEAST_ROWS:
        deviation = 2 * float(np.median(np.abs(moves[: max(j + 1, _LEAST_ROWS)])))
    else:
        deviation = recent_deviation(moves[:i])
    size = min(abs(moves[i]), abs(moves[j]))
    return bool(
        size > _SIZES_BY_GAP[j - i - 1] * deviation
        and abs(moves[i] + moves[j]) <= 6 * deviation + 0.02 * size
        and np.all(np.abs(moves[i + 1 : j]) < 4 * deviation)
    )
