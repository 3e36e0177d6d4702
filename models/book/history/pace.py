"""Finding where a holding is priced less often than daily, as many funds are."""

import numpy as np

from ...arrays import Bools, Days, Floats, Ints

# Of this many gaps in a row, holidays make a few long, and a slower pace makes most of them so.
_GAPS, _LONG_BETWEEN_ROWS, _LONG_BETWEEN_CHANGES = 9, 6, 8
# In weekdays. A daily file may repeat a weekly price, while a peg's steps come further apart than a quarter.
_WEEK, _QUARTER = 4, 70


def slow_spans(days: Days, closes: Floats) -> Ints:
    """Return the first and last row of each span, oldest first, over which a seldom priced series has no new price."""
    changes = np.flatnonzero(np.diff(closes, prepend=np.nan) != 0)
    gaps = np.busday_count(days[changes[:-1]], days[changes[1:]])
    repeated = _in_a_run((gaps >= _WEEK) & (gaps <= _QUARTER), _LONG_BETWEEN_CHANGES)
    is_new = np.ones(days.size, dtype=bool)
    for first, last in zip(changes[:-1][repeated], changes[1:][repeated], strict=True):
        is_new[first + 1 : last] = False
    rows = np.flatnonzero(is_new)
    slow = (np.diff(rows) > 1) | _in_a_run(np.busday_count(days[rows[:-1]], days[rows[1:]]) > 1, _LONG_BETWEEN_ROWS)
    return np.column_stack([rows[:-1][slow], rows[1:][slow]])


def _in_a_run(long: Bools, least: int) -> Bools:
    """Keep the long gaps that lie among `_GAPS` in a row of which at least so many are long."""
    if long.size < _GAPS:
        return np.zeros(long.size, dtype=bool)
    window = np.ones(_GAPS)
    return long & (np.convolve(np.convolve(long, window, "valid") >= least, window) > 0)
