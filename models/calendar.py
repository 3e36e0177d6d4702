"""A series' calendar: its exchange, its next trading days, the days that it has missed, and its holes.

Wherever `calendar` is None, it is the exchange that the series' own days match. With no match, the series trades on its
usual weekdays and has no holiday.
"""

from datetime import date
from functools import cache, lru_cache

import numpy as np

from ..schemas.exchanges import END_DAY, FIRST_DAY, exchanges, open_days
from .arrays import Bools, Days, Ints

# Markets close for up to this many days in a row. A series that lacks more has stopped, or has a hole.
LONGEST_HOLIDAY = 7
# A calendar is inferred from this many days, and the usual weekdays from the last few of them.
DAYS_OBSERVED, _WEEKDAYS_OBSERVED = 500, 60
ONE_DAY = np.timedelta64(1, "D")
_ONE_MONTH = np.timedelta64(1, "M")
# An exchange matches if its sessions differ on at most one day in a hundred,
_DAYS_PER_DIFFERENCE = 100
# and on this many fewer than those of a market without holidays. One or two missing rows prove nothing.
_LEAST_EVIDENCE = 3
_WEEKS_WITHOUT_HOLIDAYS = ("1111100", "1111001", "1111111")
# The tables of sessions reach beyond this day by more than any horizon.
_LAST_ORIGIN = END_DAY - np.timedelta64(5 * 365, "D")
_NO_MATCH = -1
# A series' pace is the median of this many gaps between rows. From so many days on it is weekly, or monthly.
_GAPS_OBSERVED, WEEKLY, _MONTHLY = 9, 6, 26
# In a series of any pace, a hole is more than this many usual gaps.
_LEAST_HOLE = 4


def sessions_ahead(days: Days, rows: Ints, count: int, calendar: str | None = None) -> Days:
    """Return the next `count` trading days after each of some rows of ascending days: shape (rows, count).

    Each answer depends on the days up to its row alone.
    """
    origins, steps = days[rows], np.arange(1, count + 1)
    if calendar:
        choices = np.where((origins >= FIRST_DAY) & (origins <= _LAST_ORIGIN), 0, _NO_MATCH)
    elif rows.size == 1:
        choices = np.array([_last_match(days[: rows.item() + 1][-DAYS_OBSERVED:].tobytes())])
    else:
        choices = _matches(days, rows)
    ahead = np.empty((rows.size, count), dtype=days.dtype)
    for choice in set(choices.tolist()) - {_NO_MATCH}:
        own, sessions = choices == choice, _sessions(calendar or exchanges()[choice])
        ahead[own] = sessions[sessions.searchsorted(origins[own], side="right")[:, None] + steps - 1]
    if (unmatched := np.flatnonzero(choices == _NO_MATCH)).size:
        weeks = _usual_weeks(days, rows[unmatched])
        kinds = np.packbits(weeks, axis=1)[:, 0]
        for kind in set(kinds.tolist()):
            own, week = unmatched[kinds == kind], weeks[np.argmax(kinds == kind)]
            ahead[own] = np.busday_offset(origins[own, None], steps, roll="backward", weekmask=week)
    return ahead


def next_sessions(days: Days, count: int, calendar: str | None = None) -> Days:
    """Return the next `count` trading days after the last of some ascending days."""
    return np.asarray(sessions_ahead(days, np.array([days.size - 1]), count, calendar)[0])


def next_days(days: Days, calendar: str | None = None) -> Days:
    """Return the day after each of some ascending days. After the last comes the next trading day."""
    return np.append(days[1:], next_sessions(days, 1, calendar)) if days.size else days


def sessions_until(days: Days, end: np.datetime64, calendar: str | None = None) -> Days:
    """Return the trading days after the last of some ascending days, up to `end`."""
    if (name := calendar or matching_exchange(days)) and days[-1] >= FIRST_DAY and end < END_DAY:
        return _sessions(name)[slice(*_sessions(name).searchsorted([days[-1], end], side="right"))]
    later = np.arange(days[-1] + ONE_DAY, end + ONE_DAY)
    return later[np.is_busday(later, weekmask=usual_weekdays(days))]


def missed_days(days: Days, today: date, calendar: str | None = None) -> int:
    """Count the trading days after the series' last day, up to today."""
    end = np.datetime64(today)
    recent = days[: days.searchsorted(end, side="right")]
    return sessions_until(recent, end, calendar).size if recent.size and recent[-1] < end else 0


def matching_exchange(days: Days) -> str | None:
    """Return the code of the exchange that the last of some ascending days match, if any does."""
    choice = _last_match(days[-DAYS_OBSERVED:].tobytes())
    return None if choice == _NO_MATCH else exchanges()[choice]


def traded_while_closed(days: Days, calendar: str) -> int:
    """Count those of the series' last days on which a calendar has no session."""
    recent = days[-DAYS_OBSERVED:]
    places = (recent[(recent >= FIRST_DAY) & (recent < END_DAY)] - FIRST_DAY).astype(np.int64)
    return int(np.count_nonzero(~open_days(calendar)[places]))


def usual_weekdays(days: Days) -> list[bool]:
    """Say for Monday to Sunday whether the series has lately traded on that day of the week."""
    return list(_usual_weeks(days, np.array([days.size - 1]))[0].tolist())


def _usual_weeks(days: Days, rows: Ints) -> Bools:
    firsts = np.maximum(rows + 1 - _WEEKDAYS_OBSERVED, 0)
    start = firsts.min()
    # Day 0 was a Thursday.
    weekdays = (days[start : rows.max() + 1].astype(np.int64) + 3) % 7
    totals = np.cumulative_sum(weekdays[:, None] == np.arange(7), axis=0, include_initial=True)
    counts = totals[rows + 1 - start] - totals[firsts - start]
    return np.asarray(counts * 3 >= counts.max(axis=1, keepdims=True))


