"""What scheduled events and an index of implied volatility say of a day's σ. They add rows to the calendar's terms."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..numerics.compiled import kernel
from ..numerics.elementary import log
from ..window import Window
from .design import Design, Scaling, build_design, measure
from .likelihood import log_factors, log_levels
from .notes import EVENT_DAY, EVENTS, IMPLIED, IMPLIED_LATE, IMPLIED_MISSING, IMPLIED_STALE
from .pooled import EARNINGS_TERMS, IMPLIED_TERMS, OTHER_EVENT, POOLED
from .ranges import on_grid
from .seasons import GUESSED_EARNINGS, SEASONS, is_daily

_IMPLIED_ROWS, _EARNINGS_ROWS = len(IMPLIED_TERMS), len(EARNINGS_TERMS)
# The first columns of the events: a report with a time, and the two days on which one without may move the price.
_TIMED, _UNTIMED, _AFTER_UNTIMED, _EARNINGS_COLUMNS = range(4)
_UNTIMED_SHARE = 0.7
# For so many calendar days after a report the dates count as known, and are not guessed.
_KNOWN_DAYS = 110
# A report's move over the mean of the days before it, for each of those columns. This counts for a few events.
_USUAL_RATIOS, _USUAL_EVENTS, _DAYS_BEFORE, _LARGEST_RATIO = (3.0, 2.2, 2.2), 4.0, 20, 10.0
# An event's move enters the averages divided by this power of that ratio.
_DAMPING = 0.8
# The odds that dates are those of reports before any has passed, and how much larger such a day is at least.
_LOG_ODDS, _REPORT_EXCESS = 3.0, 1.2
# A range measures a day's size better than a close does.
_CLOSES_SHAPE, _RANGES_SHAPE = 1.4, 5.0

# The weights of the newest day in the averages of the index's gap to σ, and of the index.
_GAP_RATE, _INDEX_RATE = 0.01, 0.05
# The averages take in an index's news, so that each further day ahead keeps this share of it.
IMPLIED_DECAY = 0.85
_FRESH, _LATE, _STALE, _MISSING = range(4)
# An index is carried for so many days, and is stale from this many repeats. VIX has never tripled in a day.
_LONGEST_CARRY, _STALE_REPEATS, _LARGEST_CHANGE = 5, 2, math.log(3.0)
# The σ that the index is compared with has pooled weights, so that the terms do not depend on the fit.
_POOLED_WEIGHTS = np.array(POOLED.ranges_centre)


class Observed(NamedTuple):
    """A window as kernels take it. `events` holds 0 or 1, in the shape (days, 1 + days ahead, columns)."""

    returns: Floats
    ranges: Floats
    dates: Ints
    events: Floats
    implied: Floats

    @classmethod
    def of(cls, window: Window) -> "Observed":
        """Copy the arrays, so that kernels meet one type of each and are compiled once."""
        events, implied = window.input("events"), window.input("implied").astype(float).ravel()
        events = (events > 0).astype(float, order="C") if len(events) else np.empty((0, 0, 0))
        return cls(
            window.returns.copy(), on_grid(window.input("ranges")), window.days.astype(np.int64), events, implied
        )


@kernel
def span_of(series: Observed, start: int, end: int) -> Observed:
    returns, ranges, dates, events, implied = series
    return Observed(returns[start:end], ranges[start:end], dates[start:end], events[start:end], implied[start:end])


def signal_terms(window: Window) -> dict[str, tuple[float, float]]:
    """Return the centre and the spread of each term that the window's inputs add, in the order of their rows."""
    terms = dict(IMPLIED_TERMS) if len(window.input("implied")) else {}
    if len(events := window.input("events")):
        others = range(events.shape[2] - _EARNINGS_COLUMNS)
        terms |= EARNINGS_TERMS | {f"other_event_{kind + 1}": OTHER_EVENT for kind in others}
    return terms


def signal_marks(window: Window, origins: Ints) -> dict[str, Bools]:
    """Return the flags of the forecasts from these rows."""
    marks = {}
    if len(events := window.input("events")):
        marks |= {EVENTS: np.ones(origins.size, dtype=bool), EVENT_DAY: (events[origins, 1] > 0).any(axis=1)}
    if len(implied := window.input("implied")):
        status = carry_index(implied.astype(float).ravel(), window.days.astype(np.int64))[1][origins]
        marks |= {IMPLIED: status != _MISSING, IMPLIED_MISSING: status == _MISSING}
        marks |= {IMPLIED_LATE: status == _LATE, IMPLIED_STALE: status == _STALE}
    return marks


