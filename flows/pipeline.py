"""The stages in order, which both flows share."""

import logging
from contextlib import nullcontext
from dataclasses import replace
from datetime import date

from prefect import get_run_logger
from prefect.runtime import flow_run
from threadpoolctl import threadpool_limits

from ..render.results import RunResults
from ..schemas.errors import ShortHistoryError, StoreError, TailcastError, describe_failure
from ..schemas.workspace import Workspace
from ..store.database import Store
from ..tasks.caching import prune_cache
from ..tasks.monitor.journal import sole_run, under_way
from ..tasks.monitor.task import close_dead_runs
from ..tasks.remote import ClusterError
from .logs import logs_in_the_ui
from .naming import scheduled_day
from .request import PartlyFailedError, RunRequest, Summary, check_dask_installed, no_series
from .run import Run
from .stages.alerts import check_latest, raise_events, warn_of_problems
from .stages.artifacts import publish
from .stages.backtest import backtesting
from .stages.books import value_books
from .stages.decluster import decluster_series
from .stages.events import ingest_events
from .stages.failures import record_failures, set_aside_failures_of_others
from .stages.forecast.stage import forecast_series
from .stages.ingest import ingest_sources
from .stages.joint_tails import refresh_joint_tails
from .stages.notifying import queue_warnings, queueing_failures
from .stages.portfolios import value_portfolios
from .stages.report import write_report
from .workers import Workers

_LOGGED_ALONE, _LOGGED_TOGETHER = 50, 100


def run_pipeline(request: RunRequest) -> Summary:
    workspace, planned = Workspace.find(request.workspace), scheduled_day(request.workspace)
    store, today = Store(workspace.store_file, flow_run.id), request.as_of or planned or date.today()
    name = "backfill" if request.start else "replay" if today < (planned or date.today()) else "daily"
    with logs_in_the_ui(), queueing_failures(workspace, request, name, today), under_way(workspace, store, name, today):
        settings = request.settings()
        check_dask_installed(settings)
        store.patience, scope = settings.store_wait, request.scope(settings)
        if planned and request.is_live:
            # A run that starts the next morning must not take that day's unfinished prices for closes.
            scope = replace(scope, as_of=planned)
        run = Run(request, workspace, settings, scope, store, today, Workers(settings.dask, workspace.cache))
        # The matrices here are small, and BLAS's own threads would only spin on the cores that the tasks need.
        with sole_run(workspace), threadpool_limits(1, "blas"), store.sharing_reads():
            _run_and_publish(run)
        if run.summary.failures:
            raise PartlyFailedError(run.summary)
    return run.summary


def _run_and_publish(run: Run) -> None:
    results, summary = None, run.summary
    try:
        prune_cache(run.workspace.cache)
        close_dead_runs(run.workspace, run.settings.store_wait)
        try:
            with run.workers:
                _compute(run)
        except PartlyFailedError:
            # Nothing was left to forecast, and yesterday's report must not pass for today's.
            if run.store.path.exists():
                _report(run)
        else:
            results = _conclude(run)
    except (StoreError, ClusterError) as error:
        summary.series, summary.books = [], []
        summary.failures.append(str(error))
    except TailcastError as error:
        summary.failures.append(str(error))
        publish(run, None)
        raise
    logger = get_run_logger()
    for level, messages in ((logging.WARNING, summary.warnings + summary.alerts), (logging.ERROR, summary.failures)):
        for message in messages[:_LOGGED_ALONE]:
            logger.log(level, "%s", message)
        # Each record costs the run and the server a millisecond.
        for first in range(_LOGGED_ALONE, len(messages), _LOGGED_TOGETHER):
            logger.log(level, "%s", "\n".join(messages[first : first + _LOGGED_TOGETHER]))
    logger.info("%s", summary.tally)
    run.progress.show(summary.tally, 100 if results else None)
    publish(run, results)


def _compute(run: Run) -> None:
    run.progress.show("Reading prices.")
    ingest_sources(run)
    portfolios = value_portfolios(run)
    ingest_events(run.store, run.settings, run.workspace.folder, run.summary)
    run.summary.series = _chosen_series(run, portfolios.missing)
    if run.summary.series:
        decluster_series(run, portfolios)
        refresh_joint_tails(run, portfolios)
        try:
            forecast_series(run)
        except ShortHistoryError as error:
            # A book needs less history than most models.
            if not run.settings.books:
                raise
            run.summary.failures.append(str(error))
    with backtesting(run) if run.summary.series else nullcontext():
        value_books(run)
    set_aside_failures_of_others(run)
    if run.request.start and not (run.summary.stored or run.summary.failures):
        period = f"from {run.request.start} to {run.request.end or run.today}"
        run.summary.idle = f"Nothing to do: every forecast that can be made {period} is stored and up to date."


def _conclude(run: Run) -> RunResults:
    """The events and the report do not depend on each other, so each is tried whatever became of the other."""
    results = check_latest(run)
    run.progress.show("Writing the report.", 95)
    try:
        raise_events(run, results)
    except Exception as error:
        run.summary.failures.append(f"events: {describe_failure(error)}")
    _report(run)
    queue_warnings(run, results)
    return results


def _report(run: Run) -> None:
    looks_back = _looks_back(run)
    record_failures(run, looks_back)
    warn_of_problems(run)
    if looks_back:
        day = run.request.as_of
        run.summary.skipped.append(f"The report is of a later day, and stays. See `tailcast forecast --as-of {day}`.")
    else:
        write_report(run)


def _looks_back(run: Run) -> bool:
    """Whether the workspace is further on than the run's `as_of`, by its daily runs or by its forecasts."""
    if not (as_of := run.request.as_of) or as_of >= date.today():
        return False
    with run.store.reading() as reader:
        days = [*reader.rows("runs", ["day"], flow="daily")["day"], *reader.latest_forecasts()["origin"].unique()]
    return any(day and day > as_of for day in days)


def _chosen_series(run: Run, missing: set[str]) -> list[str]:
    """`missing` are portfolios that could not be made. They count as failures already, not as unknown names."""
    named = [name for name in run.request.series or () if name not in missing and name not in run.settings.books]
    if run.store.path.exists():
        if named or not run.request.series:
            with run.store.reading() as reader:
                if series := reader.series(named):
                    return series
        if run.settings.books.keys() & set(run.request.series or (run.settings.books if run.settings.curves else ())):
            return []
    raise PartlyFailedError(run.summary) if run.summary.failures else no_series(run.workspace)
