"""A series' calendar: its usual days, its next trading day, the days that it has missed, and its holes."""

from datetime import date

import numpy as np

from .arrays import Days

# Markets close for up to this many days in a row. A series that lacks more has stopped, or has a hole.
LONGEST_HOLIDAY = 7
DAYS_OBSERVED = 60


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


def missed_days(days: Days, today: date) -> int:
    """Count the series' usual days after its last one, up to today. A usual weekday is one that it has lately had."""
    recent = days[days <= np.datetime64(today)]
    if not recent.size:
        return 0
    return int(np.busday_count(recent[-1] + 1, np.datetime64(today) + 1, weekmask=usual_weekdays(recent)))


def holes(days: Days) -> list[tuple[date, date]]:
    """Return the days before and after each gap that is too long for a holiday."""
    before = np.flatnonzero(np.busday_count(days[:-1] + 1, days[1:]) > LONGEST_HOLIDAY)
    return list(zip(days[before].tolist(), days[before + 1].tolist(), strict=True))
