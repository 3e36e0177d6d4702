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
        latest = reader.latest_forecasts(day, **line_filters(reader, series, models, levels, sides, horizons))
        latest = with_headline(with_out_of_date(reader, latest, settings), settings, reader.first_headline())
        problems = [*find_failures(reader, settings), *find_unchecked(reader, settings, day)]
    for problem in problems:
        if not series or problem.series in (None, *series):
            tell(f"{'Failed' if problem.kind == 'failed' else 'Warning'}: {problem.message}")
    if latest.is_empty():
        raise InputError("No stored forecast matches. Make some with `tailcast run` or `tailcast backfill`.")
    show_latest(latest, day or date.today(), as_json, settings, value)