def pooled_signals(window: Window, horizon: int) -> tuple[Floats, Floats, Floats]:
    """Return the factors on σ of events and of the index, and the share of a move that enters the averages.

    Each has the shape (days + horizon,), and is 1 without its input. Nothing is searched for: an event's size is the
    series' own so far beside the usual one, and the index has the pooled weights.
    """
    series = Observed.of(window)
    sizes, implied = event_ratios(series, horizon, window.size), np.ones(window.size + horizon)
    if series.implied.size and (scaling := measure(series.returns, series.ranges)).unit > 0:
        design = design_of(series, series.dates[-1:].sum() + np.arange(1, horizon + 1), scaling)
        weights = np.array([centre for centre, _ in IMPLIED_TERMS.values()])
        implied = np.exp(weights @ design.calendar[SEASONS : design.first_event])
    return sizes, implied, sizes**-_DAMPING


def log_sigma_parts(x: Floats, design: Design) -> tuple[Floats, Floats, Floats, Floats]:
    """Split ln σ into the averages, the calendar, the index and events. Only the first ends at the next day."""
    calendar, first = design.calendar, design.first_event
    seasons, implied = log_factors(x, calendar, 0, SEASONS), log_factors(x, calendar, SEASONS, first)
    return log_levels(x, design.terms), seasons, implied, log_factors(x, calendar, first, len(calendar))


@kernel
def design_of(series: Observed, ahead: Ints, scaling: Scaling) -> Design:
    """Return the design with the rows of the signals filled in. `ahead` are the dates expected to follow."""
    first_event = SEASONS + (_IMPLIED_ROWS if series.implied.size else 0)
    rows = first_event + (_EARNINGS_ROWS + series.events.shape[2] - _EARNINGS_COLUMNS if series.events.size else 0)
    kept = event_ratios(series, ahead.size, scaling.days)
    for day in range(kept.size if series.events.size else 0):
        if kept[day] > 1.0:
            kept[day] **= -_DAMPING
    design = build_design(series.returns, series.ranges, series.dates, ahead, scaling, kept, first_event, rows)
    if series.implied.size:
        _fill_implied(design, carry_index(series.implied, series.dates)[0])
    if series.events.size and is_daily(series.dates, scaling.days):
        _fill_events(design, series, ahead, scaling)
    return design


@kernel
def _event(events: Floats, day: int, column: int) -> float:
    """Return the value on a day of the window, or on a later one as the last day knows it."""
    row = min(day, events.shape[0] - 1)
    return float(events[row, day - row, column]) if day - row < events.shape[1] else 0.0


@kernel
def event_ratios(series: Observed, horizon: int, fitted: int) -> Floats:
    """Return how many usual moves each day and each day ahead is worth, by its events' moves in the fitted days."""
    returns, events = series.returns, series.events
    ratios = np.ones(returns.size + horizon)
    for column in range(events.shape[2] if is_daily(series.dates, fitted) else 0):
        count = _USUAL_EVENTS
        total = count * (_USUAL_RATIOS[column] if column < _EARNINGS_COLUMNS else 1.0)
        for day in range(_DAYS_BEFORE, fitted):
            if events[day, 0, column]:
                usual = 1e-300
                for before in range(day - _DAYS_BEFORE, day):
                    usual += abs(returns[before]) / _DAYS_BEFORE
                total, count = total + min(abs(returns[day]) / usual, _LARGEST_RATIO), count + 1.0
        for day in range(ratios.size):
            if _event(events, day, column):
                ratios[day] = max(ratios[day], total / count)
    return ratios


@kernel
def _report(events: Floats, day: int) -> float:
    """Return how far a day is one of a report."""
    untimed = _event(events, day, _UNTIMED) + _event(events, day, _AFTER_UNTIMED)
    return min(_event(events, day, _TIMED) + _UNTIMED_SHARE * untimed, 1.0)


