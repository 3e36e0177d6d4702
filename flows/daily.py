"""The evening run."""

from datetime import date
from typing import Annotated

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner
from pydantic import Field

from ..tasks.threads import THREADS
from .order import Order, Summary
from .parameters import Files, Folder, Horizons, Levels, Models, RefitEvery, Series, Sides, Window
from .pipeline import run_pipeline


@flow(name="daily", task_runner=ThreadPoolTaskRunner(max_workers=THREADS), persist_result=False)
def daily(
    as_of: Annotated[date | None, Field(description="The last day that the run may see.")] = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    window: Window = None,
    refit_every: RefitEvery = None,
    files: Files = None,
    workspace: Folder = None,
) -> Summary:
    """Ingest new prices, and bring every series up to date, missed days included."""
    return run_pipeline(
        Order(workspace, files, series, models, levels, sides, horizons, window, refit_every, as_of=as_of)
    )
