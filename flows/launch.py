"""Running a flow from a command."""

import os
import time
from dataclasses import asdict, replace

from ..schemas.workspace import Workspace
from .order import Order, PartlyFailedError, Summary
from .server import prefect_server

_RECORDING_SECONDS = 30


def launch(order: Order) -> Summary:
    """Run the order's flow against the right server. A run that failed in part also returns its summary."""
    workspace = Workspace.find(order.workspace)
    order = replace(order, workspace=str(workspace.folder))
    order.wanted(order.settings())
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    # The summary tells of failures in plain words; Prefect's logs, with their tracebacks, go to the UI alone.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with prefect_server(workspace) as wait_until_ready:
        from .backfill import backfill
        from .daily import daily

        wait_until_ready()
        parameters = {key: value for key, value in asdict(order).items() if value is not None}
        state = (backfill if order.start else daily)(**parameters, return_state=True)
        _wait_for_records(str(state.state_details.flow_run_id))
        try:
            summary: Summary = state.result()
        except PartlyFailedError as error:
            return error.summary
        return summary


def _wait_for_records(flow_run_id: str) -> None:
    """Wait until the server has recorded every task, for it would lose those still queued when it stops."""
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all()
    APILogWorker.drain_all()
    selection = {"flow_runs": {"id": {"any_": [flow_run_id]}}}
    unfinished = {**selection, "task_runs": {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}}
    deadline, before = time.monotonic() + _RECORDING_SECONDS, -1
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            recorded = client.request("POST", "/task_runs/count", json=selection).json()
            if recorded == before and not client.request("POST", "/task_runs/count", json=unfinished).json():
                return
            before = recorded
            time.sleep(1.1)
