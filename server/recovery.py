"""Clearing up after a server that was stopped while runs were under way."""

from prefect.client.orchestration import get_client

from ..schemas.workspace import Workspace
from ..tasks.monitor.journal import unclosed
from ..tasks.monitor.task import UNFINISHED, mark_crashed


def close_orphans(workspace: Workspace) -> None:
    """On a workspace's server that has just started, end whatever it believes to be under way."""
    alive = [entry.id for entry in unclosed(workspace) if entry.state == "running"]
    with get_client(sync_client=True) as client:
        mark_crashed(client, {**UNFINISHED, **({"id": {"not_any_": alive}} if alive else {})})
