from typing import Annotated

from typer import Option

from ...schemas.arguments import check_period
from ..options import All, End, Files, Folder, Horizons, Json, Levels, Models, RefitEvery, Series, Sides, WindowOption
from .run import Dask


def command(
    start: Annotated[str, Option(metavar="DATE", help="The first day to forecast, as YYYY-MM-DD.")],
    files: Files = None,
    end: End = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    window: WindowOption = None,
    refit_every: RefitEvery = None,
    dask: Dask = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Forecast each day of a past period, as it would have been on the day."""
    from ...flows.request import RunRequest
    from ..running import run_and_show

    folder, (first, last) = str(workspace or ""), check_period(start, end)
    request = RunRequest(
        folder, files, series, models, levels, sides, horizons, window, refit_every, None, first, last, dask
    )
    run_and_show(request, as_json, whole)
