"""Telling a series that stands still on many days."""

from .arrays import Floats
from .numerics.compiled import kernel

_RECENT_DAYS = 250
_ZERO_SHARE, _NEARLY_STILL_SHARE = 1 / 3, 1 / 2
# A thin holding beside a small liquid one is never quite still. Some 12 % of a liquid series' moves are this small.
_NEARLY_STILL = 0.15
# In fewer days half of them can be, by chance.
_LEAST_DAYS = 120


@kernel
def still_size(returns: Floats) -> float:
    """Return the largest return that counts as no move, or −1 unless the window is thinly traded."""
    recent = returns[-_RECENT_DAYS:]
    if max(_share_within(returns, 0.0), _share_within(recent, 0.0)) > _ZERO_SHARE:
        return 0.0
    if returns.size < _LEAST_DAYS:
        return -1.0
    # Days before a wild spell or beside one huge move look still too, but not in each half of the last year.
    for part in (recent[: recent.size // 2], recent[recent.size // 2 :], returns):
        if _share_within(part, _NEARLY_STILL * _mean_size(part)) <= _NEARLY_STILL_SHARE:
            return -1.0
    return _NEARLY_STILL * min(_mean_size(returns), _mean_size(recent))


@kernel
def _mean_size(returns: Floats) -> float:
    total = 0.0
    for day in range(returns.size):
        total += abs(returns[day])
    return total / returns.size


@kernel
def _share_within(returns: Floats, size: float) -> float:
    count = 0
    for day in range(returns.size):
        count += abs(returns[day]) <= size
    return count / returns.size
