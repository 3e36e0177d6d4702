import math
from datetime import date
from typing import Annotated

from typer import Option

from ...schemas.arguments import check_day
from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..backtests import nothing_matches
from ..options import All, AsOf, Folder, Horizons, Json, Levels, Models, Series, Sides


def command(
    as_of: AsOf = None,
    value: Annotated[float | None, Option(help="The worth of the position, to give VaR and ES in money.")] = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Print the latest VaR and ES, with their origin and its age."""
    from ...schemas.settings.root import load_settings
    from ...store.returns import last_return_days
    from ...tasks.monitor.outdated import describe_out_of_date
    from ...tasks.monitor.problems import find_failures, find_unchecked
    from ...tasks.monitor.results import book_views, latest_with_zones
    from ...tasks.monitor.staleness import last_due_day, stale_series
    from ..latest import Latest
    from ..output import print_message
    from ..screen import labelled_messages, show_screen
    from ..stored import open_store, track_filters

    day = check_day(as_of, "--as-of")
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"--value is {value:g}. Give the position's worth as a positive number, and its --side.")
    settings = load_settings(Workspace.find(workspace))
    with open_store(workspace).reading() as reader:
        filters = track_filters(reader, series, models, levels, sides, horizons, books=settings.books)
        latest = reader.latest_forecasts(day, **filters)
        # A book has one model and one side, so a question about those is not about books.
        wanted = series or ([] if models or sides or value else None)
        due_day, origins = last_due_day(reader, day), dict(latest.sort("origin")["series", "origin"].rows())
        stale = stale_series(reader, last_return_days(reader, origins, day), origins, due_day, settings)
        books = book_views(reader, settings, Workspace.find(workspace).folder, day, due_day, wanted)
        found = Latest(latest_with_zones(reader, latest, settings, value), books, day or date.today(), filters)
        problems = [*find_failures(reader, settings), *find_unchecked(reader, settings, day)]
    problems = [problem for problem in problems if not series or problem.series in (None, *series)]
    failures = [problem for problem in problems if problem.kind == "failed"]
    warnings = [problem.message for problem in problems if problem.kind != "failed"]
    warnings += [*stale.values(), *(f"{book.name}: {message}" for book in books for message in book.warnings)]
    messages = {"Failed": [each.message for each in failures], "Warning": warnings}
    is_empty = latest.is_empty() and not books
    if as_json or whole or is_empty:
        for message in labelled_messages(messages):
            print_message(message)
    if is_empty:
        raise nothing_matches(as_issued=False)
    if as_json:
        found.print_json()
    elif whole:
        found.print_whole()
    else:
        # The sentence about an out-of-date headline says so already, and needs no warning.
        marked = set(found.rows.filter("headline", "out_of_date")["series"])
        warnings += [text for name, text in describe_out_of_date(found.rows).items() if name not in marked]
        asked = bool(series or models or levels)
        screen = found.screen({each.series for each in failures}, asked, "tailcast forecast --all")
        step = "Next: --all gives every model and level, and `tailcast backtest` says whether the forecasts held."
        show_screen(screen, messages, "Add --all for every message.", [] if asked else [step])
