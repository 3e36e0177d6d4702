"""The size of each day's move, from its open, high, low and close."""

import math

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel

# Honest ranges agree in sign with the next return up to about 0.07, through the bounce between bid and ask.
_LEAK, _LEAK_ERRORS, _LEAK_DAYS = 0.15, 3.3, 250
# A range this many times the recent ones, on top of what the close explains, is a wrong high or low.
_TICK, _TICK_MEMORY = 6.0, 0.1
_LAST_DAYS, _MOST_LACKING = 10, 3
# Prices within a millionth, in percent, are the same price. Adjusting and storing them moves them by less.
SAME_PRICE = 1e-4
# An open this far outside the range is still inside it but for rounding, as the readers hold.
_OUTSIDE = 1e-3
_GRID = 2.0**-24


def on_grid(ranges: Floats) -> Floats:
    """Round away the last digits, in which a stored range differs from a file's. A fit magnifies them to about 1e-9."""
    return np.asarray(np.rint(ranges / _GRID) * _GRID)


@kernel
def range_sizes(returns: Floats, ranges: Floats, usual: float) -> Floats:
    """Return each day's σ as its range shows it, after Yang and Zhang (2000); zero where it has no sound range.

    A missing open counts as a stale one, at the close before. The high and low then make Wilder's true range.
    """
    sizes, recent = np.zeros(returns.size), usual
    for day in range(ranges.shape[0]):
        close, opening, high, low = returns[day], ranges[day, 0], ranges[day, 1], ranges[day, 2]
        size = abs(close)
        if high > low + SAME_PRICE:
            opening = opening if low - _OUTSIDE <= opening <= high + _OUTSIDE else 0.0
            high, low = max(high, opening, close), min(low, opening, close)
            swings = (high - opening) * (high - close) + (low - opening) * (low - close)
            found = math.sqrt(0.5 * opening**2 + 0.15 * (close - opening) ** 2 + 0.85 * swings)
            if found <= 2.0 * size + _TICK * max(recent, 0.5 * usual):
                sizes[day] = size = found
        recent += _TICK_MEMORY * (size - recent)
    return sizes


@kernel
def have_stopped(returns: Floats, sizes: Floats) -> bool:
    """Tell whether the last move lacks a range, or several recent ones do. Weights for ranges would overreact."""
    lacking = 0
    for day in range(max(returns.size - _LAST_DAYS, 0), returns.size):
        lacking += sizes[day] == 0.0 and abs(returns[day]) > SAME_PRICE
    return lacking >= _MOST_LACKING or (sizes[-1] == 0.0 and abs(returns[-1]) > SAME_PRICE)


@kernel
def _direction(move: float) -> float:
    return (move > SAME_PRICE) * 1.0 - (move < -SAME_PRICE) * 1.0


@kernel
def leaks(returns: Floats, ranges: Floats) -> bool:
    """Tell whether highs and lows reach past the close, in the whole window or its last year.

    They do where the close is a quote from earlier in the day. The middle of the range then foretells the next return.
    """
    agreement = count = 0.0
    for back in range(1, ranges.shape[0]):
        day = returns.size - 1 - back
        sign = _direction(ranges[day, 1] + ranges[day, 2] - 2.0 * returns[day]) * _direction(returns[day + 1])
        agreement += sign
        count += abs(sign)
        if back in (_LEAK_DAYS, returns.size - 1) and agreement > max(_LEAK * count, _LEAK_ERRORS * math.sqrt(count)):
            return True
    return False
