"""What has failed, is out of date or goes unchecked. The commands, the report and the UI all read it here."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

import polars as pl

from ...schemas.books import BookView
from ...schemas.errors import did_you_mean
from ...schemas.settings.root import Settings
from ...schemas.wording import level_name
from ...schemas.workspace import Workspace
from ...store.books.reading import last_origin
from ...store.intake import STALE_SOURCE
from ...store.reader import Reader
from .journal import describe_endings, latest_runs, unclosed
from .outdated import describe_out_of_date, with_out_of_date


class Problem(NamedTuple):
    """`series` may be a name that only the settings have. It is None for a part of a run, such as a source."""

    series: str | None
    kind: Literal["failed", "outdated", "unchecked", "stale"]
    message: str


def find_problems(reader: Reader, settings: Settings, as_of: date | None, books: Iterable[BookView]) -> list[Problem]:
    """Return the problems of all that is not retired. Of the books, only these are asked if they are out of date."""
    names, problems = reader.series(), find_failures(reader, settings)
    accounted_for = {*names, *reader.rows("retired")["series"], *(problem.series for problem in problems)}
    problems += [
        Problem(name, "outdated", f"The portfolio {name} has not been valued yet. Value it with `tailcast run`.")
        for name in (portfolio.name for portfolio in settings.portfolios)
        if name not in accounted_for
    ]
    latest = reader.latest_forecasts(as_of, series=names)
    newest = latest.filter(pl.col("origin") == pl.col("origin").max().over("series"))
    outdated = describe_out_of_date(with_out_of_date(reader, newest, settings))
    problems += [Problem(series, "outdated", message) for series, message in outdated.items()]
    # A series' own page and row name its failed source already.
    held = {portfolio.name for portfolio in settings.portfolios}.intersection(names)
    warnings = price_warnings(reader, settings, carried=False)
    problems += [Problem(name, "stale", f"{name}: {warnings[name]}") for name in sorted(held & warnings.keys())]
    problems += [
        Problem(view.name, "outdated", f"The book {view.name} is out of date: {view.out_of_date}")
        for view in books
        if view.out_of_date and not view.failures
    ]
    return [*problems, *find_unchecked(reader, settings, as_of)]


def problems_and_endings(
    reader: Reader, workspace: Workspace, settings: Settings, as_of: date | None, books: list[BookView]
) -> list[Problem]:
    """Return the problems, with the ending of a last run that stopped before it could record what had failed."""
    runs, problems = latest_runs(reader, unclosed(workspace)), find_problems(reader, settings, as_of, books)
    if any(run.state == "running" for run in runs):
        return problems
    failures = [problem.message for problem in problems if problem.kind == "failed"]
    unrecorded = [run for run in runs if not any(failure in (run.message or "") for failure in failures)]
    return problems + [Problem(None, "failed", ending) for ending in describe_endings(unrecorded)]


def find_failures(reader: Reader, settings: Settings) -> list[Problem]:
    """Return what failed when it was last tried, unless it has since been retired or has left the workspace."""
    if not (failures := reader.rows("failures", ["series", "message"]).rows()):
        return []
    current = {None, *_known(reader, settings)} - set(reader.rows("retired")["series"])
    return [Problem(series, "failed", message) for series, message in failures if series in current]


def unrefreshed(reader: Reader) -> dict[str, str]:
    """Return a sentence for each series whose source failed, or whose new prices were held back."""
    errors = reader.rows("data_issues", ["series", "kind"], severity="error")
    return {
        series: f"The source of {series} failed, so its prices may be stale."
        if kind == STALE_SOURCE
        else f"New prices of {series} were held back."
        for series, kind in errors.sort(pl.col("kind") == STALE_SOURCE).rows()
    }


def price_warnings(reader: Reader, settings: Settings, carried: bool = True) -> dict[str, str]:
    """Say for each series and portfolio why its latest prices may be wrong.

    A portfolio has the warnings of all that it holds, and with `carried` those about prices that it carried forward.
    """
    warnings = {series: [sentence] for series, sentence in unrefreshed(reader).items()}
    if carried and settings.portfolios:
        kinds = ("carried", "stopped", "possible_split")
        for series, message in reader.rows("data_issues", ["series", "message"], kind=kinds, severity="warning").rows():
            warnings.setdefault(series, []).append(message)
    for portfolio in settings.portfolios:
        if held := [sentence for name in portfolio.inputs for sentence in warnings.get(name, ())]:
            warnings.setdefault(portfolio.name, []).extend(held)
    return {series: " ".join(dict.fromkeys(sentences)) for series, sentences in warnings.items()}


def find_unchecked(reader: Reader, settings: Settings, as_of: date | None) -> Iterator[Problem]:
    """Yield the books and positions that have no figures to check, and the calendars that no series gets."""
    if not (settings.positions or settings.series or settings.books):
        return
    known, retired = _known(reader, settings), set(reader.rows("retired")["series"])
    explained = retired.union(reader.rows("failures")["series"])
    for name in settings.books:
        if name not in explained and not last_origin(reader, name):
            yield Problem(name, "unchecked", f"The book {name} has no figures yet. Make them with `tailcast run`.")
    for name in sorted(settings.series.keys() - set(known).difference(settings.books) - retired):
        yield Problem(
            name, "unchecked", f"[series.{name}] names no series, and is not used.{did_you_mean(name, known)}"
        )
    latest = reader.latest_forecasts(as_of, series=set(settings.positions) - retired)
    forecast, tracks = set(latest["series"]), set(latest.select("series", "side", "level", "horizon").iter_rows())
    for name, position in settings.positions.items():
        if name in settings.books:
            why = f"is a book. Give its limits under [books.{name}]."
        elif name not in known and name not in retired:
            why = f"names no series.{did_you_mean(name, known)}"
        elif (
            position.limit
            and name in forecast
            and (name, position.side, position.level, position.horizon) not in tracks
        ):
            scope = f"{position.horizon}-day {position.side} forecast at {level_name(position.level)}"
            why = f"has no {scope}. Make one with `tailcast run`."
        else:
            continue
        yield Problem(name, "unchecked", f"No limit is checked for the position {name!r}, which {why}")


def _known(reader: Reader, settings: Settings) -> list[str]:
    return [*reader.series(), *(portfolio.name for portfolio in settings.portfolios), *settings.books]
