import math
from datetime import date
from typing import Annotated

from typer import Option

from ...schemas.arguments import check_day
from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import AsOf, Folder, Horizons, Json, Levels, Models, Series, Sides


def command(
    as_of: AsOf = None,
    value: Annotated[float | None, Option(help="The worth of the position, to give VaR and ES in money.")] = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Print the latest VaR and ES, with their origin and its age."""
    from ...schemas.settings.root import load_settings
    from ...tasks.forecast.headline import with_headline
    from ...tasks.monitor.books import book_problems, book_views
    from ...tasks.monitor.outdated import with_out_of_date
    from ...tasks.monitor.problems import find_failures, find_unchecked
    from ..latest import show_latest
    from ..output import tell
    from ..stored import line_filters, open_store

    day = check_day(as_of, "--as-of")
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"--value is {value:g}. Give the position's worth as a positive number, and its --side.")
    settings = load_settings(Workspace.find(workspace))
    with open_store(workspace).reading() as reader:
        filters = line_filters(reader, series, models, levels, sides, horizons, books=settings.books)
        latest = reader.latest_forecasts(day, **filters)
        # A book has one model and one side, so a question about those is not about books.
        wanted = series or ([] if models or sides or value else None)
        books = book_views(reader, settings, Workspace.find(workspace).folder, day, wanted)
        latest = with_headline(with_out_of_date(reader, latest, settings), settings, reader.first_headline())
        problems = [*find_failures(reader, settings), *find_unchecked(reader, settings, day)]
        problems += book_problems(reader, settings, ())
    for problem in problems:
        if not series or problem.series in (None, *series):
            tell(f"{'Failed' if problem.kind == 'failed' else 'Warning'}: {problem.message}")
    for book in books:
        for message in book.warnings:
            tell(f"Warning: {book.name}: {message}")
    if latest.is_empty() and not books:
        raise InputError("No stored forecast matches. Make some with `tailcast run` or `tailcast backfill`.")
    show_latest(latest, day or date.today(), as_json, settings, value, books, filters)
