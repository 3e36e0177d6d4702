"""From daily losses to maxima that are close to independent."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Days, Floats, Ints
from ..calendar import ONE_DAY, usual_weekdays

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
# A first block that lacks no more than this share of its days is whole: a holiday, and the day of the first price.
_LATE_START = 0.05


class Spans(NamedTuple):
    """Blocks or clusters: their first and last rows, how many days or exceedances each holds, and which are whole."""

    first: Ints
    last: Ints
    size: Ints
    complete: Bools

    def peaks(self, losses: Floats) -> Ints:
        """Return the row of each span's largest loss: one for each column, if the losses have columns."""
        bounds = zip(self.first.tolist(), self.last.tolist(), strict=True)
        rows = [first + losses[first : last + 1].argmax(axis=0) for first, last in bounds]
        return np.array(rows, dtype=np.int64).reshape(-1, *losses.shape[1:])


def _split(labels: Ints) -> Spans:
    _, first, size = np.unique(labels, return_index=True, return_counts=True)
    return Spans(first, first + size - 1, size, np.ones(size.size, dtype=bool))


def blocks(days: Days, block: str | int) -> Spans:
    """Split ascending days into calendar weeks, months, quarters or years, or into runs of `block` rows."""
    if isinstance(block, int):
        spans = _split(np.arange(days.size) // block)
        return spans._replace(complete=spans.size == block)
    if block == "week":
        # Day 0 was a Thursday.
        opens = days - (days.astype(np.int64) + 3) % 7 * ONE_DAY
        closes = opens + 7 * ONE_DAY
    else:
        months = days.astype("datetime64[M]").astype(np.int64)
        months -= months % _MONTHS[block]
        opens, closes = np.array([months, months + _MONTHS[block]]).astype("datetime64[M]").astype("datetime64[D]")
    spans = _split(opens.astype(np.int64))
    week = usual_weekdays(days)
    late, whole = np.busday_count(opens[0], np.array([days[0], closes[0]]), weekmask=week)
    spans.complete[0] = late <= _LATE_START * whole
    spans.complete[-1] &= np.busday_count(days[-1] + ONE_DAY, closes[-1], weekmask=week) == 0
    return spans


def runs(exceeds: Bools, run_length: int, min_size: int = 1) -> Spans:
    """Group exceedances, starting a new cluster where two are more than `run_length` rows apart."""
    times = np.flatnonzero(exceeds)
    members = _split(np.cumsum(np.diff(times, prepend=times[:1]) > run_length))
    kept = members.size >= min_size
    first, last = times[members.first[kept]], times[members.last[kept]]
    return Spans(first, last, members.size[kept], (first >= run_length) & (last + run_length < exceeds.size))


def shared_quantile(losses: Floats, traded: Bools, share: float = 0.1) -> float:
    """Return the quantile that, as each column's threshold, makes this share of the days count for at least one.

    A fixed quantile will not do: among fifty series, one or another is over its 90 % quantile on most days.
    """
    if losses.shape[1] == 1:
        return 1 - share
    ranks = np.zeros(losses.shape)
    for column, (values, known) in enumerate(zip(losses.T, traded.T, strict=True)):
        ranks[known, column] = np.searchsorted(np.sort(values[known]), values[known]) / known.sum()
    return float(np.quantile(ranks.max(axis=1), 1 - share))


def intervals_index(exceeds: Bools) -> float | None:
    """Estimate the extremal index from the times between exceedances (Ferro and Segers 2003); None with under two."""
    gaps = np.diff(np.flatnonzero(exceeds)).astype(float)
    if not gaps.size:
        return None
    first, second = (gaps, gaps**2) if gaps.max() <= 2 else (gaps - 1, (gaps - 1) * (gaps - 2))
    return min(1.0, float(2 * first.mean() ** 2 / second.mean()))
