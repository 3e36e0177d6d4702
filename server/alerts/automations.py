"""A block and an automation for each alert, on the workspace's own server."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from prefect.client.orchestration import get_client
from prefect.events import Event, EventTrigger
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import AutomationCore
from prefect.exceptions import ObjectNotFound

from ...schemas.workspace import Workspace
from .block import TailcastOutbox

_PREFIX = "tailcast-outbox-"
# Not under "tailcast.", where users' own automations listen.
_EVENT = "alerts.waiting"


def register(workspace: Workspace, names: Collection[str]) -> None:
    """Make the server's automations those of these alerts. The user's own are left alone."""
    with get_client(sync_client=True) as client:
        known = {each.name: each for each in client.read_automations() if each.name.startswith(_PREFIX)}
        for name in names:
            title, block = _PREFIX + name, TailcastOutbox(workspace=str(workspace.folder), alert=name)
            block_id: Any = block.save(title, overwrite=True)
            automation = AutomationCore(
                name=title,
                description=f"Sends the alert {name} of tailcast.toml. To change or stop it, edit that file.",
                trigger=EventTrigger(expect={_EVENT}, match={"prefect.resource.id": title}),
                actions=[
                    SendNotification(block_document_id=block_id, subject=name, body="{{ event.payload.asked_at }}")
                ],
            )
            if not (old := known.pop(title, None)):
                client.create_automation(automation)
            elif (old.actions, old.enabled) != (automation.actions, True):
                client.update_automation(old.id, automation)
        for removed in known.values():
            client.delete_automation(removed.id)
            with suppress(ObjectNotFound, ValueError):
                TailcastOutbox.delete(removed.name)


def trigger(names: Collection[str], asked_at: float) -> None:
    events = (
        {"event": _EVENT, "resource": {"prefect.resource.id": _PREFIX + name}, "payload": {"asked_at": repr(asked_at)}}
        for name in names
    )
    with get_client(sync_client=True) as client:
        client.request("POST", "/events", json=[Event.model_validate(each).model_dump(mode="json") for each in events])
