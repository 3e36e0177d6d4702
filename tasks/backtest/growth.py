"""An evening's backtests: adding the new outcomes to each series' record, and testing its coverage again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from ...schemas.arguments import LINE
from ...store.changes import Stamps
from ...store.forecasts import count_forecasts, violations_after, with_no_more_forecasts
from ...store.reader import Reader
from ..batches import SeriesNames, gather_each, in_batches
from .coverage import Block, coverage_blocks, coverage_table
from .freshness import STAGE
from .record import Outcomes, ViolationRecord

# Each batch scans the store and writes to it, so batches are as large as memory allows.
_MOST_SERIES, _MOST_ROWS = 250, 1_500_000
_COLUMNS = ["series", "settled_to", "settled_rows", "last_origin", "record"]


@dataclass(frozen=True)
class Growth:
    """The records that still hold, and the forecasts that came after them, as `violations_after` gives them."""

    records: pl.DataFrame
    forecasts: pl.DataFrame


@dataclass(frozen=True)
class Coverage:
    """Rows of `backtests`, the new records, and the last origin of each line that was read."""

    verdicts: pl.DataFrame
    records: pl.DataFrame
    ends: pl.DataFrame


def plan_growth(reader: Reader, stamps: Mapping[str, Stamps], workers: int = 1) -> dict[SeriesNames, dict[str, date]]:
    """Split series into batches. With each comes the day up to which a record holds, for the series that have one."""
    records = reader.rows("violation_records", ["series", "restated", "settled_to", "settled_rows"], stage=STAGE)
    held = {name: rest for name, mark, *rest in records.rows() if name in stamps and stamps[name].restated == mark}
    later = count_forecasts(reader, {name: day for name, (day, _) in held.items()})
    # A line that is new, or that goes on after a pause, adds early rows without restating any.
    grown = with_no_more_forecasts(reader, {name: rows + later[name] for name, (_, rows) in held.items()})
    settled = {name: held[name][0] for name in grown}
    sizes = later | count_forecasts(reader, dict.fromkeys(stamps.keys() - settled.keys()))
    plan = {}
    for names in (sorted(settled), sorted(stamps.keys() - settled.keys())):
        for batch in in_batches(names, _MOST_SERIES, workers if len(names) > _MOST_SERIES else 1):
            for part in _within_memory(batch, sizes):
                plan[part] = {name: settled[name] for name in part if name in settled}
    return plan


def read_growth(reader: Reader, series: Sequence[str], settled: Mapping[str, date]) -> Growth:
    records = reader.rows("violation_records", _COLUMNS, series=settled.keys())
    return Growth(records, violations_after(reader, {name: settled.get(name) for name in series}))


def cover(series: Sequence[str], growth: Growth) -> Coverage:
    """Extend the records and test them. If a series fails, raise a BatchError that holds the others' coverage."""
    groups = growth.forecasts.sort("series")
    labels, sizes = groups.select(*LINE[1:], "settings").rows(), groups["days"].list.len().to_numpy().astype(np.int64)
    days = groups["days"].explode().struct.unnest()
    origins, dates = (days[name].to_physical().fill_null(0).to_numpy().astype(np.int64) for name in ("origin", "date"))
    known, gaps, hits = (days[name].to_numpy() for name in ("known", "gap", "hit"))
    starts = np.concatenate([[0], np.cumsum(sizes)])
    spans = groups.with_row_index().group_by("series").agg(first=pl.min("index"), stop=pl.max("index") + 1)
    span = {name: slice(first, stop) for name, first, stop in spans.rows()}
    before = {name: rest for name, *rest in growth.records.select(_COLUMNS).rows()}

    def extend(name: str) -> tuple[tuple[object, ...], list[Block]]:
        own = span.get(name, slice(0, 0))
        rows = np.arange(starts[own.start], starts[own.stop])
        settled_to, settled_rows, last_origin, text = before.get(name, (date.min, 0, date.min, None))
        if rows.size:
            last = origins[rows].max()
            settled = origins[rows][~known[rows]].min(initial=last + 1) - 1
            settled_to, last_origin = _day(settled), max(_day(last), last_origin)
            settled_rows += int(np.count_nonzero(origins[rows] <= settled))
        group = np.repeat(np.arange(own.stop - own.start), sizes[own])[known[rows]]
        rows = rows[known[rows]]
        names, settings = [label[:-1] for label in labels[own]], [label[-1] for label in labels[own]]
        new = Outcomes(names, settings, group, origins[rows], dates[rows], hits[rows], gaps[rows])
        record = (ViolationRecord.from_text(text) if text else ViolationRecord.empty()).extended(new)
        record = record.folded((settled_to - _day(0)).days)
        return (name, settled_to, settled_rows, last_origin, record.to_text()), coverage_blocks(name, record)

    def gathered(results: Mapping[str, tuple[tuple[object, ...], list[Block]]]) -> Coverage:
        verdicts = coverage_table([block for _, blocks in results.values() for block in blocks])
        records = pl.DataFrame([row for row, _ in results.values()], growth.records.schema, orient="row")
        ends = groups.filter(pl.col("series").is_in(list(results))).group_by(LINE).agg(pl.max("origin"))
        return Coverage(verdicts, records, ends)

    return gather_each(series, extend, gathered)


def _day(number: int) -> date:
    return date(1970, 1, 1) + timedelta(days=int(number))


def _within_memory(series: Sequence[str], sizes: Mapping[str, int]) -> Iterator[SeriesNames]:
    first, rows = 0, 0
    for place, name in enumerate(series):
        if rows and rows + sizes[name] > _MOST_ROWS:
            yield SeriesNames(series[first:place])
            first, rows = place, 0
        rows += sizes[name]
    yield SeriesNames(series[first:])
