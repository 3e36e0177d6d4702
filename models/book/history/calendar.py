"""The days of several holdings together."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...arrays import Days, Floats, Ints
from ...calendar import ONE_DAY, matching_exchange, sessions_until, traded_while_closed
from ...numerics.compiled import gil_kernel

FIRST_WEEK = 7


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
        if rows[0] and not np.is_busday(own[:FIRST_WEEK]).all():
            excused[: rows[0]] += 1
    kept = days[(traded > 0) & (np.is_busday(days) | (traded + excused == len(holdings)))]
    return kept if kept.size else days[traded > 0]


def common_sessions(days: Days, holdings: Iterable[tuple[Days, str | None]], end: np.datetime64) -> Days:
    """Return a book's trading days after its `days`, up to `end`. Each holding is its days so far and its calendar."""
    of_book, ahead = matching_exchange(days), dict[str | int, Days]()
    for place, (own, given) in enumerate(holdings):
        calendar = given or matching_exchange(own)
        # A new listing matches no exchange yet, and must not cost the book its holidays.
        if not calendar and of_book and not traded_while_closed(own, of_book):
            calendar = of_book
        if (calendar or place) not in ahead:
            sessions = sessions_until(own, end, calendar)
            ahead[calendar or place] = np.append(days[-1], sessions[sessions > days[-1]])
    together = common_days(list(ahead.values()))
    return np.asarray(together[together > days[-1]])


@gil_kernel
def moves_between(days: Ints, returns: Floats, edges: Ints) -> Floats:
    """Add up returns in percent, from each of the days to the next, to log returns from each edge to the next.

    Days are numbers. A move from before the first of them is NaN.
    """
    moves, row = np.empty(edges.size - 1), 0
    for edge in range(edges.size):
        total = 0.0
        while row < returns.size and days[row + 1] <= edges[edge]:
            total, row = total + returns[row], row + 1
        if edge:
            moves[edge - 1] = total / 100 if edges[edge - 1] >= days[0] else np.nan
    return moves
