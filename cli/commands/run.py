from typing import Annotated

from typer import Option

from ...schemas.arguments import check_day
from ..options import All, AsOf, Files, Folder, Horizons, Json, Levels, Models, RefitEvery, Series, Sides, WindowOption

Dask = Annotated[
    str | None, Option("--dask", metavar="CLUSTER", help="Compute on Dask: local, or tcp://HOST:PORT; or off.")
]


def command(
    files: Files = None,
    as_of: AsOf = None,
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
    """Ingest new prices, and bring every series' forecasts up to date."""
    from ...flows.request import RunRequest
    from ..running import run_and_show

    folder, day = str(workspace or ""), check_day(as_of, "--as-of")
    request = RunRequest(folder, files, series, models, levels, sides, horizons, window, refit_every, day, dask=dask)
    run_and_show(request, as_json, whole)
