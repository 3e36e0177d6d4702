"""A series' next trading day."""

import numpy as np

from .arrays import Days

_DAYS_OBSERVED = 60


def usual_weekdays(days: Days) -> list[bool]:
    """Say for Monday to Sunday whether the series has lately traded on that day of the week."""
    # Day 0 was a Thursday.
    counts = np.bincount((days[-_DAYS_OBSERVED:].astype(np.int64) + 3) % 7, minlength=7)
    return list((counts * 3 >= counts.max()).tolist())


def next_days(days: Days) -> Days:
    """Return the day after each of some ascending days. After the last comes the next of the series' usual weekdays."""
    if not days.size:
        return days
    return np.append(days[1:], np.busday_offset(days[-1], 1, roll="backward", weekmask=usual_weekdays(days)))
