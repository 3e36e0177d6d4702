"""Order statistics with little sorting: parting a sample takes a tenth of the time, and windows can share a sort."""

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import gil_kernel, kernel

# So many values show about where a rank lies, and so many fewer of them are nearly sure to lie under it.
_PROBES, _MARGIN = 64, 6


@gil_kernel
def order_statistic(sample: Floats, rank: int) -> float:
    """Return the value that sorting would put at this place."""
    values, place = _selected(sample, rank)
    return float(values[place])


@gil_kernel
def unsorted_quantile(sample: Floats, probability: float) -> float:
    """Return what numpy.quantile does, for finite values."""
    position = probability * (sample.size - 1)
    rank = min(int(position), sample.size - 1)
    values, place = _selected(sample, rank)
    following = values[min(place + 1, values.size - 1)]
    for i in range(place + 2, values.size):
        following = min(following, values[i])
    return float(values[place] + (position - rank) * (following - values[place]))


@gil_kernel
def part_at(sample: Floats, threshold: float) -> tuple[Floats, Floats]:
    """Return the values up to the threshold, and the others' excesses over it, each in their order."""
    body, excesses, below = np.empty(sample.size), np.empty(sample.size), 0
    for i in range(sample.size):
        body[below], excesses[i - below] = sample[i], sample[i] - threshold
        below += sample[i] <= threshold
    return body[:below], excesses[: sample.size - below]


def sorted_rows(samples: Floats, sizes: Ints) -> Floats:
    """Sort the first `sizes` values of each row."""
    return np.sort(np.where(np.arange(samples.shape[1]) < sizes[:, None], samples, np.inf))


def ranked(values: Floats) -> Ints:
    """Return the rows in ascending order. Ties keep theirs, so the order within a window depends on it alone."""
    return np.argsort(values, kind="stable")


@kernel
def ranked_within(order: Ints, start: int, end: int) -> Ints:
    """Return those of the ranked rows that lie from `start` up to `end`."""
    kept, count = np.empty(end - start + 1, np.int64), 0
    for i in range(order.size):
        kept[count] = order[i]
        count += (start <= order[i]) & (order[i] < end)
    return kept[:count]


@kernel
def _selected(sample: Floats, rank: int) -> tuple[Floats, int]:
    """Return a copy of the larger values, and the place in it of the one of this rank, after which none is smaller."""
    # Most ranks that are asked for lie in the upper tail, and one pass drops most of what lies below.
    floor = -np.inf
    if sample.size >= 4 * _PROBES:
        probes = np.empty(_PROBES)
        for i in range(_PROBES):
            probes[i] = sample[i * (sample.size // _PROBES)]
        below = rank * _PROBES // sample.size - _MARGIN
        if below > 0:
            _select(probes, below)
            floor = probes[below]
    values = _not_under(sample, floor)
    if sample.size - values.size > rank:
        values = _not_under(sample, -np.inf)
    place = rank - (sample.size - values.size)
    _select(values, place)
    return values, place


@kernel
def _not_under(sample: Floats, floor: float) -> Floats:
    values, count = np.empty(sample.size), np.uint64(0)
    for i in range(sample.size):
        values[count] = sample[i]
        count += np.uint64(not sample[i] < floor)
    return values[:count]


@kernel
def _select(values: Floats, rank: int) -> None:
    """Move the value of this rank to its place, with none larger before it, and none smaller after it."""
    low, high = 0, values.size
    while high - low > 1:
        first, middle, last = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        smaller = _move_forward(values, low, high, pivot, False)
        if rank < smaller:
            high = smaller
        elif smaller > low:
            low = smaller
        else:
            # The pivot is the least value, and may be tied.
            low = max(_move_forward(values, low, high, pivot, True), low + 1)
            if rank < low:
                break


@kernel
def _move_forward(values: Floats, low: int, high: int, pivot: float, ties: bool) -> int:
    """Move the values under the pivot to the front, and return where they end. No branch depends on a value."""
    end = low
    for i in range(low, high):
        value = values[i]
        values[i], values[end] = values[end], value
        end += (value < pivot) | (ties & (value == pivot))
    return end