@lru_cache(maxsize=256)
def _last_match(observed: bytes) -> int:
    """Return the match of the last of these days. All the series of one exchange ask the same question."""
    days = np.frombuffer(observed, dtype="datetime64[D]")
    return int(_matches(days, np.array([days.size - 1])).item())


def _matches(days: Days, rows: Ints) -> Ints:
    """Return for each row the place in `exchanges` of the one that fits its last days best. A tie goes to the first."""
    choices = np.full(rows.size, _NO_MATCH)
    waiting = np.flatnonzero((days[rows] >= FIRST_DAY) & (days[rows] <= _LAST_ORIGIN))
    if not waiting.size:
        return choices
    last_rows = rows[waiting]
    first_rows = np.maximum(last_rows + 1 - DAYS_OBSERVED, days.searchsorted(FIRST_DAY))
    # From here on a day is its place in the tables of sessions.
    starts, ends = (days[first_rows] - FIRST_DAY).astype(np.int64), (days[last_rows] - FIRST_DAY).astype(np.int64) + 1
    traded = np.zeros(ends.max(), dtype=bool)
    traded[(days[first_rows.min() : last_rows.max() + 1] - FIRST_DAY).astype(np.int64)] = True
    span = slice(starts.min(), traded.size)
    traded, starts, ends = traded[span], starts - span.start, ends - span.start
    plain = np.min([_differences(_weekdays(week)[span], traded, starts, ends) for week in _WEEKS_WITHOUT_HOLIDAYS], 0)
    allowed = np.minimum((last_rows + 1 - first_rows) // _DAYS_PER_DIFFERENCE, plain - _LEAST_EVIDENCE)
    for choice, name in enumerate(exchanges() if allowed.max() >= 0 else ()):
        differences = _differences(open_days(name)[span], traded, starts, ends)
        if np.count_nonzero(better := differences <= allowed):
            choices[waiting[better]], allowed[better] = choice, differences[better] - 1
            # Nothing beats an exact match, so most series never have the later calendars built.
            waiting, starts, ends, allowed = (each[allowed >= 0] for each in (waiting, starts, ends, allowed))
            if not waiting.size:
                break
    return choices


def _differences(is_open: Bools, traded: Bools, starts: Ints, ends: Ints) -> Ints:
    """Count the days of each span on which only one of the two is true."""
    differing = (is_open != traded).nonzero()[0]
    return np.asarray(differing.searchsorted(ends) - differing.searchsorted(starts))


@cache
def _weekdays(week: str) -> Bools:
    return np.is_busday(np.arange(FIRST_DAY, END_DAY), weekmask=week)


@cache
def _sessions(calendar: str) -> Days:
    return np.arange(FIRST_DAY, END_DAY)[open_days(calendar)]


def rows_before_holes(days: Days) -> Ints:
    """Return the row before each gap that is too long for a holiday."""
    long = np.flatnonzero(np.diff(days).view(np.int64) > LONGEST_HOLIDAY)
    return long[np.busday_count(days[long] + ONE_DAY, days[long + 1]) > LONGEST_HOLIDAY]


def paces(days: Days, rows: Ints) -> Ints:
    """Return the usual number of calendar days from one row to the next, as known at each of some rows."""
    if days.size < 2:
        return np.ones(rows.size, dtype=np.int64)
    # Near the start, the few gaps that there are count several times.
    recent = rows[:, None] - np.arange(_GAPS_OBSERVED) % np.maximum(rows[:, None], 1)
    numbers = days.view(np.int64)
    gaps = np.where(recent > 0, numbers[recent] - numbers[recent - 1], 1)
    return np.sort(gaps, axis=1)[:, _GAPS_OBSERVED // 2]


def rows_after_holes(days: Days) -> Ints:
    """Return the row after each gap that neither a holiday nor a weekly or monthly pace explains."""
    before = rows_before_holes(days)
    if not (before := before[before > 0]).size:
        return before
    return np.asarray(before[(days[before + 1] - days[before]).view(np.int64) > _LEAST_HOLE * paces(days, before)] + 1)


def rows_ahead(days: Days, rows: Ints, count: int, calendar: str | None = None) -> Days:
    """Return the days of the next rows: those of `sessions_ahead`, unless the rows are weeks or months apart."""
    ahead, pace, steps = sessions_ahead(days, rows, count, calendar), paces(days, rows), np.arange(1, count + 1)
    weekly, monthly = (pace >= WEEKLY) & (pace < _MONTHLY), pace >= _MONTHLY
    ahead[weekly] = days[rows[weekly], None] + (pace[weekly, None] + 3) // 7 * 7 * steps * ONE_DAY
    origins = days[rows[monthly], None]
    month = origins.astype("datetime64[M]")
    later = month + (pace[monthly, None] + 15) // 30 * steps * _ONE_MONTH
    ends = np.busday_offset((later + _ONE_MONTH).astype(days.dtype) - ONE_DAY, 0, roll="backward")
    at_end = (origins + 4 * ONE_DAY).astype(month.dtype) > month
    ahead[monthly] = np.where(at_end, ends, later + (origins - month))
    return ahead


def holes(days: Days) -> list[tuple[date, date]]:
    """Return the days before and after each such gap."""
    before = rows_before_holes(days)
    return list(zip(days[before].tolist(), days[before + 1].tolist(), strict=True))
