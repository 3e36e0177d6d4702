"""Running a flow from a command."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any

import httpx

from ..flows.imports import import_quickly
from ..flows.processes import started_ahead
from ..flows.request import LAST_TASK, PartlyFailedError, RunRequest, Summary
from ..schemas.errors import SettingsError, TailcastError
from ..schemas.workspace import Workspace
from ..tasks.forecast.planning import ForecastScope
from .alerts.delivery import deliver
from .checks import check_request
from .compiler import warm_up
from .compiling import compiling
from .lifecycle import Server, prefect_server

logger = logging.getLogger(__name__)
_RECORDING_SECONDS = 120
_LARGE_FILES = 20_000_000
# In calendar days times models: about eight years of the default ones.
_LONG_BACKFILL = 30_000


def launch(request: RunRequest) -> Summary:
    """Run the request's flow against the right server. A run that failed in part also returns its summary."""
    workspace = Workspace.find(request.workspace)
    request = replace(request, workspace=str(workspace.folder))
    settings = request.settings()
    scope = request.scope(settings)
    # A bad request is refused before any server starts, unless finding out takes as long as the start does.
    if not (slow_to_check := _bytes_named(request) > _LARGE_FILES):
        check_request(request, workspace, settings)
    # The summary tells of failures in plain words; Prefect's logs, with their tracebacks, go to the UI alone.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    is_long = settings.dask == "off" and _model_days(scope) > _LONG_BACKFILL
    with prefect_server(workspace) as server, compiling(scope.recipes) as wait_for_kernels, ExitStack() as worker:
        if is_long and not server.process:
            worker.enter_context(started_ahead())
        if slow_to_check:
            check_request(request, workspace, settings)
        import_quickly("tailcast.flows.backfill", "tailcast.flows.daily")
        from ..flows.backfill import backfill
        from ..flows.daily import daily

        if not server.process:
            # A wrong address or password is told at once, and not after the compiling.
            _greet(server)
        wait_for_kernels()
        if server.process:
            warm_up(scope.recipes if settings.dask == "off" else (), server.is_starting)
            if is_long:
                # Any sooner, it would take time from the server, for which all else waits.
                worker.enter_context(started_ahead())
            server.wait_until_ready()
            _greet(server)
        parameters = {key: value for key, value in asdict(request).items() if value is not None}
        if request.window:
            parameters["window"] = settings.window
        try:
            summary = _run(backfill if request.start else daily, parameters, workspace, server)
        except Exception:
            for unsent in deliver(workspace):
                logger.warning("%s", unsent)
            raise
        # Alerts go before a server that was started for this run stops.
        summary.failures += deliver(workspace)
        return summary


def _run(flow: Callable[..., Any], parameters: dict[str, Any], workspace: Workspace, server: Server) -> Summary:
    from .recovery import close_orphans

    try:
        if server.process:
            close_orphans(workspace)
        state = flow(**parameters, return_state=True)
        outcome: Summary | Exception = state.result(raise_on_failure=False)
        if server.process and isinstance(outcome, Summary | TailcastError | PartlyFailedError):
            _wait_for_records(str(state.state_details.flow_run_id))
        if isinstance(outcome, PartlyFailedError):
            return outcome.summary
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome
    except httpx.HTTPError as error:
        lost = server.failure("failed") if server.process else f"Prefect's server at {_shown(server)} failed."
        return Summary(failures=[f"{lost} ({type(error).__name__}) What the run had stored is kept; run it again."])


def _model_days(scope: ForecastScope) -> int:
    return ((scope.end or scope.as_of or date.today()) - scope.start).days * len(scope.recipes) if scope.start else 0


def _bytes_named(request: RunRequest) -> int:
    try:
        return sum(Path(file).stat().st_size for file in request.files or () if "://" not in file)
    except (OSError, ValueError):
        return 0


def _greet(server: Server) -> None:
    """Reach the server as the run will, with the user's credentials and certificates."""
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.request("POST", "/flows/count", json={}).json()
        return
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        problem = f"answers with status {status}. An API's address ends in /api."
        if status in (401, 403):
            problem = "refuses this client. Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud."
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        problem = (
            f"cannot be reached ({str(error) or type(error).__name__}). Start it; or, for tailcast to use its own, "
            "take PREFECT_API_URL out of the environment, .env, prefect.toml and your Prefect profile."
        )
    raise (
        server.failure("failed") if server.process else SettingsError(f"Prefect's server at {_shown(server)} {problem}")
    )


def _shown(server: Server) -> str:
    scheme, slashes, rest = server.api_url.rpartition("://")
    return scheme + slashes + rest.rpartition("@")[2]


def _wait_for_records(flow_run_id: str) -> None:
    """Wait until the server has recorded the last task, for it would lose those still queued when it stops."""
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all()
    APILogWorker.drain_all()
    ended = {"name": {"any_": [LAST_TASK]}, "state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}
    selection = {"flow_runs": {"id": {"any_": [flow_run_id]}}, "task_runs": ended}
    deadline = time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline and not client.request("POST", "/task_runs/count", json=selection).json():
            time.sleep(0.15)
