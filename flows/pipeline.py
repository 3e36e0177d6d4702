"""The stages in order, which both flows share."""

from prefect.runtime import flow_run

from ..schemas.errors import InputError
from ..schemas.workspace import Workspace
from ..tasks.report.task import report_task
from ..tasks.store.database import Store
from .order import Order, PartlyFailedError, Summary
from .run import Run
from .stages.backtest import backtest_series
from .stages.decluster import decluster_series
from .stages.forecast import forecast_series
from .stages.ingest import ingest_sources


def run_pipeline(order: Order) -> Summary:
    workspace, settings = Workspace.find(order.workspace), order.settings()
    run = Run(order, workspace, settings, order.wanted(settings), Store(workspace.store_file, flow_run.id))
    ingest_sources(run)
    run.summary.series = _chosen_series(run)
    decluster_series(run)
    forecast_series(run)
    backtest_series(run)
    run.summary.report = report_task(run.store, workspace, settings, order.as_of)
    if run.summary.failures:
        raise PartlyFailedError(run.summary)
    return run.summary


def _chosen_series(run: Run) -> list[str]:
    if run.store.path.exists():
        with run.store.reading() as reader:
            if series := reader.series(run.order.series):
                return series
    if run.summary.failures:
        raise PartlyFailedError(run.summary)
    raise InputError(
        f"{run.workspace.folder} has no series yet. Give a file of prices, or add a source to tailcast.toml."
    )
