"""The latest figures of a workspace, gathered for the day's workbook."""

from collections.abc import Iterator

import polars as pl

from ..render.books.wording import STATES, describe_left_out
from ..render.excel.day import DayFigures
from ..schemas.arguments import TRACK
from ..schemas.books import BookView
from ..schemas.errors import InputError
from ..schemas.limits import is_violation
from ..schemas.settings.root import load_settings
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..store.forecasts import forecasts_of_tracks
from ..store.reader import Reader
from ..store.returns import last_return_days
from ..tasks.forecast.flag_messages import describe_warnings
from ..tasks.forecast.headline import headline_lines
from ..tasks.monitor.findings import (
    book_limits,
    book_track,
    describe_use,
    describe_violation,
    describe_zone,
    passed_limits,
)
from ..tasks.monitor.problems import problems_and_endings
from ..tasks.monitor.results import book_views, latest_with_zones
from ..tasks.monitor.staleness import last_due_day, stale_series
from .stored_backtests import Selection

Attention = tuple[str, str | None, str]


def read_day(workspace: Workspace) -> DayFigures:
    settings = load_settings(workspace)
    store = Store(workspace.store_file, patience=settings.store_wait)
    with store.reading() as reader:
        names = reader.series()
        latest = latest_with_zones(reader, reader.latest_forecasts(None, series=names), settings)
        due_day = last_due_day(reader, None)
        books = book_views(reader, settings, workspace.folder, None, due_day)
        if latest.is_empty() and not books:
            raise InputError("There are no figures yet. Make some with `tailcast run`.")
        problems = problems_and_endings(reader, workspace, settings, None, books)
        headlines = headline_lines(latest)
        attention: list[Attention] = [
            ("out of date" if kind == "outdated" else kind, name, message) for name, kind, message in problems
        ]
        attention += _findings(reader, headlines, books)
        origins = dict(latest.sort("origin")["series", "origin"].rows())
        stale = stale_series(reader, last_return_days(reader, names), origins, due_day, settings)
    attention += [("stale", name, message) for name, message in stale.items()]
    attention += [("warning", name, f"{name} has no forecast yet.") for name in sorted({*names} - {*latest["series"]})]
    return DayFigures(latest, headlines, books, _verdicts(store, headlines, books), attention)


def _verdicts(store: Store, tracks: pl.DataFrame, books: list[BookView]) -> pl.DataFrame:
    filters = {name: tracks[name].unique().to_list() for name in TRACK}
    found = [rows.join(tracks, on=TRACK, how="semi") for rows in Selection(filters).verdicts(store)]
    found += Selection({"series": []}, books=[view.name for view in books]).verdicts(store)
    return pl.concat(found, how="diagonal_relaxed") if found else pl.DataFrame()


def _findings(reader: Reader, headlines: pl.DataFrame, books: list[BookView]) -> Iterator[Attention]:
    """Yield the pressing limits, the red lights, the last day's violations, and the warnings about figures."""
    for limit in (*passed_limits(headlines), *book_limits(books)):
        yield STATES[limit["state"]], limit["series"], describe_use(limit)
    last_day = headlines.with_columns(first="origin", last="origin")
    outcomes = forecasts_of_tracks(reader, last_day, (*TRACK, "origin", "date", "var", "loss"), "date")
    violated = outcomes.filter(is_violation(pl.col("loss"), pl.col("var"))).join(headlines, on=TRACK).to_dicts()
    for row in [*violated, *(book_track(view) | view.violation for view in books if view.violation)]:
        yield "violation", row["series"], describe_violation(row)
    for track in [*headlines.to_dicts(), *map(book_track, books)]:
        if track["zone"] == "red":
            yield "red zone", track["series"], describe_zone(track)
    for (name,), rows in headlines.filter(pl.col("flag").is_not_null()).group_by("series", maintain_order=True):
        yield from (("warning", name, message) for message in describe_warnings(rows))
    for view in books:
        for message in filter(None, [describe_left_out(view.uncovered, view.currency), *view.warnings]):
            yield "warning", view.name, message
