"""The stages in order, which both flows share."""

from prefect.runtime import flow_run

from ..schemas.errors import InputError, did_you_mean
from ..schemas.workspace import Workspace
from ..tasks.report.task import report_task
from ..tasks.store.database import Store
from .order import Order, PartlyFailedError, Summary
from .run import Run
from .stages.backtest import backtest_series
from .stages.decluster import decluster_series
from .stages.forecast import forecast_series
from .stages.ingest import ingest_sources
from .stages.joint_tails import refresh_joint_tails
from .stages.portfolios import value_portfolios


def run_pipeline(order: Order) -> Summary:
    workspace, settings = Workspace.find(order.workspace), order.settings()
    run = Run(order, workspace, settings, order.wanted(settings), Store(workspace.store_file, flow_run.id))
    ingest_sources(run)
    portfolios = value_portfolios(run)
    run.summary.series = _chosen_series(run, portfolios.missing)
    _check_positions(run)
    decluster_series(run, portfolios)
    refresh_joint_tails(run, portfolios)
    forecast_series(run)
    backtest_series(run)
    run.summary.report = report_task(run.store, workspace, settings, order.as_of)
    if run.summary.failures:
        raise PartlyFailedError(run.summary)
    return run.summary


def _chosen_series(run: Run, missing: set[str]) -> list[str]:
    """`missing` are portfolios that could not be made. They count as failures already, not as unknown names."""
    named = [name for name in run.order.series or () if name not in missing]
    if run.store.path.exists() and (named or not run.order.series):
        with run.store.reading() as reader:
            if series := reader.series(named):
                return series
    if run.summary.failures:
        raise PartlyFailedError(run.summary)
    raise InputError(
        f"{run.workspace.folder} has no series yet. Give a file of prices, or add a source to tailcast.toml."
    )


def _check_positions(run: Run) -> None:
    with run.store.reading() as reader:
        known, retired = reader.series(), set(reader.rows("retired")["series"])
    for name in run.settings.positions:
        if name not in known:
            why = "is retired." if name in retired else f"names no series.{did_you_mean(name, known)}"
            run.summary.warnings.append(f"No limit is checked for the position {name!r}, which {why}")
