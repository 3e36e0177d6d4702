"""How fresh each series is, and how the last runs ended."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..models.flags import SEPARATOR
from ..models.har.notes import RANGES, RANGES_LEAK
from ..schemas.books import BookView
from ..schemas.settings.root import Settings
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..store.returns import last_return_days
from ..tasks.forecast.headline import describe_better_default, with_headline
from ..tasks.forecast.positions import with_positions
from ..tasks.monitor.findings import book_limits, describe_use, passed_limits
from ..tasks.monitor.journal import RunRecord, describe_endings, latest_runs, unclosed
from ..tasks.monitor.outbox import describe_unsent
from ..tasks.monitor.problems import find_problems
from ..tasks.monitor.results import book_views
from ..tasks.monitor.staleness import STALE_BOOK, count_missed, last_due_day, stale_series

_COLUMNS = {
    "series": pl.String,
    "last_price": pl.Date,
    "last_forecast": pl.Date,
    "missed_days": pl.Int64,
    "stale": pl.Boolean,
    "out_of_date": pl.Boolean,
    "headline": pl.String,
    "ranges": pl.String,
}


@dataclass(frozen=True)
class Status:
    """`runs` are the last that ended, before it the last daily one if that is another, and any under way.

    `notes` are worth knowing, and are no problems. Nor are `breaches`, the passed limits, for all works as it should.
    """

    series: pl.DataFrame
    runs: list[RunRecord]
    problems: list[str]
    notes: list[str]
    books: list[BookView]
    breaches: list[str]
    # Those of the problems that are failures.
    failures: set[str]


def read_status(workspace: Workspace, store: Store, settings: Settings, as_of: date | None = None) -> Status:
    open_runs = unclosed(workspace)
    with store.reading() as reader:
        names, first, due_day = reader.series(), reader.first_headline(), last_due_day(reader, as_of)
        latest = with_headline(reader.latest_forecasts(as_of, series=names), settings, first)
        books = book_views(reader, settings, workspace.folder, as_of, due_day)
        runs, found = latest_runs(reader, open_runs), find_problems(reader, settings, as_of, books)
        last_prices = last_return_days(reader, names, as_of)
        origins = dict(latest.group_by("series").agg(pl.max("origin")).rows())
        stale = stale_series(reader, last_prices, origins, due_day, settings)
        complete_to = {name: min(last, origins.get(name, last)) for name, last in last_prices.items()}
        missed = count_missed(reader, complete_to, due_day, settings, least=1)
    newest = latest.filter("headline").sort("origin").select("series", "model", "flag")
    headlines = {name: (model, _use_of_ranges(flag)) for name, model, flag in newest.rows()}
    outdated, rows = {problem.series for problem in found if problem.kind == "outdated"}, []
    for name in names:
        ages = last_prices.get(name), origins.get(name), missed.get(name, 0)
        rows.append((name, *ages, name in stale, name in outdated, *headlines.get(name, (None, None))))
    problems = list(stale.values())
    problems += [f"{view.name}: {text}" for view in books for text in view.warnings if text.startswith(STALE_BOOK)]
    endings = describe_endings(runs)
    problems += [problem.message for problem in found if not any(problem.message in ending for ending in endings)]
    problems += describe_unsent(workspace)
    notes = [note] if (note := describe_better_default(settings, first)) else []
    positions = with_positions(latest.filter("headline"), settings.positions)
    limits = [*passed_limits(positions), *book_limits(books)]
    breaches = [describe_use(limit) for limit in limits if limit["state"] == "over"]
    failed = {problem.message for problem in found if problem.kind == "failed"}.union(endings)
    table = pl.DataFrame(rows, schema=_COLUMNS, orient="row")
    return Status(table, runs, problems + endings, notes, books, breaches, failed)


def _use_of_ranges(flag: str | None) -> str:
    marks = (flag or "").split(SEPARATOR)
    return "used" if RANGES in marks else "set aside" if RANGES_LEAK in marks else "not used"
