"""The same stages, over history."""

from prefect import flow

from ..schemas.arguments import check_day
from . import parameters as typed
from .naming import run_name
from .pipeline import run_pipeline
from .request import RunRequest, Summary


@flow(name="backfill", flow_run_name=run_name, persist_result=False)
def backfill(
    start: typed.Start,
    end: typed.End = None,
    series: typed.Series = None,
    models: typed.Models = None,
    levels: typed.Levels = None,
    sides: typed.Sides = None,
    horizons: typed.Horizons = None,
    window: typed.WindowParameter = None,
    refit_every: typed.RefitEvery = None,
    as_of: typed.AsOf = None,
    files: typed.Files = None,
    dask: typed.Dask = None,
    workspace: typed.Folder = None,
) -> Summary:
    """Forecast each day of a period as it would have been on the day, with the present settings."""
    first, last = check_day(start, "The start"), typed.optional_day(end, "The end")
    day = typed.optional_day(as_of, "as_of")
    return run_pipeline(
        RunRequest(
            workspace, files, series, models, levels, sides, horizons, window, refit_every, day, first, last, dask
        )
    )
