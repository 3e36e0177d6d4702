"""Checking each day's open, high and low against its close. A bad one becomes null, and the close stays."""

import numpy as np
import polars as pl

from ....models.arrays import Bools, Floats, Ints
from ....schemas.arguments import RANGE
from ....schemas.wording import listing
from ..issues import Issue

BAD_RANGE = "bad_range"
_ROUNDING = 5e-4
# Prices this close, relatively, are one price that was adjusted twice.
_SAME = 1e-6
_STALE_DAYS = 5
# A high or low this many times the day's open and close has a misplaced decimal mark.
_WILD = 5
# No one day proves that ranges are out of step with the closes, so evidence is summed, roughly as log odds. A repeated
# range gives the first figure, and one that misses its close the second.
_REPEATED, _MISSED = 9, 3
# Ranges are dropped from the first sum on, and the second lets sound ones soon return.
_DOUBTFUL, _MOST_EVIDENCE = 7, 14


def checked_ranges(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take sorted rows with a positive `value`, and return them with sound ranges only.

    A close just outside the range, as a settlement price often is, widens it. Each day is judged by the rows up to
    it, so a longer file changes no earlier range.
    """
    if rows["high"].null_count() == rows["low"].null_count() == rows.height:
        return rows.with_columns(rows["high"].alias("open")), []
    close, first, high, low = (rows[name].to_numpy() for name in ("value", *RANGE))
    lengths = rows["series"].rle().struct.field("len").to_numpy().astype(int)
    ages = np.arange(rows.height) - (lengths.cumsum() - lengths).repeat(lengths)
    given = ~(np.isnan(high) & np.isnan(low))
    left = (high > 0) & (low > 0)
    faults = {"the high or the low is missing, zero or negative": given & ~left}
    ranged = left & (high > low)
    slack = np.maximum((high - low) / 2, _ROUNDING * close)
    outside = ranged & ((close > high + slack) | (close < low - slack))
    repeated, late, apart = _out_of_step(close, first, np.where(ranged, high, np.nan), low, ages)
    for why, days in {
        "the high is under the low": high < low,
        "the high equals the low": high == low,
        "the high and low repeat those of the day before": repeated,
        "the high and low fit the day before, and not their own": late,
        "the close is outside the high and low on so many days that all are doubtful": apart,
        "the close is far outside the high and low": outside,
        f"the high or the low is {_WILD} times off the open and the close": (high > _WILD * np.fmax(first, close))
        | (_WILD * low < np.fmin(np.where(first > 0, first, close), close)),
    }.items():
        faults[why] = left & days
        left = left & ~days
    stray = left & ((first > high + _ROUNDING * close) | (first < low - _ROUNDING * close))
    frozen = _same(first, _before(first, ages)) & ~_same(close, _before(close, ages))
    stale = left & ~stray & (_ends_long_run(_same(first, close) & (ages > 0)) | _ends_long_run(frozen))
    messages = {f"only the close is used where {why}": days for why, days in faults.items()}
    messages["the open is left out where it lies outside the high and low"] = stray
    messages["the open is left out where it is stale, a copy of the close or of the open before"] = stale
    first = np.where(left & ~stray & ~stale, first, np.nan)
    high = np.where(left, np.fmax(np.fmax(high, close), first), np.nan)
    low = np.where(left, np.fmin(np.fmin(low, close), first), np.nan)
    sound = [pl.Series(name, values, nan_to_null=True) for name, values in zip(RANGE, (first, high, low), strict=True)]
    issues = [
        Issue(series, BAD_RANGE, f"{message}: {listing(dates, 3)}.", dates[0], "note")
        for message, days in messages.items()
        if days.any()
        for series, dates in rows.filter(days).group_by("series", maintain_order=True).agg("date").iter_rows()
    ]
    return pl.DataFrame([rows["series"], rows["date"], rows["value"], *sound]), issues


def _out_of_step(close: Floats, first: Floats, high: Floats, low: Floats, ages: Ints) -> tuple[Bools, Bools, Bools]:
    """Return the days that repeat the range before, those whose range is a day late, and those otherwise apart.

    A late range holds the close before, often misses its own, and opens near the close before that. One of the day
    after opens near its own close. One on another scale keeps missing the close.
    """
    last = _before(close, ages)
    holds_own, holds_last = (
        (price <= high + _ROUNDING * close) & (price >= low - _ROUNDING * close) for price in (close, last)
    )
    same_open = _same(first, _before(first, ages)) | np.isnan(first)
    repeated = _same(high, _before(high, ages)) & _same(low, _before(low, ages)) & same_open
    # A price that moves by a tick or two repeats its range by chance, and then closes at an end of it.
    repeated &= ~((_same(close, high) | _same(close, low)) & (_same(last, high) | _same(last, low)))
    missed, jumped = ~holds_own & ~np.isnan(high), repeated & ~_same(close, last)
    gap = np.abs(first - last)
    nearer = gap - np.abs(first - _before(last, ages))
    by_open = np.select([nearer > _SAME * close, nearer < -_SAME * close], [1, -3], 0)
    late = np.select(
        [(ages == 0) | (holds_own & ~holds_last), jumped, holds_last & missed, holds_own],
        [-_MOST_EVIDENCE, _REPEATED, _MISSED + by_open, by_open - 1],
        np.where(missed, -1, 0),
    )
    opens_at_close = (2 * np.abs(first - close) < gap - _SAME * close) & ~_same(first, close)
    apart = np.select([ages == 0, missed, opens_at_close, holds_own], [-_MOST_EVIDENCE, _MISSED, 1, -1], 0)
    return repeated, _doubtful(late, missed | jumped), _doubtful(apart, missed)


def _doubtful(evidence: Ints, starts: Bools) -> Bools:
    """Sum the evidence from each of the starts for as long as the sum is positive, as Page's CUSUM does."""
    steps, doubtful, day = evidence.tolist(), np.zeros_like(starts), 0
    for start in np.flatnonzero(starts).tolist():
        if start >= day:
            day, total = start, 0
            while day < len(steps) and (total := min(total + steps[day], _MOST_EVIDENCE)) > 0:
                doubtful[day], day = total >= _DOUBTFUL, day + 1
    return doubtful


def _same(one: Floats, other: Floats) -> Bools:
    return np.asarray(np.abs(one - other) <= _SAME * other)


def _before(values: Floats, ages: Ints) -> Floats:
    """`ages` counts the rows of the same series before each."""
    return np.where(ages > 0, np.roll(values, 1), np.nan)


def _ends_long_run(marked: Bools) -> Bools:
    rows = np.arange(marked.size)
    return np.asarray(rows - np.maximum.accumulate(np.where(marked, -1, rows)) >= _STALE_DAYS)
