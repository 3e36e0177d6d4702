"""The same stages, over history."""

from datetime import date
from typing import Annotated

from prefect import flow
from prefect.task_runners import ThreadPoolTaskRunner
from pydantic import Field

from ..tasks.threads import THREADS
from .order import Order, Summary
from .parameters import Files, Folder, Horizons, Levels, Models, RefitEvery, Series, Sides, Window
from .pipeline import run_pipeline


@flow(name="backfill", task_runner=ThreadPoolTaskRunner(max_workers=THREADS), persist_result=False)
def backfill(
    start: Annotated[date, Field(description="The first day to forecast.")],
    end: Annotated[date | None, Field(description="The last day to forecast. Default: tomorrow.")] = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    window: Window = None,
    refit_every: RefitEvery = None,
    as_of: Annotated[date | None, Field(description="The last day that the run may see.")] = None,
    files: Files = None,
    workspace: Folder = None,
) -> Summary:
    """Forecast each day of a period as it would have been on the day, with the present settings."""
    return run_pipeline(
        Order(workspace, files, series, models, levels, sides, horizons, window, refit_every, as_of, start, end)
    )
