"""Telling a price's rounding, and the factor of a dividend or a split, from a correction."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....models.arrays import Bools, Floats, Ints

# Yahoo's adjusted closes are computed anew in single precision for each download, and differ by up to this share.
NOISE = 1.25e-6
# Fewer days than this that moved by one factor were corrected, and not adjusted.
_SHORTEST = 5
_MOST_DECIMALS = 12


class RescaledRows(NamedTuple):
    """The rows from `start` up to `stop`, and what their stored prices are multiplied by."""

    start: int
    stop: int
    factor: float


def rounding(prices: Floats) -> Floats:
    """Return how far each price may be from its true value, relatively, going by the digits of those around it."""
    decimals, unknown = np.full(prices.size, _MOST_DECIMALS), np.arange(prices.size)
    for count in range(_MOST_DECIMALS):
        left = prices[unknown]
        # The margin covers a price that was rescaled and scaled back.
        fits = np.abs(left - left.round(count)) <= 1e-13 * left
        decimals[unknown[fits]] = count
        if not (unknown := unknown[~fits]).size:
            break
    # Some vendors keep a number of decimals and some a number of digits. A few round prices prove neither.
    before_point = np.floor(np.log10(prices)).astype(int) + 1
    kept = np.minimum(_most_around(decimals), _most_around(decimals + before_point) - before_point)
    step = np.exp(-np.log(10) * (kept if prices.size > 20 else np.maximum(kept, 2)))
    return np.asarray(0.5 * step / prices + NOISE)


def _most_around(counts: Ints) -> Ints:
    """Return the largest count within ten rows of each."""
    return np.asarray(sliding_window_view(np.pad(counts, 10, mode="edge"), 21).max(axis=1))


def find_rescalings(rows: Ints, ratio: Floats, slack: Floats, is_stored: Bools) -> list[RescaledRows]:
    """Return the fewest spans whose factors explain the log ratios at these rows, each to within its slack.

    A span takes in the rows after it, up to the next, and the first takes in all before it.
    """
    found, end, stop = [], rows.size, is_stored.size
    while end:
        lowest = np.maximum.accumulate((ratio - slack)[:end][::-1])
        highest = np.minimum.accumulate((ratio + slack)[:end][::-1])
        length = int((lowest <= highest).sum())
        low, high, begin = lowest[length - 1], highest[length - 1], end - length
        start = int(rows[begin]) if begin else 0
        if not low <= 0 <= high and is_stored[start:stop].sum() >= _SHORTEST:
            found.append(RescaledRows(start, stop, float(np.exp(np.clip(np.median(ratio[begin:end]), low, high)))))
        end, stop = begin, start
    return found[::-1]
