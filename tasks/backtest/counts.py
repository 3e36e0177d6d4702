"""The few counts that the traffic light and the coverage tests need, from the store's summary of violations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from ...models.arrays import Bools, Days, Ints
from ...models.backtests.periods import disjoint_sets
from ...models.backtests.traffic_light import LIGHT_DAYS
from ...schemas.arguments import TRACK

# What an origin has in place of the number of its settings: no VaR, or no forecast with an outcome.
_GAP, _ABSENT = -1, -2


class DayCount(NamedTuple):
    """`pairs` are the violations that came straight after another. Days are counted from 1970."""

    days: int
    hits: int
    pairs: int
    first_hit: int
    last_hit: int
    first_day: int | None
    last_day: int | None
    settings_count: int


class SetCount(NamedTuple):
    """One set of periods that do not overlap: all of them, for the light, and those with a VaR, for the tests."""

    every_day: DayCount
    with_var: DayCount

    @property
    def gaps(self) -> int:
        return self.every_day.days - self.with_var.days


class TrackSummary(NamedTuple):
    """A row of `read_summary`. A span's settings are numbered within the track, since they differ between models."""

    labels: tuple[Any, ...]
    spans: tuple[tuple[int, int, int], ...]
    origins: Ints


def summaries_by_series(tracks: pl.DataFrame) -> defaultdict[str, list[TrackSummary]]:
    """Take the rows of `read_summary` out of their frame at once, which costs as much as for one series."""
    origins = tracks["origins"].explode().drop_nulls().to_numpy().view(np.int64)
    ends, found = tracks["origins"].list.len().cum_sum().to_list(), defaultdict(list)
    for labels, spans, (start, end) in zip(
        tracks.select(TRACK).iter_rows(), tracks["spans"].to_list(), pairwise([0, *ends]), strict=True
    ):
        found[labels[0]].append(TrackSummary(labels, _numbered(spans), origins[start:end]))
    return found


def count_tracks(
    tracks: Sequence[TrackSummary], days: Days
) -> Iterator[tuple[tuple[Any, ...], str, tuple[SetCount, ...]]]:
    """Yield a track's labels, a period ("all" or "last_250"), and the counts of each of its sets.

    `tracks` are those of one series, and `days` are those of its returns.
    """
    numbers, hits = days.view(np.int64), np.zeros((len(tracks), days.size), bool)
    if tracks:
        rows = np.repeat(np.arange(len(tracks)), [track.origins.size for track in tracks])
        hits[rows, numbers.searchsorted(np.concatenate([track.origins for track in tracks]))] = True
    # Most tracks of a series have the same spans, and are counted together.
    alike = defaultdict(list)
    for row, track in enumerate(tracks):
        alike[track.labels[-1], track.spans].append(row)
    for (horizon, spans), members in alike.items():
        settings = np.full(days.size, _ABSENT)
        for first, until, number in spans:
            settings[numbers.searchsorted(first) : numbers.searchsorted(until)] = number
        # A track begins with its first VaR.
        known = np.flatnonzero((settings != _ABSENT) & np.logical_or.accumulate(settings >= 0))
        sets = [slice(None)] if horizon == 1 else disjoint_sets(days[known], days[known + horizon], horizon)
        for period, last in (("all", slice(None)), ("last_250", slice(-LIGHT_DAYS, None))):
            columns = (known[each][last] for each in sets)
            by_set = [_count_set(numbers[own + horizon], settings[own], hits[members].take(own, 1)) for own in columns]
            for row, counts in zip(members, zip(*by_set, strict=True), strict=True):
                yield tracks[row].labels, period, counts


def _numbered(spans: list[dict[str, Any]]) -> tuple[tuple[int, int, int], ...]:
    numbers = {None: _GAP}
    return tuple((s["first"], s["until"], numbers.setdefault(s["settings"], len(numbers) - 1)) for s in spans)


def _count_set(days: Ints, settings: Ints, hits: Bools) -> list[SetCount]:
    has_var = settings != _GAP
    settings_count = int(np.count_nonzero(np.bincount(settings[has_var])))
    every_day = _count(days, hits, settings_count)
    with_var = every_day if has_var.all() else _count(days[has_var], hits[:, has_var], settings_count)
    return list(map(SetCount, every_day, with_var))


def _count(days: Ints, hits: Bools, settings_count: int) -> list[DayCount]:
    """Count each row of `hits`, which has the shape (tracks, days)."""
    if not days.size:
        return [DayCount(0, 0, 0, 0, 0, None, None, 0)] * len(hits)
    # Counting bits is several times as fast as a sum of booleans.
    totals = (np.bitwise_count(np.packbits(each, axis=1)).sum(axis=1) for each in (hits, hits[:, 1:] & hits[:, :-1]))
    columns = [*totals, hits[:, 0], hits[:, -1]]
    extent = int(days[0]), int(days[-1]), settings_count
    return [DayCount._make((days.size, *row, *extent)) for row in np.transpose(columns).tolist()]
