"""Telling Prefect of runs that were killed, so that none stays "Running" for ever."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from ...schemas.workspace import Workspace
from ...store.database import Store
from .journal import INTERRUPTED, close, unclosed

UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def close_dead_runs(workspace: Workspace, patience: float) -> None:
    """Record the end of each of the workspace's runs whose process is gone: in Prefect, then in the store."""
    for record in unclosed(workspace):
        if record.state != "running":
            with get_client(sync_client=True) as client:
                mark_crashed(client, {"id": {"any_": [record.id]}})
            close(workspace, Store(workspace.store_file, record.id, patience), record)


def mark_crashed(client: SyncPrefectClient, selection: dict[str, Any]) -> None:
    for run in client.request("POST", "/flow_runs/filter", json={"flow_runs": selection}).json():
        with suppress(ObjectNotFound):
            tasks = {"flow_runs": {"id": {"any_": [run["id"]]}}, "task_runs": UNFINISHED}
            for task in client.request("POST", "/task_runs/filter", json=tasks).json():
                client.set_task_run_state(UUID(task["id"]), Crashed(message=INTERRUPTED), force=True)
            if run["state_type"] in UNFINISHED["state"]["type"]["any_"]:
                client.set_flow_run_state(UUID(run["id"]), Crashed(message=INTERRUPTED), force=True)
