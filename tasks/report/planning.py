"""Which pages are due, and which of them need their history written again. No forecast is read for this."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from ...schemas.digests import short_digest
from ...schemas.errors import StoreError
from ...schemas.settings.portfolios import Portfolio
from ...schemas.settings.root import Settings
from ...schemas.units import DIFFERENCES, LOG_PERCENT
from ...store.changes import forecast_stamps
from ...store.database import Store
from ...store.pages import track_counts
from ...store.reader import STAMPS, Reader
from ...store.returns import Extent, return_extents
from ..backtest.freshness import QUARTER, due_for_coverage, untested_series
from ..backtest.refresh import SECONDS_TO_WAIT
from ..monitor.problems import Problem
from ..monitor.rates import converting_rates, implied_indices
from ..monitor.staleness import count_missed

# What `pages.json` keeps of a page: its `fingerprint`, its `rows` of the overview, and its `history`.
RecordEntry = dict[str, Any]
_HISTORY_STAGE = "report history"


@dataclass(frozen=True)
class PagePlan:
    """What is known of a series' page before its forecasts are read."""

    series: str
    returns: Extent
    # The report's last day, if the store has later ones.
    cut: date | None
    # The trading days without a price, if the series is stale.
    missed: int
    # Whether the stored coverage tests are of the current forecasts, and whether all stored tests are.
    has_coverage: bool
    has_every_test: bool
    problems: list[Problem]
    portfolio: Portfolio | None
    # The portfolios and books for which the series is only an exchange rate.
    converts: list[str]
    # The series for which it is only an implied volatility.
    implied_for: list[str]
    unit: str
    # A digest of all that the page shows.
    fingerprint: str
    # A digest of all that a history written today would hold, and one of what must stay for an older history to serve.
    history_id: str
    history_basis: str
    # The entry of the history on file, if that is kept.
    history: dict[str, Any] | None = None


def page_names(reader: Reader, problems: list[Problem]) -> list[str]:
    """Return the series that are not retired, with those whose data was all held back or that have a problem."""
    names = set(reader.series()) | set(reader.rows("data_issues", ["series"], severity="error")["series"])
    names |= {problem.series for problem in problems if problem.series}
    return sorted(names - set(reader.rows("retired")["series"]))


def plan_pages(
    reader: Reader,
    names: list[str],
    settings: Settings,
    as_of: date | None,
    due_day: date,
    edition: str,
    problems: list[Problem],
) -> list[PagePlan]:
    stamps, extents = forecast_stamps(reader), return_extents(reader)
    later = {name for name, extent in extents.items() if as_of and extent.last > as_of}
    if later:
        extents = return_extents(reader, as_of)
    returns, maxima, issues, tails = (_digests(reader, t) for t in ("returns", "maxima", "data_issues", "joint_tails"))
    tested = stamps.keys() - untested_series(reader, stamps)
    covered = tested | (stamps.keys() - due_for_coverage(reader, stamps))
    # A history is renewed once a quarter, on the evening on which its costly tests are.
    quarters = reader.finished(QUARTER)
    last_prices = {name: extent.last for name, extent in extents.items()}
    missed = count_missed(reader, last_prices, due_day, settings, settings.stale_after)
    portfolios, converts = {one.name: one for one in settings.portfolios}, converting_rates(reader, settings)
    troubles, found = defaultdict(list), []
    for problem in problems:
        troubles[problem.series].append(problem)
    in_differences, indices = reader.in_differences(), implied_indices(reader, settings)
    shared, declustering = repr((edition, settings.models, settings.headline)), repr(settings.declustering)
    for name in names:
        extent, cut, stamp = extents.get(name, Extent()), as_of if name in later else None, stamps.get(name)
        unit = DIFFERENCES if name in in_differences else LOG_PERCENT
        basis = _digest(
            edition, declustering, unit, cut, stamp and stamp.restated, quarters.get(name), bool(converts[name])
        )
        history_id = _digest(basis, stamp, returns.get(name), maxima.get(name), name in tested)
        fresh = (name in covered and not cut, name in tested or not stamp)
        shown = (missed.get(name, 0), *fresh, troubles[name], portfolios.get(name), converts[name], indices[name])
        fingerprint = _digest(
            shared, history_id, shown, settings.positions.get(name), issues.get(name), tails.get(name)
        )
        found.append(PagePlan(name, extent, cut, *shown, unit, fingerprint, history_id, basis))
    return found


def due_pages(
    reader: Reader,
    pages: list[PagePlan],
    record: Mapping[str, RecordEntry],
    intact: Collection[str],
    complete: bool,
) -> list[PagePlan]:
    """Return the pages to write, each with the history on file if that can stay. `intact` have both their files."""
    entries = {page.series: record.get(page.series, {}) if page.series in intact else {} for page in pages}
    histories = {name: entry.get("history") or {} for name, entry in entries.items()}
    on_file = {page.series: _digest(page.history_basis, histories[page.series].get("id")) for page in pages}
    outdated, due = set(reader.due(_HISTORY_STAGE, on_file)), []
    for page in pages:
        history = histories[page.series]
        current = history.get("id") == page.history_id
        if entries[page.series].get("fingerprint") != page.fingerprint or (complete and not current):
            stays = page.has_coverage and (current or not (complete or page.series in outdated))
            due.append(replace(page, history=history) if stays else page)
    # A new track may begin on any day, and is not in the history.
    tracks = track_counts(reader, [page.series for page in due if page.history]) if due else {}
    return [
        replace(page, history=None) if page.history and page.history["tracks"] != tracks.get(page.series) else page
        for page in due
    ]


def record_histories(store: Store, pages: list[PagePlan]) -> None:
    """Note in the store that these pages' histories were made from it.

    A backup from before a history lacks its note, so once that is restored the history is written again. So is one
    whose note cannot be stored.
    """
    with suppress(StoreError), Store(store.path, store.run_id, SECONDS_TO_WAIT).writing() as writer:
        writer.finish(_HISTORY_STAGE, {page.series: _digest(page.history_basis, page.history_id) for page in pages})


def _digests(reader: Reader, table: str) -> dict[str, str]:
    return reader.digests(table, [name for name in reader.columns(table) if name not in STAMPS])


def _digest(*values: object) -> str:
    return short_digest(repr(values))
