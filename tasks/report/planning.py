"""Which pages are due, and which of them need their history written again. No forecast is read for this."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ...schemas.digests import short_digest
from ...schemas.settings.portfolios import Portfolio
from ...schemas.settings.root import Settings
from ...schemas.units import DIFFERENCES, LOG_PERCENT
from ...store.changes import forecast_stamps
from ...store.pages import line_counts
from ...store.reader import STAMPS, Reader
from ...store.returns import Extent, return_extents
from ..backtest.freshness import QUARTER, backtested_series, due_for_coverage
from ..monitor.problems import Problem
from ..monitor.rates import converting_rates
from ..monitor.staleness import count_missed

# What the record keeps of a page: its `fingerprint`, its `rows` of the overview, and its `history`.
RecordEntry = dict[str, Any]


@dataclass(frozen=True)
class PageKey:
    """A series, as far as it is known before its forecasts are read.

    The page changes only if `fingerprint` does. While `past` stays, its history can be continued, and while `present`
    stays too there is nothing to add. `cut` is the report's last day if the store has later ones. `missed` counts the
    days without a price if it is stale. `judged` says that its stored traffic lights are of these forecasts, and
    `tested` that all its tests are. `converts` names the portfolios and books of which it is only an exchange rate.
    `history` describes the file to go on from.
    """

    series: str
    returns: Extent
    cut: date | None
    missed: int
    judged: bool
    tested: bool
    problems: list[Problem]
    portfolio: Portfolio | None
    converts: list[str]
    unit: str
    fingerprint: str
    past: str
    present: str
    history: dict[str, Any] | None = None


def page_names(reader: Reader, problems: list[Problem]) -> list[str]:
    """Return the series that are not retired, with those whose data was all held back or that have a problem."""
    names = set(reader.series()) | set(reader.rows("data_issues", ["series"], severity="error")["series"])
    names |= {problem.series for problem in problems if problem.series}
    return sorted(names - set(reader.rows("retired")["series"]))


def page_keys(
    reader: Reader,
    names: list[str],
    settings: Settings,
    as_of: date | None,
    due_day: date,
    edition: str,
    problems: list[Problem],
) -> list[PageKey]:
    stamps, extents = forecast_stamps(reader), return_extents(reader)
    later = {name for name, extent in extents.items() if as_of and extent.last > as_of}
    if later:
        extents = return_extents(reader, as_of)
    maxima, issues, tails = (_digests(reader, table) for table in ("maxima", "data_issues", "joint_tails"))
    changed = {name: stamp.changed for name, stamp in stamps.items()}
    tested = backtested_series(reader, changed)
    judged = tested | (stamps.keys() - due_for_coverage(reader, stamps).keys())
    # A history is renewed once a quarter, on the evening on which its costly tests are.
    quarters = reader.finished(QUARTER)
    last_prices = {name: extent.last for name, extent in extents.items()}
    missed = count_missed(reader, last_prices, due_day, settings, settings.stale_after)
    portfolios, converts = {one.name: one for one in settings.portfolios}, converting_rates(reader, settings)
    troubles, found = defaultdict(list), []
    for problem in problems:
        troubles[problem.series].append(problem)
    in_differences = reader.in_differences()
    shared, declustering = repr((edition, settings.models, settings.headline)), repr(settings.declustering)
    for name in names:
        extent, cut, stamp = extents.get(name, Extent()), as_of if name in later else None, stamps.get(name)
        unit = DIFFERENCES if name in in_differences else LOG_PERCENT
        past = _digest(
            edition, declustering, unit, cut, stamp and stamp.restated, quarters.get(name), bool(converts[name])
        )
        present = _digest(past, stamp, extent, maxima.get(name), name in tested)
        fresh = (name in judged and not cut, name in tested or not stamp)
        shown = (missed.get(name, 0), *fresh, troubles[name], portfolios.get(name), converts[name])
        fingerprint = _digest(shared, present, shown, settings.positions.get(name), issues.get(name), tails.get(name))
        found.append(PageKey(name, extent, cut, *shown, unit, fingerprint, past, present))
    return found


def due_pages(
    reader: Reader,
    pages: list[PageKey],
    record: Mapping[str, RecordEntry],
    intact: Collection[str],
    complete: bool,
) -> list[PageKey]:
    """Return the pages to write, each with the history that it can go on from. `intact` have both their files."""
    due = []
    for page in pages:
        entry = record.get(page.series, {}) if page.series in intact else {}
        history = entry.get("history") or {}
        current = history.get("present") == page.present
        if entry.get("fingerprint") != page.fingerprint or (complete and not current):
            usable = page.judged and (current or (not complete and history.get("past") == page.past))
            due.append(replace(page, history=history) if usable else page)
    # A new line may begin on any day, and is not in the history.
    lines = line_counts(reader, [page.series for page in due if page.history]) if due else {}
    return [
        replace(page, history=None) if page.history and page.history["lines"] != lines.get(page.series) else page
        for page in due
    ]


def _digests(reader: Reader, table: str) -> dict[str, str]:
    return reader.digests(table, [name for name in reader.columns(table) if name not in STAMPS])


def _digest(*values: object) -> str:
    return short_digest(repr(values))
