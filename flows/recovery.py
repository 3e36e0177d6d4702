"""Clearing up after runs that were killed, so that none stays "Running" for ever."""

from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from ..schemas.workspace import Workspace
from ..tasks.monitor.journal import INTERRUPTED, close, unclosed
from ..tasks.store.database import Store

_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def close_dead_runs(workspace: Workspace, patience: float) -> None:
    """Record the end of each of the workspace's runs whose process is gone: in Prefect, then in the store."""
    for entry in unclosed(workspace):
        if entry.state != "running":
            with get_client(sync_client=True) as client:
                _crash(client, {"id": {"any_": [entry.id]}})
            close(workspace, Store(workspace.store_file, entry.id, patience), entry)


def close_orphans(workspace: Workspace) -> None:
    """On a workspace's server that has just started, end whatever it believes to be under way."""
    alive = [entry.id for entry in unclosed(workspace) if entry.state == "running"]
    with get_client(sync_client=True) as client:
        _crash(client, {**_UNFINISHED, **({"id": {"not_any_": alive}} if alive else {})})


def _crash(client: SyncPrefectClient, selection: dict[str, Any]) -> None:
    for run in client.request("POST", "/flow_runs/filter", json={"flow_runs": selection}).json():
        with suppress(ObjectNotFound):
            tasks = {"flow_runs": {"id": {"any_": [run["id"]]}}, "task_runs": _UNFINISHED}
            for task in client.request("POST", "/task_runs/filter", json=tasks).json():
                client.set_task_run_state(UUID(task["id"]), Crashed(message=INTERRUPTED), force=True)
            if run["state_type"] in _UNFINISHED["state"]["type"]["any_"]:
                client.set_flow_run_state(UUID(run["id"]), Crashed(message=INTERRUPTED), force=True)
