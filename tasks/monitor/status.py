"""How fresh each series is, and how the last runs ended."""

from dataclasses import dataclass, fields
from datetime import date, timedelta

import polars as pl

from ...models.calendar import DAYS_OBSERVED, missed_days
from ...models.flags import SEPARATOR
from ...models.har.notes import RANGES, RANGES_LEAK
from ...render.books.wording import describe_use
from ...schemas.books import BookView
from ...schemas.settings.root import Settings
from ...schemas.workspace import Workspace
from ...store.database import Store
from ...store.reader import Reader
from ...store.returns import days_up_to, last_return_days
from ..forecast.headline import describe_better_default, with_headline
from ..forecast.positions import with_positions
from .alerts import describe_breaches
from .books import book_problems, book_views
from .journal import Entry, unclosed
from .outbox import describe_unsent
from .problems import Problem, find_problems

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
    runs: list[Entry]
    problems: list[str]
    notes: list[str]
    books: list[BookView]
    breaches: list[str]
    # Those of the problems that are failures.
    failures: set[str]


def read_status(workspace: Workspace, store: Store, settings: Settings, as_of: date | None = None) -> Status:
    open_runs, stale_after, calendars = unclosed(workspace), settings.stale_after, settings.calendars
    with store.reading() as reader:
        names = reader.series()
        last_days = last_return_days(reader, names, as_of)
        first = reader.first_headline()
        latest = with_headline(reader.latest_forecasts(as_of, series=names), settings, first)
        origins = dict(latest.group_by("series").agg(pl.max("origin")).rows())
        runs, found = latest_runs(reader, open_runs), find_problems(reader, settings, as_of)
        books = book_views(reader, settings, workspace.folder, as_of)
        found += book_problems(reader, settings, books)
        today = date.today()
        # Until the evening's run has looked for it, today's price is not missing.
        looked = any(run.day == today and run.ended_at for run in runs)
        through = as_of or (today if looked else today - timedelta(days=1))
        priced = days_up_to(reader, dict.fromkeys(names, through), DAYS_OBSERVED)
        forecast = days_up_to(reader, {name: min(origin, through) for name, origin in origins.items()}, DAYS_OBSERVED)
    rows, problems = [], []
    newest = latest.filter("headline").sort("origin").select("series", "model", "flag")
    headlines = {name: (model, _use_of_ranges(flag)) for name, model, flag in newest.rows()}
    outdated = {problem.series for problem in found if problem.kind == "outdated"}
    for name in names:
        last, origin, calendar = last_days.get(name), origins.get(name), calendars.get(name)
        missed = missed_days(priced[name], through, calendar)
        behind = missed_days(forecast[name], through, calendar) if origin else 0
        if missed >= stale_after:
            problems.append(f"{name} is stale: its last price is from {last}, {missed} of its days ago.")
        elif behind >= stale_after:
            problems.append(f"{name} is stale: it has prices to {last}, and forecasts only to {origin}. Is a run due?")
        late, headline = max(missed, behind), headlines.get(name, (None, None))
        rows.append((name, last, origin, late, late >= stale_after, name in outdated, *headline))
    endings = describe_endings(runs)
    problems += [problem.message for problem in found if not any(problem.message in ending for ending in endings)]
    problems += describe_unsent(workspace)
    notes = [note] if (note := describe_better_default(settings, first)) else []
    breaches = describe_breaches(with_positions(latest.filter("headline"), settings.positions))
    breaches += [
        describe_use(row, book.currency) for book in books for row in book.limits.filter(state="over").to_dicts()
    ]
    failed = {problem.message for problem in found if problem.kind == "failed"}.union(endings)
    table = pl.DataFrame(rows, schema=_COLUMNS, orient="row")
    return Status(table, runs, problems + endings, notes, books, breaches, failed)


def _use_of_ranges(flag: str | None) -> str:
    marks = (flag or "").split(SEPARATOR)
    return "used" if RANGES in marks else "set aside" if RANGES_LEAK in marks else "not used"


def problems_and_endings(reader: Reader, workspace: Workspace, settings: Settings, as_of: date | None) -> list[Problem]:
    """Return the problems, with the ending of a last run that stopped before it could record what had failed."""
    runs, problems = latest_runs(reader, unclosed(workspace)), find_problems(reader, settings, as_of)
    if any(run.state == "running" for run in runs):
        return problems
    failures = [problem.message for problem in problems if problem.kind == "failed"]
    untold = [run for run in runs if not any(failure in (run.message or "") for failure in failures)]
    return problems + [Problem(None, "failed", ending) for ending in describe_endings(untold)]


def describe_endings(runs: list[Entry]) -> list[str]:
    endings = {"failed": "failed", "interrupted": "was interrupted"}
    return [f"The last {run.flow} run {endings[run.state]}: {run.message}" for run in runs if run.state in endings]


def latest_runs(reader: Reader, open_runs: list[Entry]) -> list[Entry]:
    recorded = [Entry(*row) for row in reader.rows("runs", [spec.name for spec in fields(Entry)]).iter_rows()]
    entries = list({entry.id: entry for entry in (*open_runs, *recorded)}.values())
    entries.sort(key=lambda entry: entry.ended_at or entry.started_at)
    ended = [entry for entry in entries if entry.state != "running"]
    # A backfill that went well must not hide that the evening's run did not.
    shown = [*[entry for entry in ended if entry.flow == "daily"][-1:], *ended[-1:]]
    return [*dict.fromkeys(shown), *(entry for entry in entries if entry.state == "running")]
