"""The days of several holdings together."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Days
from ..calendar import DAYS_OBSERVED, ONE_DAY, sessions_until


def common_days(holdings: Sequence[Days]) -> Days:
    """Return each weekday on which any holding trades, and each weekend day on which all do.

    What the others do over a weekend then belongs to the next row.
    """
    first, last = min(own[0] for own in holdings), max(own[-1] for own in holdings)
    days = np.arange(first, last + ONE_DAY)
    traded, excused = np.zeros((2, days.size), dtype=np.int64)
    for own in holdings:
        rows = (own - first).view(np.int64)
        traded[rows] += 1
        # Before its first day, a holding is taken to have traded as in its first week.
        if rows[0] and not np.is_busday(own[:7]).all():
            excused[: rows[0]] += 1
    kept = days[(traded > 0) & (np.is_busday(days) | (traded + excused == len(holdings)))]
    return kept if kept.size else days[traded > 0]


def common_sessions(holdings: Iterable[tuple[Days, str | None]], origin: np.datetime64, end: np.datetime64) -> Days:
    """Return the trading days after `origin`, up to `end`, of holdings, each given as its days and calendar."""
    # A large book has few distinct calendars.
    distinct = {(days[-DAYS_OBSERVED:].tobytes(), calendar): (days, calendar) for days, calendar in holdings}
    ahead = (sessions_until(days, end, calendar) for days, calendar in distinct.values())
    together = common_days([np.append(origin, own[own > origin]) for own in ahead])
    return together[together > origin]
