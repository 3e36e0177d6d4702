"""The block that an alert's automation calls. A server knows it only once it has imported this module."""

import asyncio
import time
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock
from prefect.blocks.abstract import NotificationBlock, NotificationError

from ...schemas.workspace import Workspace
from ...tasks.monitor.outbox import Attempt, Letter, open_outbox

_LATE_SECONDS = 3600
# Slack takes one message a second.
_PAUSE_SECONDS = 1.0


class TailcastOutbox(NotificationBlock):
    """Sends what waits for one of the alerts in a workspace's tailcast.toml."""

    _block_type_name = "Tailcast Outbox"

    workspace: str
    alert: str

    async def notify(self, body: str, subject: str | None = None) -> None:
        """`body` is the time at which the sending was asked for."""
        if error := await asyncio.to_thread(send_waiting, Workspace(Path(self.workspace)), self.alert, float(body)):
            raise NotificationError(error)


def send_waiting(workspace: Workspace, name: str, asked_at: float) -> str | None:
    """Send an alert's letters, unless that has been tried since it was asked for. Return why it failed, if it did.

    So it may be asked any number of times, by any process. A letter leaves the outbox once its service has taken it.
    """
    from ...render.alerts import AlertLine, messages
    from .channels import NotSentError, send

    with FileLock(workspace.state_folder() / f"sending-{name}.lock"):
        with open_outbox(workspace) as outbox:
            began_at = time.time()
            destination = next((each for each in outbox.destinations if each.name == name), None)
        if not destination or outbox.was_tried(name, asked_at):
            return None
        lines = [AlertLine(key, letter.topic, _dated(letter)) for key, letter in outbox.waiting_for(name).items()]
        failure, refused = None, list[str]()
        for number, message in enumerate(messages(workspace.folder.name, lines, destination.kind)):
            time.sleep(_PAUSE_SECONDS * bool(number))
            try:
                refused = send(destination, message)
            except NotSentError as error:
                failure = str(error)
                break
            with open_outbox(workspace) as outbox:
                for key in message.keys:
                    outbox.waiting.pop(key, None)
        with open_outbox(workspace) as outbox:
            outbox.attempts[name] = Attempt(began_at=began_at, error=failure, refused=refused)
        return failure


def _dated(letter: Letter) -> str:
    """Old news must not pass for new."""
    if letter.queued_at > time.time() - _LATE_SECONDS:
        return letter.text
    return f"(delayed since {datetime.fromtimestamp(letter.queued_at, UTC):%Y-%m-%d %H:%M} UTC) {letter.text}"
