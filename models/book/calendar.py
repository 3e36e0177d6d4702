"""The days of several holdings together."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Days
from ..calendar import DAYS_OBSERVED, ONE_DAY, matching_exchange, sessions_until, traded_while_closed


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


def common_sessions(days: Days, holdings: Iterable[tuple[Days, str | None]], end: np.datetime64) -> Days:
    """Return a book's trading days after its `days`, up to `end`. Each holding is its days so far and its calendar."""
    of_book, ahead = matching_exchange(days), dict[str | bytes, Days]()
    # A large book has few distinct calendars.
    distinct = {(own[-DAYS_OBSERVED:].tobytes(), calendar): own for own, calendar in holdings}
    for (recent, given), own in distinct.items():
        calendar = given or matching_exchange(own)
        # A new listing matches no exchange yet, and must not cost the book its holidays.
        if not calendar and of_book and not traded_while_closed(own, of_book):
            calendar = of_book
        if (calendar or recent) not in ahead:
            sessions = sessions_until(own, end, calendar)
            ahead[calendar or recent] = np.append(days[-1], sessions[sessions > days[-1]])
    together = common_days(list(ahead.values()))
    return np.asarray(together[together > days[-1]])
