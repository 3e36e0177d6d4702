"""The evening run."""

from prefect import flow

from .naming import run_name
from .parameters import AsOf, Dask, Files, Folder, Horizons, Levels, Models, RefitEvery, Series, Sides, WindowParameter
from .pipeline import run_pipeline
from .request import RunRequest, Summary


@flow(name="daily", flow_run_name=run_name, persist_result=False)
def daily(
    as_of: AsOf = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    window: WindowParameter = None,
    refit_every: RefitEvery = None,
    files: Files = None,
    dask: Dask = None,
    workspace: Folder = None,
) -> Summary:
    """Ingest new prices, and bring every series up to date, missed days included."""
    return run_pipeline(
        RunRequest(workspace, files, series, models, levels, sides, horizons, window, refit_every, as_of, dask=dask)
    )
