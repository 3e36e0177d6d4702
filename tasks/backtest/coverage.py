"""The traffic light and the coverage tests of many series at once, from their records of violations.

They depend on a few counts alone, so lines with the same counts share their results and their sentences.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.exact import COUNT_TESTS, PAIR_TESTS, coverage_tests_of_counts
from ...models.backtests.line import median_count
from ...models.backtests.p_values import Backtest, median_p_value
from ...models.backtests.periods import disjoint_sets
from ...models.backtests.traffic_light import LIGHT_DAYS, light_and_plus_factor
from ...schemas.arguments import LINE
from ...schemas.tables.backtests import Backtests
from .counts import DayCount, LineCount, count_lines
from .record import ViolationRecord
from .sentences import Facts, Finding, among_sets

COVERAGE_TESTS = ("traffic_light", "plus_factor", *COUNT_TESTS, *PAIR_TESTS)
_EXTENT = ("first_day", "last_day", "settings_count")


Block = tuple[tuple[Any, ...], tuple[Finding, ...]]


def coverage_blocks(series: str, record: ViolationRecord) -> list[Block]:
    """Return findings in blocks that share their line, period and extent."""
    blocks = []
    for lines in record.alike_lines():
        horizon, days = lines.names[0][3], lines.dates.view(np.int64)
        sets: Sequence[Any] = [slice(None)] if horizon == 1 else disjoint_sets(lines.origins, lines.dates, horizon)
        parts = [(days[rows], lines.states[:, rows], lines.hits[:, rows]) for rows in sets]
        for period, last in (("all", slice(None)), ("last_250", slice(-LIGHT_DAYS, None))):
            by_set = [count_lines(own[last], states[:, last], hits[:, last]) for own, states, hits in parts]
            for name, tested in zip(lines.names, zip(*by_set, strict=True), strict=True):
                if period == "all" and name in record.earlier:
                    tested = (record.earlier[name].then(tested[0]),)
                for count, findings in _findings(tested, name[2], horizon):
                    blocks.append(((series, *name, period, *count.extent), findings))
    return blocks


def coverage_table(blocks: Sequence[Block]) -> pl.DataFrame:
    """Return rows of `backtests`."""
    dtypes, distinct = Backtests.dtypes(), dict[tuple[Finding, ...], int]()
    rows = [(*labels, distinct.setdefault(findings, len(distinct))) for labels, findings in blocks]
    schema = {name: dtypes[name] for name in (*LINE, "period")} | dict.fromkeys((*_EXTENT, "block"), pl.Int64)
    labels = pl.DataFrame(rows, schema, orient="row")
    rows = [(block, *finding) for findings, block in distinct.items() for finding in findings]
    found = pl.DataFrame(rows, {"block": pl.Int64} | {name: dtypes[name] for name in Finding._fields}, orient="row")
    labels = labels.with_columns(pl.col("first_day", "last_day").cast(pl.Date))
    return labels.join(found, on="block", maintain_order="left_right").select(list(dtypes))


def _findings(sets: Sequence[LineCount], level: float, horizon: int) -> Iterator[tuple[DayCount, tuple[Finding, ...]]]:
    """Choose among the sets of periods as the full backtest does."""
    middle = sets[0]
    if len(sets) > 1:
        counts = [(s.with_var.hits + s.gaps, s.every_day.days, s.every_day.last_day) for s in sets]
        middle = sets[median_count(counts)]
    every_day, with_var = middle
    yield every_day, _light(every_day.days, with_var.hits, middle.gaps, level, horizon, len(sets))
    if len(sets) == 1:
        yield with_var, _coverage(*with_var.tested, level, 1)
        return
    yield with_var, _coverage(*with_var.tested, level, len(sets))[: len(COUNT_TESTS)]
    results = [_coverage(*each.with_var.tested, level, len(sets)) for each in sets]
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
