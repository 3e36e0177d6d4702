from ...schemas.arguments import check_day
from ..options import AsOf, Files, Folder, Horizons, Json, Levels, Models, RefitEvery, Series, Sides, Window


def command(
    files: Files = None,
    as_of: AsOf = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    window: Window = None,
    refit_every: RefitEvery = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Ingest new prices, and bring every series' forecasts up to date."""
    from ...flows.order import Order
    from ..running import run_and_show

    folder, day = str(workspace or ""), check_day(as_of, "--as-of")
    run_and_show(Order(folder, files, series, models, levels, sides, horizons, window, refit_every, day), as_json)
