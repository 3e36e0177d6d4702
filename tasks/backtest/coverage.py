"""The traffic light and the coverage tests of many series at once, from the store's summary of violations.

They depend on a few counts alone, so tracks with the same counts share their results and their sentences.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from ...models.arrays import Days
from ...models.backtests.exact import COUNT_TESTS, PAIR_TESTS, coverage_tests_of_counts
from ...models.backtests.p_values import Backtest, median_p_value
from ...models.backtests.track import median_count
from ...models.backtests.traffic_light import light_and_plus_factor
from ...schemas.arguments import TRACK
from ..batches import gather_each, one_at_a_time
from .counts import DayCount, SetCount, count_tracks, summaries_by_series
from .sentences import VERDICT_TYPES, Facts, Finding, among_sets

COVERAGE_TESTS = ("traffic_light", "plus_factor", *COUNT_TESTS, *PAIR_TESTS)
_EXTENT = ("first_day", "last_day", "settings_count")
# The coverage tests depend on this many of a DayCount's fields.
_TESTED = 5
# Findings, after the track, period, first day, last day and number of settings that they share.
_Block = tuple[tuple[Any, ...], tuple[Finding, ...]]


def coverage_verdicts(series: Sequence[str], tracks: pl.DataFrame, days: Mapping[str, Days]) -> pl.DataFrame:
    """Return rows of `backtests`, from the series' `read_summary` and the days of their returns.

    If a series fails, raise a BatchError that holds the others' rows.
    """
    by_series = summaries_by_series(tracks)

    def blocks(name: str) -> list[_Block]:
        return [
            ((*track, period, count.first_day, count.last_day, count.settings_count), findings)
            for track, period, sets in count_tracks(by_series[name], days[name])
            for count, findings in _findings(sets, *track[3:])
        ]

    with one_at_a_time:
        return gather_each(series, blocks, lambda found: _table([block for own in found.values() for block in own]))


def _table(blocks: Sequence[_Block]) -> pl.DataFrame:
    dtypes, distinct = VERDICT_TYPES, dict[tuple[Finding, ...], int]()
    rows = [(*labels, distinct.setdefault(findings, len(distinct))) for labels, findings in blocks]
    schema = {name: dtypes[name] for name in (*TRACK, "period")} | dict.fromkeys((*_EXTENT, "block"), pl.Int64)
    labels = pl.DataFrame(rows, schema, orient="row")
    rows = [(block, *finding) for findings, block in distinct.items() for finding in findings]
    found = pl.DataFrame(rows, {"block": pl.Int64} | {name: dtypes[name] for name in Finding._fields}, orient="row")
    labels = labels.with_columns(pl.col("first_day", "last_day").cast(pl.Date))
    return labels.join(found, on="block", maintain_order="left_right").select(list(dtypes))


def _findings(sets: Sequence[SetCount], level: float, horizon: int) -> Iterator[tuple[DayCount, tuple[Finding, ...]]]:
    """Yield findings with the days that they count, choosing among the sets of periods as `backtest` does."""
    middle = sets[0]
    if len(sets) > 1:
        counts = [(s.with_var.hits + s.gaps, s.every_day.days, s.every_day.last_day) for s in sets]
        middle = sets[median_count(counts)]
    every_day, with_var = middle
    yield every_day, _light(every_day.days, with_var.hits, middle.gaps, level, horizon, len(sets))
    if len(sets) == 1:
        yield with_var, _coverage(*with_var[:_TESTED], level, 1)
        return
    yield with_var, _coverage(*with_var[:_TESTED], level, len(sets))[: len(COUNT_TESTS)]
    results = [_coverage(*each.with_var[:_TESTED], level, len(sets)) for each in sets]
    for test in range(len(COUNT_TESTS), len(results[0])):
        chosen = median_p_value([of_set[test].p_value_mc for of_set in results])
        yield sets[chosen].with_var, (results[chosen][test],)


@lru_cache(maxsize=8192)
def _light(days: int, hits: int, gaps: int, level: float, horizon: int, sets: int) -> tuple[Finding, ...]:
    results = light_and_plus_factor(hits + gaps, days, level, horizon)
    tests = {name: Backtest(result.statistic, result.p_value, result.note) for name, result in results.items()}
    return _worded(tests, Facts.counted(days, level, hits, gaps, 0), sets)


@lru_cache(maxsize=16_384)
def _coverage(days: int, hits: int, pairs: int, first: int, last: int, level: float, sets: int) -> tuple[Finding, ...]:
    tests = coverage_tests_of_counts(days, level, hits, pairs, first, last)
    return _worded(tests, Facts.counted(days, level, hits, 0, pairs), sets)


def _worded(tests: dict[str, Backtest], facts: Facts, sets: int) -> tuple[Finding, ...]:
    return tuple(Finding.of(name, test, facts, among_sets("the median of", sets)) for name, test in tests.items())
