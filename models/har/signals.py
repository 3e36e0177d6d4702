"""What scheduled events and an index of implied volatility say of a day's σ. They add rows to the calendar's terms."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..numerics.compiled import kernel
from ..numerics.elementary import exp, log
from ..window import Window
from .design import Design, Scaling, build_design, measure
from .likelihood import log_levels, mixed
from .notes import EVENT_DAY, EVENTS, IMPLIED, IMPLIED_LATE, IMPLIED_MISSING, IMPLIED_STALE
from .pooled import EARNINGS_TERMS, IMPLIED_TERMS, OTHER_EVENT, POOLED
from .ranges import on_grid
from .seasons import GUESSED_EARNINGS, SEASONS, is_daily

_IMPLIED_ROWS, _EARNINGS_ROWS = len(IMPLIED_TERMS), len(EARNINGS_TERMS)
# The first columns of the events: a report with a time, and the two days on which one without may move the price.
_TIMED, _UNTIMED, _AFTER_UNTIMED, _EARNINGS_COLUMNS = range(4)
_UNTIMED_SHARE = 0.7
# For so many days after a report the dates count as known, and are not guessed.
_KNOWN_DAYS = 75
# A report's move over the mean of the days before it, for each of those columns. This counts for a few events.
_USUAL_RATIOS, _USUAL_EVENTS, _DAYS_BEFORE, _LARGEST_RATIO = (3.0, 2.2, 2.2), 4.0, 20, 10.0
# The odds that dates are those of reports, or that an index tells of a series, before any day has shown it.
_LOG_ODDS = 2.0
# For closes and for ranges: how much larger a report's day is than the usual one, and how sharply a size tells.
_EXCESSES, _SHAPES = (2.0, 1.2), (1.9, 5.0)

# The weights of the newest day in the averages of the index's gap to σ, and of the index.
_GAP_RATE, _INDEX_RATE = 0.015, 0.05
# The averages take in an index's news, so that each further day ahead keeps this share of it.
IMPLIED_DECAY = 0.85
# An index that tells has at least these weights. Sizes count up to so many σ, and less sharply than for a report, as
# the errors of successive days go together.
_WEAK_INDEX, _LARGEST_SIZE, _INDEX_SHAPES = 0.15, 3.0, (1.5, 3.0)
_FRESH, _LATE, _STALE, _MISSING = range(4)
# An index is carried for so many days, and is stale from this many repeats. VIX has never tripled in a day.
_LONGEST_CARRY, _STALE_REPEATS, _LARGEST_CHANGE = 5, 2, math.log(3.0)
# The σ that the index is compared with has pooled weights, so that the terms do not depend on the fit.
_POOLED_WEIGHTS = np.array([POOLED.closes_centre, POOLED.ranges_centre])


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


class EventDays(NamedTuple):
    """The days of a window or after it that have an event, counted from its first, and the columns of each."""

    days: Ints
    values: Floats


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
    marks: dict[str, Bools] = {}
    if len(events := window.input("events")):
        marks |= {EVENTS: np.ones(origins.size, dtype=bool), EVENT_DAY: (events[origins, 1] > 0).any(axis=1)}
    if len(implied := window.input("implied")):
        status = carry_index(implied.astype(float).ravel(), window.days.astype(np.int64))[1][origins]
        marks |= {IMPLIED: status != _MISSING, IMPLIED_MISSING: status == _MISSING}
        marks |= {IMPLIED_LATE: status == _LATE, IMPLIED_STALE: status == _STALE}
    return marks


def pooled_signals(window: Window, events: Floats, horizon: int) -> tuple[Floats, Floats, Floats]:
    """Return the factors on σ of events and of the index, and the share of a move that enters the averages.

    Each has the shape (days + horizon,), and is 1 without its input. `events` has so many rows too, or none. Nothing is
    searched for: an event's size is the series' own so far beside the usual one, and the index has the pooled weights.
    """
    # The days ahead are given as rows of their own, which know of no further ones.
    series = Observed.of(window.with_inputs(events=events[:, None]))
    sizes = event_ratios(series.returns, event_days(series, horizon, window.size), horizon, window.size)
    implied = np.ones(window.size + horizon)
    if series.implied.size and (scaling := measure(series.returns, series.ranges)).unit > 0:
        design = design_of(series, series.dates[-1:].sum() + np.arange(1, horizon + 1), scaling)
        weights = np.array([centre for centre, _ in IMPLIED_TERMS.values()])
        implied = np.exp(weights @ design.calendar[SEASONS : design.first_event])
    return sizes, implied, 1 / sizes


@kernel
def reporting(design: Design) -> float:
    """Return how surely the series is a firm that reports, from 0 to 1."""
    surest = 0.0
    for day in range(design.shocks.size if design.first_event < design.calendar.shape[0] else 0):
        surest = max(surest, design.calendar[design.first_event, day])
    return surest


@kernel
def design_of(series: Observed, ahead: Ints, scaling: Scaling) -> Design:
    """Return the design with the rows of the signals filled in. `ahead` are the dates expected to follow."""
    first_event = SEASONS + (_IMPLIED_ROWS if series.implied.size else 0)
    rows = first_event + (_EARNINGS_ROWS + series.events.shape[2] - _EARNINGS_COLUMNS if series.events.size else 0)
    found = event_days(series, ahead.size, scaling.days)
    kept = event_ratios(series.returns, found, ahead.size, scaling.days)
    for day in found.days:
        kept[day] = 1.0 / kept[day]
    design = build_design(series.returns, series.ranges, series.dates, ahead, scaling, kept, first_event, rows)
    if series.implied.size:
        _fill_implied(design, carry_index(series.implied, series.dates)[0], scaling)
    if found.days.size:
        _fill_events(design, found, _belief_in_reports(design, found, scaling))
    return design


@kernel
def event_days(series: Observed, horizon: int, fitted: int) -> EventDays:
    """Find the events of the window, and those ahead as its last day knows them. Rows that are not days have none."""
    events, count = series.events, 0
    last, reach, columns = events.shape[0] - 1, min(horizon + 1, events.shape[1]), events.shape[2]
    size = last + reach if events.size and is_daily(series.dates, fitted) else 0
    days, values = np.empty(size, dtype=np.int64), np.empty((size, columns))
    for day in range(size):
        row, total = min(day, last), 0.0
        for column in range(columns):
            values[count, column] = value = events[row, day - row, column]
            total += value
        days[count] = day
        count += total > 0.0
    return EventDays(days[:count], values[:count])


@kernel
def event_ratios(returns: Floats, found: EventDays, horizon: int, fitted: int) -> Floats:
    """Return how many usual moves each day and each day ahead is worth, by its events' moves in the fitted days."""
    ratios, (days, values) = np.ones(returns.size + horizon), found
    for column in range(values.shape[1]):
        count = _USUAL_EVENTS
        total = count * (_USUAL_RATIOS[column] if column < _EARNINGS_COLUMNS else 1.0)
        for i, day in enumerate(days):
            if values[i, column] and _DAYS_BEFORE <= day < fitted:
                usual = 1e-300
                for before in range(day - _DAYS_BEFORE, day):
                    usual += abs(returns[before]) / _DAYS_BEFORE
                total, count = total + min(abs(returns[day]) / usual, _LARGEST_RATIO), count + 1.0
        for i, day in enumerate(days):
            if values[i, column]:
                ratios[day] = max(ratios[day], total / count)
    return ratios


