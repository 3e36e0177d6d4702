"""The evening run."""

from prefect import flow

from . import parameters as typed
from .naming import run_name
from .pipeline import run_pipeline
from .request import RunRequest, Summary


@flow(name="daily", flow_run_name=run_name, persist_result=False)
def daily(
    as_of: typed.AsOf = None,
    series: typed.Series = None,
    models: typed.Models = None,
    levels: typed.Levels = None,
    sides: typed.Sides = None,
    horizons: typed.Horizons = None,
    window: typed.WindowParameter = None,
    refit_every: typed.RefitEvery = None,
    files: typed.Files = None,
    dask: typed.Dask = None,
    workspace: typed.Folder = None,
) -> Summary:
    """Ingest new prices, and bring every series up to date, missed days included."""
    day = typed.optional_day(as_of, "as_of")
    return run_pipeline(
        RunRequest(workspace, files, series, models, levels, sides, horizons, window, refit_every, day, dask=dask)
    )
