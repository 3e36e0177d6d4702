"""What the calendar says of a day's σ. Dates are counted from 1970."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import kernel

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
SEASON_NAMES = ("days_shut", "weekend", "year_end", "month_start", "earnings", *_WEEKDAYS)
SEASONS = len(SEASON_NAMES)
_DAYS_SHUT, _WEEKEND, _YEAR_END, _MONTH_START, GUESSED_EARNINGS, _MONDAY = range(6)
# The rows of the terms that do not come round each week.
SLOW_SEASONS = (_YEAR_END, _MONDAY)

# A longer gap is a halt or a hole, and counts as a long weekend.
_LOG_GAPS = (0.0, 0.0, math.log(2), math.log(3), math.log(4))
# Rows further apart than this on average are not daily, and have no calendar.
_WIDEST_SPACING = 2.5
# Firms report on the same weekday, 13 weeks apart, and most surely in the same week as a year before.
_REPORT_LAGS, _REPORT_WEIGHTS = (91, 182, 273, 364, 728), (1 / 6, 1 / 6, 1 / 6, 1 / 3, 1 / 6)
# Dates repeat every four years.
_CYCLE = np.arange(1461).astype("datetime64[D]")
_DAY_OF_MONTH = (_CYCLE - _CYCLE.astype("datetime64[M]")).astype(np.int64) + 1
_IS_YEAR_END = (_CYCLE.astype("datetime64[M]").astype(np.int64) % 12 == 11) & (_DAY_OF_MONTH >= 23)


@kernel
def is_daily(dates: Ints, fitted: int) -> bool:
    return bool(dates.size > 0 and dates[fitted - 1] - dates[0] <= _WIDEST_SPACING * fitted)


@kernel
def calendar_terms(dates: Ints, ahead: Ints, jumps: Floats, fitted: int, rows: int) -> Floats:
    """Return a column for each day and each day ahead, whose first rows are the terms. Without dates all is zero."""
    days = jumps.size
    terms = np.zeros((rows, days + ahead.size))
    if not is_daily(dates, fitted):
        return terms
    origin = dates[0] - _REPORT_LAGS[-1] - 1
    echoes, before = _spread_jumps(dates, jumps, fitted, origin, ahead[-1]), dates[0] - 1
    for day in range(days + ahead.size):
        date = dates[day] if day < days else ahead[day - days]
        gap, weekday, in_cycle = date - before, (date + 3) % 7, date % _DAY_OF_MONTH.size
        terms[_DAYS_SHUT, day] = _LOG_GAPS[min(gap, len(_LOG_GAPS) - 1)]
        terms[_YEAR_END, day], terms[_MONTH_START, day] = _IS_YEAR_END[in_cycle], _DAY_OF_MONTH[in_cycle] <= 6
        if weekday < len(_WEEKDAYS):
            terms[_MONDAY + weekday, day] = 1.0
        elif gap == 1:
            # A Sunday that opens the week is no quiet day.
            terms[_WEEKEND, day] = 1.0
        echo = 0.0
        for i in range(len(_REPORT_LAGS)):
            echo += _REPORT_WEIGHTS[i] * echoes[date - origin - _REPORT_LAGS[i]]
        terms[GUESSED_EARNINGS, day], before = echo, date
    return terms


@kernel
def _spread_jumps(dates: Ints, jumps: Floats, fitted: int, origin: int, last: int) -> Floats:
    """Lay the jumps, less their mean, on the dates from `origin` to `last`, with half of each on its neighbours."""
    spread, mean = np.zeros(last - origin + 1), 0.0
    for day in range(fitted):
        mean += jumps[day] / fitted
    for day in range(dates.size):
        place, jump = dates[day] - origin, jumps[day] - mean
        spread[place - 1] += 0.5 * jump
        spread[place] += jump
        spread[place + 1] += 0.5 * jump
    return spread