@kernel
def _report(values: Floats) -> float:
    """Return how far a day with these events is one of a report."""
    return float(min(values[_TIMED] + _UNTIMED_SHARE * (values[_UNTIMED] + values[_AFTER_UNTIMED]), 1.0))


@kernel
def _belief_in_reports(design: Design, found: EventDays, scaling: Scaling) -> float:
    """Return the probability that the dates are those of reports, given the sizes of such days so far.

    A size over the recent ones has a gamma distribution, whose mean is 1 on an ordinary day.
    """
    log_odds, shape, excess = _LOG_ODDS, _by_ranges(_SHAPES, scaling), _by_ranges(_EXCESSES, scaling)
    for i, day in enumerate(found.days):
        if day < scaling.days:
            mean = 1.0 + excess * _report(found.values[i]) ** 2
            size = min(design.sizes[day] / max(design.terms[1, day], 0.1), 2.0 * mean)
            log_odds += shape * (size * (1.0 - 1.0 / mean) - math.log(mean))
    return _probability(log_odds)


@kernel
def _fill_events(design: Design, found: EventDays, belief: float) -> None:
    rows, guessed, known = design.calendar[design.first_event :], design.calendar[GUESSED_EARNINGS], 0
    for i, day in enumerate(found.days):
        values, report = found.values[i], _report(found.values[i])
        for kind in range(values.size - _EARNINGS_COLUMNS):
            rows[_EARNINGS_ROWS + kind, day] = values[_EARNINGS_COLUMNS + kind]
        if report == 0.0:
            continue
        calm = -math.log(max(design.terms[1, min(day, design.shocks.size)], 0.1))
        early = (1.0 - values[_TIMED]) * (values[_UNTIMED] - values[_AFTER_UNTIMED])
        rows[0, day], rows[1, day], rows[2, day], rows[3, day] = (
            belief * report,
            belief * report * calm,
            belief * early,
            0,
        )
        if day + 1 < guessed.size:
            rows[3, day + 1] = belief * values[_TIMED]
        for later in range(max(day, known), min(day + _KNOWN_DAYS, guessed.size)):
            guessed[later] *= 1.0 - belief
        known = day + _KNOWN_DAYS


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
def _fill_implied(design: Design, index: Floats, scaling: Scaling) -> None:
    """Give each day the index's terms of the day before. After a gap the averages start again."""
    levels, rows = log_levels(mixed(_POOLED_WEIGHTS, scaling.ranged), design.terms), design.calendar[SEASONS:]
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
    belief = _belief_in_index(design, levels, scaling)
    # The last change has a centre of zero, and needs no belief.
    for day in range(rows.shape[1]):
        rows[0, day], rows[1, day] = belief * rows[0, day], belief * rows[1, day]


@kernel
def _belief_in_index(design: Design, levels: Floats, scaling: Scaling) -> float:
    """Return the probability that the index tells of this series, given how its terms went with the sizes so far."""
    gaps, rises, sizes, kept = design.calendar[SEASONS], design.calendar[SEASONS + 1], design.sizes, design.kept
    total = expected = products = squares = 0.0
    for day in range(scaling.days):
        size = min(kept[day] * sizes[day] * exp(-levels[day]), _LARGEST_SIZE)
        effect = _WEAK_INDEX * (gaps[day] + rises[day])
        total, expected = total + size, expected + effect
        products, squares = products + size * effect, squares + effect**2
    evidence = products * scaling.days / max(total, 1e-300) - expected - 0.5 * squares
    return _probability(_LOG_ODDS + _by_ranges(_INDEX_SHAPES, scaling) * evidence)


@kernel
def _by_ranges(pair: tuple[float, float], scaling: Scaling) -> float:
    return pair[0] + scaling.ranged * (pair[1] - pair[0])


@kernel
def _probability(log_odds: float) -> float:
    return 1.0 / (1.0 + math.exp(-max(log_odds, -30.0)))
