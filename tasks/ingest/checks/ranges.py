"""Checking each day's open, high and low against its close. A bad one becomes null, and the close stays."""

import numpy as np
import polars as pl

from ....models.arrays import Floats
from .anomalies import Mask
from .issues import Issue, listed

RANGES = ("open", "high", "low")
BAD_RANGE = "bad_range"
_ROUNDING = 5e-4
_MOST_OUTSIDE = 1 / 3
_STALE_DAYS = 5
# A high or low this many times the day's open and close has a misplaced decimal mark.
_WILD = 5


def checked_ranges(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take sorted rows with a positive `value`, and return them with sound ranges only.

    A close just outside the range, as a settlement price often is, widens it.
    """
    if rows["high"].null_count() == rows["low"].null_count() == rows.height:
        return rows.with_columns(rows["high"].alias("open")), []
    close, first, high, low = (rows[name].to_numpy() for name in ("value", *RANGES))
    lengths = rows["series"].rle().struct.field("len").to_numpy().astype(int)
    starts = lengths.cumsum() - lengths
    given = ~(np.isnan(high) & np.isnan(low))
    faults = {"the high or the low is missing, zero or negative": given & ~((high > 0) & (low > 0))}
    left = (high > 0) & (low > 0)
    slack = np.maximum((high - low) / 2, _ROUNDING * close)
    outside = left & (high > low) & ((close > high + slack) | (close < low - slack))
    is_apart = np.add.reduceat(outside, starts) > np.maximum(3, _MOST_OUTSIDE * np.add.reduceat(left, starts))
    for why, days in {
        "the high is under the low": high < low,
        "the high equals the low": high == low,
        "the close is far outside the high and low on so many days that all are doubtful": is_apart.repeat(lengths),
        "the close is far outside the high and low": outside,
        f"the high or the low is {_WILD} times off the open and the close": (high > _WILD * np.fmax(first, close))
        | (_WILD * low < np.fmin(np.where(first > 0, first, close), close)),
    }.items():
        faults[why] = left & days
        left = left & ~days
    stray = left & ((first > high + _ROUNDING * close) | (first < low - _ROUNDING * close))
    stale = left & ~stray & (_in_runs(first == close) | _in_runs((first == _before(first)) & (close != _before(close))))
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


def _before(values: Floats) -> Floats:
    return np.append(np.nan, values[:-1])


def _in_runs(marked: Mask) -> Mask:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    long = np.zeros_like(marked)
    for start, end in edges[edges[:, 1] - edges[:, 0] >= _STALE_DAYS]:
        long[start:end] = True
    return long
