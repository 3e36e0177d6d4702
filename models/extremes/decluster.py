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
        lengths = self.last - self.first + 1
        starts = np.cumsum(lengths) - lengths
        rows = np.arange(lengths.sum()) + np.repeat(self.first - starts, lengths)
        within = losses[rows]
        is_largest = within == np.repeat(np.maximum.reduceat(within, starts), lengths, axis=0)
        return np.minimum.reduceat(np.where(is_largest.T, rows, len(losses)).T, starts)


def _split(firsts: Ints, rows: int) -> Spans:
    """Cut rows before each of some ascending ones. Those that come twice, or lie at the end, begin no span."""
    sizes = np.diff(firsts, append=rows)
    first, size = firsts[sizes > 0], sizes[sizes > 0]
    return Spans(first, first + size - 1, size, np.ones(size.size, dtype=bool))


def blocks(days: Days, block: str | int) -> Spans:
    """Split ascending days into calendar weeks, months, quarters or years, or into runs of `block` rows."""
    if isinstance(block, int):
        spans = _split(np.arange(0, days.size, block), days.size)
        return spans._replace(complete=spans.size == block)
    if block == "week":
        # Day 0 was a Thursday.
        edges = np.arange(days[0] - (days[0].astype(np.int64) + 3) % 7 * ONE_DAY, days[-1] + 8 * ONE_DAY, 7 * ONE_DAY)
    else:
        (first, last), months = days[[0, -1]].astype("datetime64[M]").astype(np.int64), _MONTHS[block]
        edges = np.arange(first - first % months, last + months + 1, months).astype("datetime64[M]").astype(days.dtype)
    spans = _split(days.searchsorted(edges), days.size)
    week = usual_weekdays(days)
    late, whole = np.busday_count(edges[0], np.array([days[0], edges[1]]), weekmask=week)
    spans.complete[0] = late <= _LATE_START * whole
    spans.complete[-1] &= np.busday_count(days[-1] + ONE_DAY, edges[-1], weekmask=week) == 0
    return spans


def runs(exceeds: Bools, run_length: int, min_size: int = 1) -> Spans:
    """Group exceedances, starting a new cluster where two are more than `run_length` rows apart."""
    times = np.flatnonzero(exceeds)
    members = _split(np.flatnonzero(np.diff(times, prepend=-run_length - 1) > run_length), times.size)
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
