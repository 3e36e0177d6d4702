"""The latest figures of a workspace, gathered for the day's workbook."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from ..render.books.wording import STATES, describe_left_out, describe_light, describe_use
from ..render.excel.day import DayFigures
from ..render.text import describe_line
from ..schemas.arguments import LINE
from ..schemas.books import BookView
from ..schemas.errors import InputError
from ..schemas.limits import is_violation
from ..schemas.settings.root import load_settings
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..store.forecasts import forecasts_of_lines
from ..store.reader import Reader
from ..store.returns import last_return_days
from ..tasks.book.runs.alerts import describe_book_violation
from ..tasks.forecast.flag_messages import describe_warnings
from ..tasks.forecast.headline import headline_lines
from ..tasks.monitor.alerts import describe_breach, describe_violation
from ..tasks.monitor.books import book_problems, book_views
from ..tasks.monitor.results import latest_with_zones, stale_series
from ..tasks.monitor.status import problems_and_endings
from .stored_backtests import Selection

Attention = tuple[str, str | None, str]
_PROBLEMS = {"failed": "failed", "outdated": "out of date", "unchecked": "unchecked"}


def read_day(workspace: Workspace) -> DayFigures:
    settings = load_settings(workspace)
    store = Store(workspace.store_file, patience=settings.store_wait)
    with store.reading() as reader:
        names = reader.series()
        latest = latest_with_zones(reader, reader.latest_forecasts(None, series=names), settings)
        books = book_views(reader, settings, workspace.folder, None)
        if latest.is_empty() and not books:
            raise InputError("There are no figures yet. Make some with `tailcast run`.")
        problems = [*problems_and_endings(reader, workspace, settings, None), *book_problems(reader, settings, books)]
        headlines = headline_lines(latest)
        attention = [(_PROBLEMS[kind], name, message) for name, kind, message in problems]
        attention += _of_series(reader, headlines)
        # Until the evening, today's price is not missing.
        yesterday = date.today() - timedelta(days=1)
        stale = stale_series(reader, last_return_days(reader, names), yesterday, settings)
    attention += [("stale", name, message) for name, message in stale.items()]
    attention += [("warning", name, f"{name} has no forecast yet.") for name in sorted({*names} - {*latest["series"]})]
    attention += [row for view in books for row in _of_book(view)]
    return DayFigures(latest, headlines, books, _verdicts(store, headlines, books), attention)


def _verdicts(store: Store, lines: pl.DataFrame, books: list[BookView]) -> pl.DataFrame:
    filters = {name: lines[name].unique().to_list() for name in LINE}
    found = [rows.join(lines, on=LINE, how="semi") for rows in Selection(filters).verdicts(store)]
    found += Selection({"series": []}, books=[view.name for view in books]).verdicts(store)
    return pl.concat(found, how="diagonal_relaxed") if found else pl.DataFrame()


def _of_series(reader: Reader, lines: pl.DataFrame) -> Iterator[Attention]:
    if lines.is_empty():
        return
    for line in lines.to_dicts():
        name = line["series"]
        if (line["limit_used"] or 0) > 1:
            yield "over the limit", name, describe_breach(line)
        if line["zone"] == "red":
            counted = f"{line['violations']} violations in {line['days']} days"
            yield "red zone", name, f"{name} is in the red zone, with {counted} ({describe_line(line)})."
    for (name,), rows in lines.filter(pl.col("flag").is_not_null()).group_by("series", maintain_order=True):
        yield from (("warning", name, message) for message in describe_warnings(rows))
    last_day = lines.with_columns(first="origin", last="origin")
    outcomes = forecasts_of_lines(reader, last_day, (*LINE, "origin", "date", "var", "loss"), "date")
    held = lines.select(*LINE, "unit", "value", "currency")
    for row in outcomes.filter(is_violation(pl.col("loss"), pl.col("var"))).join(held, on=LINE).to_dicts():
        yield "violation", row["series"], describe_violation(row)


def _of_book(view: BookView) -> Iterator[Attention]:
    for limit in view.limits.filter(pl.col("state") != "within").to_dicts():
        yield STATES[limit["state"]], view.name, describe_use(limit, view.currency)
    if row := view.violation:
        yield "violation", view.name, describe_book_violation(view, row["date"], row["loss"], row["var"])
    if view.light.zone == "red":
        yield "red zone", view.name, describe_light(view)
    for message in filter(None, [describe_left_out(view.uncovered, view.currency), *view.warnings]):
        yield "warning", view.name, message