@kernel
def _belief(design: Design, events: Floats, scaling: Scaling) -> float:
    """Return the probability that the dates are those of reports, given the sizes of such days so far.

    A size over the recent ones has a gamma distribution, whose mean is 1 on an ordinary day.
    """
    log_odds, shape = _LOG_ODDS, _CLOSES_SHAPE + scaling.ranged * (_RANGES_SHAPE - _CLOSES_SHAPE)
    for day in range(scaling.days):
        report = _report(events, day)
        if report > 0.0:
            mean, size = 1.0 + _REPORT_EXCESS * report**2, design.sizes[day] / max(design.terms[1, day], 0.1)
            log_odds += shape * (min(size, 2.0 * mean) * (1.0 - 1.0 / mean) - math.log(mean))
    return 1.0 / (1.0 + math.exp(-max(log_odds, -30.0)))


@kernel
def _fill_events(design: Design, series: Observed, ahead: Ints, scaling: Scaling) -> None:
    events, days, rows = series.events, series.returns.size, design.calendar[design.first_event :]
    belief, known_until, timed_before = _belief(design, events, scaling), series.dates[0] - 1, 0.0
    for day in range(days + ahead.size):
        date, report = series.dates[day] if day < days else ahead[day - days], belief * _report(events, day)
        timed = _event(events, day, _TIMED)
        if report > 0.0:
            calm = -math.log(max(design.terms[1, min(day, days)], 0.1))
            early = (1.0 - timed) * (_event(events, day, _UNTIMED) - _event(events, day, _AFTER_UNTIMED))
            rows[0, day], rows[1, day], rows[2, day] = report, report * calm, belief * early
            known_until = date + _KNOWN_DAYS
        elif date <= known_until:
            rows[3, day], rows[4, day] = belief * timed_before, belief
        if date <= known_until:
            design.calendar[GUESSED_EARNINGS, day] *= 1.0 - belief
        timed_before = timed
        for kind in range(events.shape[2] - _EARNINGS_COLUMNS):
            rows[_EARNINGS_ROWS + kind, day] = _event(events, day, _EARNINGS_COLUMNS + kind)


@kernel
def carry_index(levels: Floats, dates: Ints) -> tuple[Floats, Ints]:
    """Return the logarithm of the index that is used on each day, or NaN, and whether it is that day's own."""
    logs, status = np.empty(levels.size), np.empty(levels.size, dtype=np.int64)
    for day in range(levels.size):
        logs[day] = log(levels[day])
    used, last, age, repeats = 0.0, 0.0, _LONGEST_CARRY + 1, 0
    for day in range(levels.size):
        given, age = 0.0 < levels[day] < np.inf, age + 1
        if given:
            repeats, last = repeats + 1 if levels[day] == last else 0, levels[day]
        if given and repeats >= _STALE_REPEATS:
            status[day], age = _STALE, max(age, repeats)
        elif given and (abs(logs[day] - used) < _LARGEST_CHANGE or age > _LONGEST_CARRY + 1):
            status[day], used, age = _FRESH, logs[day], 0
        else:
            # No index is published at the weekend of a market that never shuts.
            weekend = day > 0 and dates.size > 0 and (dates[day] + 3) % 7 > 4 and dates[day] == dates[day - 1] + 1
            status[day] = status[day - 1] if weekend else _LATE
        logs[day] = used
        if age > _LONGEST_CARRY:
            status[day], logs[day] = _MISSING, np.nan
    return logs, status


@kernel
def _fill_implied(design: Design, index: Floats) -> None:
    """Give each day the index's terms of the day before. After a gap the averages start again."""
    levels, rows = log_levels(_POOLED_WEIGHTS, design.terms), design.calendar[SEASONS:]
    count, usual_gap, usual_index = 0, 0.0, 0.0
    for day in range(index.size):
        if math.isnan(index[day]):
            count = 0
            continue
        count += 1
        gap, share = index[day] - levels[day + 1], 1.0 / count
        usual_gap += max(_GAP_RATE, share) * (gap - usual_gap)
        usual_index += max(_INDEX_RATE, share) * (index[day] - usual_index)
        rows[0, day + 1], rows[1, day + 1] = gap - usual_gap, index[day] - usual_index
        rows[2, day + 1] = index[day] - index[day - 1] if count > 1 else 0.0
    for day in range(index.size + 1, rows.shape[1]):
        rows[0, day], rows[1, day] = IMPLIED_DECAY * rows[0, day - 1], IMPLIED_DECAY * rows[1, day - 1]
