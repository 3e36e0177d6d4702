"""A series' calendar: its usual days, its next trading days, the days that it has missed, and its holes."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from .arrays import Days, Ints

# Markets close for up to this many days in a row. A series that lacks more has stopped, or has a hole.
LONGEST_HOLIDAY = 7
DAYS_OBSERVED = 60
ONE_DAY = np.timedelta64(1, "D")
_YEARS_OBSERVED = 5
_EPOCH = date(1970, 1, 1)


def usual_weekdays(days: Days) -> list[bool]:
    """Say for Monday to Sunday whether the series has lately traded on that day of the week."""
    # Day 0 was a Thursday.
    counts = np.bincount((days[-DAYS_OBSERVED:].astype(np.int64) + 3) % 7, minlength=7)
    return list((counts * 3 >= counts.max()).tolist())


def next_days(days: Days) -> Days:
    """Return the day after each of some ascending days. After the last comes the next of the series' usual weekdays."""
    if not days.size:
        return days
    return np.append(days[1:], np.busday_offset(days[-1], 1, roll="backward", weekmask=usual_weekdays(days)))


def expected_days(days: Days, count: int) -> Days:
    """Return the next trading days as the past foretells them: the usual weekdays, less the holidays of every year."""
    numbers, weekdays = days.view(np.int64), usual_weekdays(days)
    day, skipped = numbers.item(-1), 0
    found: list[int] = []
    while len(found) < count:
        day += 1
        if weekdays[(day + 3) % 7]:
            skipped = skipped + 1 if skipped < LONGEST_HOLIDAY and _is_holiday(day, numbers, weekdays) else 0
            found += [] if skipped else [day]
    return np.array(found).view(days.dtype)


def _is_holiday(day: int, traded: Ints, weekdays: list[bool]) -> bool:
    """Tell whether the series lacks the last two anniversaries of a day that it could have had."""
    first, last = traded.item(0), traded.item(-1)
    for anniversaries in _anniversaries(day):
        known = [earlier for earlier in anniversaries if first < earlier < last and weekdays[(earlier + 3) % 7]][:2]
        if len(known) == 2 and all(traded.item(traded.searchsorted(earlier)) != earlier for earlier in known):
            return True
    return False


@cache
def _anniversaries(number: int) -> list[list[int]]:
    """List a day's likes in the years before: by its date, by its weekday's place in the month, and by Easter."""
    day = _EPOCH + timedelta(number)
    years = range(day.year - 1, max(day.year - 1 - _YEARS_OBSERVED, 0), -1)

    def weekday_from(year: int, first: int) -> date:
        start = date(year, day.month, 1) + timedelta(first - 1)
        return start + timedelta((day.weekday() - start.weekday()) % 7)

    rules = [[date(year, day.month, 1) + timedelta(day.day - 1) for year in years]]
    if day.day <= 28:
        rules.append([weekday_from(year, day.day - (day.day - 1) % 7) for year in years])
    if (day + timedelta(7)).month != day.month:
        rules.append([weekday_from(year, day.day + 1 - (day + timedelta(7)).day) for year in years])
    if -50 <= (since := day - _easter(day.year)).days <= 60:
        rules.append([_easter(year) + since for year in years])
    return [[(earlier - _EPOCH).days for earlier in rule] for rule in rules]


@cache
def _easter(year: int) -> date:
    """Return Easter Sunday in the Gregorian calendar, by Gauss's rule."""
    century, golden = year // 100, year % 19
    moon = (19 * golden + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    full_moon = date(year, 3, 21) + timedelta(moon - (moon + golden // 11) // 29)
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7)


def missed_days(days: Days, today: date) -> int:
    """Count the series' usual days after its last one, up to today. A usual weekday is one that it has lately had."""
    recent = days[days <= np.datetime64(today)]
    if not recent.size:
        return 0
    return int(np.busday_count(recent[-1] + ONE_DAY, np.datetime64(today) + ONE_DAY, weekmask=usual_weekdays(recent)))


def rows_before_holes(days: Days) -> Ints:
    """Return the row before each gap that is too long for a holiday."""
    long = np.flatnonzero(np.diff(days).view(np.int64) > LONGEST_HOLIDAY)
    return long[np.busday_count(days[long] + ONE_DAY, days[long + 1]) > LONGEST_HOLIDAY]


def holes(days: Days) -> list[tuple[date, date]]:
    """Return the days before and after each such gap."""
    before = rows_before_holes(days)
    return list(zip(days[before].tolist(), days[before + 1].tolist(), strict=True))
