"""Running a flow from a command."""

import logging
import os
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import httpx

from ..flows.imports import without_garbage_collection
from ..flows.request import LAST_TASK, PartlyFailedError, RunRequest, Summary
from ..schemas.errors import SettingsError, TailcastError
from ..schemas.workspace import Workspace
from .alerts.delivery import deliver
from .checks import check_request
from .compiling import compiling, warm_up
from .lifecycle import Server, prefect_server

logger = logging.getLogger(__name__)
_RECORDING_SECONDS = 120


def launch(request: RunRequest) -> Summary:
    """Run the request's flow against the right server. A run that failed in part also returns its summary."""
    workspace = Workspace.find(request.workspace)
    request = replace(request, workspace=str(workspace.folder))
    settings = request.settings()
    recipes = request.scope(settings).recipes
    # A bad request is refused before any server starts.
    check_request(request, workspace, settings)
    # The summary tells of failures in plain words; Prefect's logs, with their tracebacks, go to the UI alone.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(workspace) as server, compiling(recipes) as wait_for_kernels:
        with without_garbage_collection():
            from ..flows.backfill import backfill
            from ..flows.daily import daily

        if not server.process:
            # A wrong address or password is reported at once, and not after the compiling.
            _check_connection(server)
        wait_for_kernels()
        if server.process:
            # Loading the kernels takes most of a second, and this process would otherwise only wait for the server.
            warm_up(recipe for recipe in recipes if settings.dask == "off" and server.is_starting())
            server.wait_until_ready()
            _check_connection(server)
        parameters = {key: value for key, value in asdict(request).items() if value is not None}
        if request.window:
            parameters["window"] = settings.window
        try:
            summary = _run(backfill if request.start else daily, parameters, workspace, server)
        except Exception:
            for unsent in deliver(workspace):
                logger.warning("%s", unsent)
            raise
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
        lost = server.failure("failed") if server.process else f"{_describe(server)} failed."
        return Summary(failures=[f"{lost} ({type(error).__name__}) What the run had stored is kept; run it again."])


def _check_connection(server: Server) -> None:
    """Make one request with the user's credentials and certificates, as the run will, and explain a failure."""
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
    raise (server.failure("failed") if server.process else SettingsError(f"{_describe(server)} {problem}"))


def _describe(server: Server) -> str:
    """Name the server by its address, without any login."""
    scheme, slashes, rest = server.api_url.rpartition("://")
    return f"Prefect's server at {scheme}{slashes}{rest.rpartition('@')[2]}"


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
