"""Writing the report from the store. Only the pages of series that have changed are written again."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from ...render.formats import history_name, page_name
from ...render.report.overview import Overview
from ...render.templating import compact_json, edition, write_assets
from ...schemas.books import BookView
from ...schemas.digests import short_digest
from ...schemas.errors import TailcastError
from ...schemas.files import write_whole
from ...schemas.settings.root import Settings
from ...schemas.system import when_closed
from ...schemas.workspace import Workspace
from ...store.database import Store
from ..backtest.freshness import FEW_SERIES
from ..backtest.refresh import refresh_backtests
from ..batches import BatchError, SeriesNames, in_batches_by_days
from ..monitor.problems import problems_and_endings
from ..monitor.results import book_views
from ..monitor.staleness import last_due_day
from .books import write_book_pages, write_changed
from .events import coming_events
from .planning import PagePlan, RecordEntry, due_pages, page_names, plan_pages, record_histories
from .series_data import BatchData, gather
from .series_page import MadePage, failed_page, make_pages

PageCalls = Iterator[tuple[SeriesNames, BatchData]]
# Applies `make_pages` to each batch. It is given whether they have histories to write, which is far more work.
PageRunner = Callable[[PageCalls, bool], Iterable[dict[str, MadePage]]]
# Up to this many pages are made without tasks of their own.
_FEW_PAGES = 20
_SERIES_IN_A_BATCH = 250
# This bounds the memory that a batch of whole histories takes.
_DAYS_IN_A_BATCH = 15_000


def build_report(
    store: Store,
    workspace: Workspace,
    settings: Settings,
    as_of: date | None = None,
    *,
    due_day: date | None = None,
    complete: bool = True,
    runner: PageRunner | None = None,
) -> Path:
    """Write the report as it stood on `as_of`, or as it stands today, and return the path of its first page.

    Unless it is to be `complete`, the histories and costly tests of a large workspace may stay as they are.
    Prices are stale by `due_day`, which a run gives.
    """
    folder = workspace.reports
    record_file = folder / "assets" / "pages.json"
    before = _read_record(record_file)
    with store.reading() as reader:
        due_day = due_day or last_due_day(reader, as_of)
        books = book_views(reader, settings, workspace.folder, as_of, due_day)
        problems = problems_and_endings(reader, workspace, settings, as_of, books)
        unvalued = settings.books.keys() - {book.name for book in books}
        why_unvalued = defaultdict[str, list[str]](list)
        for problem in problems:
            if problem.series and problem.series in unvalued:
                why_unvalued[problem.series].append(problem.message)
        problems = [problem for problem in problems if problem.series not in settings.books]
        names = page_names(reader, problems)
        events = coming_events(reader, settings, as_of)
        pages = plan_pages(reader, names, settings, as_of, due_day, edition(), problems)
    complete, unstored = complete or len(names) <= FEW_SERIES, {}
    if complete and (untested := [page.series for page in pages if not page.cut and not page.has_every_test]):
        unstored = refresh_backtests(store, untested)
        with store.reading() as reader:
            pages = plan_pages(reader, names, settings, as_of, due_day, edition(), problems)
    files = {name: (page_name(name), history_name(name)) for name in names}
    on_file = _file_names(folder / "series") | _file_names(folder / "history")
    intact = {name for name in names if on_file.issuperset(files[name])}
    with store.reading() as reader:
        due = due_pages(reader, pages, before, intact, complete)
    write_assets(folder / "assets")
    record = {name: before[name] for name in sorted(set(names) - {page.series for page in due})}
    if due:
        # If this run is cut short, the record must not list a history whose file has been replaced.
        continued = {page.series: {"history": page.history} for page in due if page.history}
        write_whole(record_file, compact_json(record | continued))
        for name, made in _PageBatches(store, settings, unstored, runner).made(due):
            if made.history:
                write_whole(folder / "history" / files[name][1], made.history)
            write_whole(folder / "series" / files[name][0], made.html)
            record[name] = made.entry
        if renewed := [page for page in due if not page.history]:
            record_histories(store, renewed)
    remove_others(folder / "series", {page for page, _ in files.values()})
    remove_others(folder / "history", {history for _, history in files.values()})
    failures = [problem.message for problem in problems if problem.series is None]
    remove_others(folder / "books", write_book_pages(folder / "books", books, names))
    _write_overview(folder, record, failures, as_of, books, why_unvalued, events)
    if due or record.keys() != before.keys():
        write_whole(record_file, compact_json(record))
    return folder / "index.html"


def remove_others(folder: Path, wanted: Collection[str]) -> None:
    """Delete the pages and scripts that tailcast once wrote in a folder, and that are no longer wanted."""
    for path in (folder / name for name in _file_names(folder).difference(wanted)):
        if path.suffix in (".html", ".js") and path.is_file():
            start = path.read_bytes()[:1000]
            if b'<meta name="generator" content="tailcast' in start or start.startswith(b"// tailcast\n"):
                when_closed(path.unlink)


def _write_overview(
    folder: Path,
    record: Mapping[str, RecordEntry],
    failures: list[str],
    as_of: date | None,
    books: list[BookView],
    without_figures: Mapping[str, list[str]],
    events: list[dict[str, Any]],
) -> None:
    overview = Overview({name: entry["rows"] for name, entry in record.items()})
    script = overview.rows_script()
    write_changed(folder / "assets" / "rows.js", script)
    page = overview.page(failures, as_of, short_digest(script, 12), books, without_figures, events)
    write_whole(folder / "index.html", page)


@dataclass(frozen=True)
class _PageBatches:
    store: Store
    settings: Settings
    unstored: Mapping[str, pl.DataFrame]
    runner: PageRunner | None

    def made(self, due: list[PagePlan]) -> Iterator[tuple[str, MadePage]]:
        alike = defaultdict(list)
        for page in due:
            alike[page.cut, page.history is None].append(page)
        for (_, whole), pages in alike.items():
            waiting = {page.series: page for page in pages}
            days = sum(page.returns.days for page in pages) if whole else 0
            batches = list(in_batches_by_days(list(waiting), _SERIES_IN_A_BATCH, days, _DAYS_IN_A_BATCH))
            if self.runner and len(pages) > _FEW_PAGES:
                for made in self.runner(self._calls([[waiting[name] for name in batch] for batch in batches]), whole):
                    yield from ((waiting.pop(name).series, page) for name, page in made.items())
            for batch in batches:
                if left := [waiting[name] for name in batch if name in waiting]:
                    yield from self._make(left).items()

    def _calls(self, batches: list[list[PagePlan]]) -> PageCalls:
        for pages in batches:
            try:
                stored = self._gather(pages)
            except TailcastError:
                raise
            except Exception:
                continue  # `_make` finds the series that is the cause.
            yield SeriesNames(page.series for page in pages), stored

    def _make(self, pages: list[PagePlan]) -> dict[str, MadePage]:
        """Make pages in this thread. If they fail together, try each alone, so that one cannot cost the others."""
        try:
            return make_pages(SeriesNames(page.series for page in pages), self._gather(pages))
        except BatchError as error:
            return dict(error.result)
        except TailcastError:
            raise
        except Exception as error:
            if len(pages) == 1:
                return {pages[0].series: failed_page(pages[0].series, error)}
        return {page.series: self._make([page])[page.series] for page in pages}

    def _gather(self, pages: list[PagePlan]) -> BatchData:
        with self.store.reading() as reader:
            return gather(reader, pages, self.settings, self.unstored)


def _file_names(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir()} if folder.is_dir() else set()


def _read_record(path: Path) -> dict[str, dict[str, Any]]:
    try:
        return {name: dict(entry) for name, entry in json.loads(path.read_bytes()).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
