"""Checking each day's open, high and low against its close. A bad one becomes null, and the close stays."""

import numpy as np
import polars as pl

from ....models.arrays import Floats, Ints
from .anomalies import Mask
from .issues import Issue, listed

RANGES = ("open", "high", "low")
BAD_RANGE = "bad_range"
_ROUNDING = 5e-4
# Prices this close, relatively, are one price that was adjusted twice.
_SAME = 1e-6
_STALE_DAYS = 5
# A high or low this many times the day's open and close has a misplaced decimal mark.
_WILD = 5
# Of the last days, so many with the close far outside the range, or outside it on one side, discredit the others.
_RECENT_DAYS, _MOST_FAR, _MOST_ONE_SIDED = 20, 7, 10
# Evidence that the ranges are a day late, roughly as log odds: of a repeated range, and of one that holds the close
# before and not its own. Ranges are dropped from the third figure on, and the fourth lets sound ones soon return.
_REPEATED, _HOLDS_LAST_CLOSE, _LATE, _MOST_EVIDENCE = 9, 3, 7, 14


def checked_ranges(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take sorted rows with a positive `value`, and return them with sound ranges only.

    A close just outside the range, as a settlement price often is, widens it. Each day is judged by the rows up to
    it, so a longer file changes no earlier range.
    """
    if rows["high"].null_count() == rows["low"].null_count() == rows.height:
        return rows.with_columns(rows["high"].alias("open")), []
    close, first, high, low = (rows[name].to_numpy() for name in ("value", *RANGES))
    lengths = rows["series"].rle().struct.field("len").to_numpy().astype(int)
    ages = np.arange(rows.height) - (lengths.cumsum() - lengths).repeat(lengths)
    given = ~(np.isnan(high) & np.isnan(low))
    left = (high > 0) & (low > 0)
    faults = {"the high or the low is missing, zero or negative": given & ~left}
    ranged = left & (high > low)
    slack = np.maximum((high - low) / 2, _ROUNDING * close)
    outside = ranged & ((close > high + slack) | (close < low - slack))
    above, below = ranged & (close > high + _ROUNDING * close), ranged & (close < low - _ROUNDING * close)
    one_sided = np.maximum(_recent_count(above, ages), _recent_count(below, ages)) >= _MOST_ONE_SIDED
    repeated, late = _late_ranges(close, first, np.where(ranged, high, np.nan), low, ages)
    for why, days in {
        "the high is under the low": high < low,
        "the high equals the low": high == low,
        "the high and low repeat those of the day before": repeated,
        "the high and low fit the day before, and not their own": late,
        "the close is outside the high and low on so many days that all are doubtful": one_sided
        | (_recent_count(outside, ages) >= _MOST_FAR),
        "the close is far outside the high and low": outside,
        f"the high or the low is {_WILD} times off the open and the close": (high > _WILD * np.fmax(first, close))
        | (_WILD * low < np.fmin(np.where(first > 0, first, close), close)),
    }.items():
        faults[why] = left & days
        left = left & ~days
    stray = left & ((first > high + _ROUNDING * close) | (first < low - _ROUNDING * close))
    frozen = _same(first, _before(first, ages)) & ~_same(close, _before(close, ages))
    copies = np.maximum(*(_recent_count(days, ages, _STALE_DAYS) for days in (_same(first, close), frozen)))
    stale = left & ~stray & (copies == _STALE_DAYS)
    messages = {f"only the close is used where {why}": days for why, days in faults.items()}
    messages["the open is left out where it lies outside the high and low"] = stray
    messages["the open is left out where it is stale, a copy of the close or of the open before"] = stale
    first = np.where(left & ~stray & ~stale, first, np.nan)
    high = np.where(left, np.fmax(np.fmax(high, close), first), np.nan)
    low = np.where(left, np.fmin(np.fmin(low, close), first), np.nan)
    sound = [pl.Series(name, values, nan_to_null=True) for name, values in zip(RANGES, (first, high, low), strict=True)]
    issues = [
        Issue(series, BAD_RANGE, f"{message}: {listed(dates, 3)}.", dates[0], "note")
        for message, days in messages.items()
        if days.any()
        for series, dates in rows.filter(days).group_by("series", maintain_order=True).agg("date").iter_rows()
    ]
    return pl.DataFrame([rows["series"], rows["date"], rows["value"], *sound]), issues


def _late_ranges(close: Floats, first: Floats, high: Floats, low: Floats, ages: Ints) -> tuple[Mask, Mask]:
    """Return the days that repeat the range before, and those on which the ranges run a day late.

    A late range holds the close before, often misses its own, and opens near the close before that. No one day proves
    it, so the evidence is summed as in Page's CUSUM. Only a repeat or a missed close adds to it.
    """
    last = _before(close, ages)
    holds_own, holds_last = (
        (price <= high + _ROUNDING * close) & (price >= low - _ROUNDING * close) for price in (close, last)
    )
    same_open = _same(first, _before(first, ages)) | np.isnan(first)
    repeated = _same(high, _before(high, ages)) & _same(low, _before(low, ages)) & same_open
    # A price that moves by a tick or two repeats its range by chance, and then closes at an end of it.
    repeated &= ~((_same(close, high) | _same(close, low)) & (_same(last, high) | _same(last, low)))
    nearer = np.abs(first - last) - np.abs(first - _before(last, ages))
    by_open = np.select([nearer > _SAME * close, nearer < -_SAME * close], [1, -3], 0)
    evidence = np.select(
        [(ages == 0) | (holds_own & ~holds_last), repeated & ~_same(close, last), holds_last & ~holds_own, holds_own],
        [-_MOST_EVIDENCE, _REPEATED, _HOLDS_LAST_CLOSE + by_open, by_open - 1],
        np.where(np.isnan(high), 0, -1),
    ).tolist()
    totals, day = np.zeros(close.size, dtype=np.int64), 0
    for start in np.flatnonzero(np.array(evidence) > 0).tolist():
        day, total = max(day, start), 0
        while day < close.size and (total := min(total + evidence[day], _MOST_EVIDENCE)) > 0:
            totals[day], day = total, day + 1
    return repeated, totals >= _LATE


def _same(one: Floats, other: Floats) -> Mask:
    return np.asarray(np.abs(one - other) <= _SAME * other)


def _before(values: Floats, ages: Ints) -> Floats:
    """`ages` counts the rows of the same series before each."""
    return np.where(ages > 0, np.roll(values, 1), np.nan)


def _recent_count(marked: Mask, ages: Ints, days: int = _RECENT_DAYS) -> Ints:
    """Count the marked among each row and those just before it in its series."""
    totals = np.cumulative_sum(marked, include_initial=True, dtype=np.int64)
    return np.asarray(totals[1:] - totals[np.arange(marked.size) - np.minimum(ages, days - 1)])
