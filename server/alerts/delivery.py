"""Sending what waits in the outbox."""

import logging
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from filelock import FileLock

from ...render.alerts import AlertLine, AlertMessage, messages
from ...schemas.errors import InputError, SettingsError, TailcastError, did_you_mean
from ...schemas.settings.alerts import Destination
from ...schemas.settings.root import load_settings
from ...schemas.workspace import Workspace
from ...tasks.monitor.journal import ending_causes, unclosed
from ...tasks.monitor.outbox import LATE_SECONDS, Attempt, Cause, QueuedAlert, describe_unsent, open_outbox, read_outbox
from ..lifecycle import running_serve
from .channels import NotSentError, Receipt, send, unset_variables

logger = logging.getLogger(__name__)
_GRACE = timedelta(hours=3)
_RETRY_SECONDS = 300
# A pause up to this long is waited out, because after a command nobody may try again for hours.
_SHORT_WAIT_SECONDS = 10
# Slack takes one message a second.
_PAUSE_SECONDS = 1.0
# `serve` looks every ten seconds, and a service may take twenty to answer.
_TEST_SECONDS = 60


def deliver(workspace: Workspace) -> list[str]:
    """Send what waits, and return a sentence for each alert that cannot be sent.

    While `tailcast serve` is up, an alert whose variables are not set in this process is left to it.
    """
    try:
        with open_outbox(workspace) as outbox:
            due = [each for each in outbox.destinations if outbox.waiting_for(each.name)]
        for destination in due:
            if not (unset_variables(destination) and running_serve(workspace)):
                _send_waiting(workspace, destination)
        return describe_unsent(workspace) if due else []
    except (OSError, TailcastError) as error:
        return [f"Alerts cannot be sent: {error}"]


def keep_watch(workspace: Workspace) -> None:
    """What `tailcast serve` does every few seconds: send what is new, and what failed five minutes ago."""
    with suppress(OSError, TailcastError):
        check_runs(workspace, datetime.now(UTC))
    try:
        outbox = read_outbox(workspace)
        for destination in outbox.destinations:
            if outbox.is_due(destination.name, _RETRY_SECONDS) and (error := _send_waiting(workspace, destination)):
                logger.warning("The alert %s cannot be sent. %s", destination.name, error)
    except (OSError, TailcastError) as error:
        logger.warning("Alerts cannot be sent: %s", error)


def check_runs(workspace: Workspace, now: datetime) -> None:
    """Queue an alert for each run that died, and for the scheduled one if it has not ended in time."""
    with open_outbox(workspace) as outbox, suppress(SettingsError):
        outbox.add(cause for entry in unclosed(workspace) for cause in ending_causes(entry))
        schedule = load_settings(workspace).schedule
        due = schedule.last_time(now - _GRACE)
        if outbox.last_daily_run < due.timestamp():
            text = f"No daily run has ended since the one that was due at {due:%Y-%m-%d %H:%M} {schedule.timezone}."
            outbox.add([Cause("stale", f"run {schedule.day_of(due)}", text)])


def send_tests(workspace: Workspace, wanted: Collection[str]) -> dict[str, str | None]:
    """Send a test to the wanted alerts, or to all. Return for each why it failed, or None.

    While `tailcast serve` is up it sends the tests, because the scheduled runs depend on its variables.
    """
    with open_outbox(workspace) as outbox:
        known = {each.name: each for each in outbox.destinations}
        for name in (name for name in wanted if name not in known):
            raise InputError(f"There is no alert {name!r}.{did_you_mean(name, known)} There are: {', '.join(known)}.")
        keys = {name: uuid.uuid4().hex for name in wanted or known}
        for name, key in keys.items():
            text = f"The alert {name} works. It tells of: {', '.join(known[name].on)}."
            outbox.waiting[key] = QueuedAlert(to=name, topic=None, text=text)
    deadline = time.monotonic() + (_TEST_SECONDS if running_serve(workspace) else 0)
    try:
        for name in keys:
            while read_outbox(workspace).is_due(name, _RETRY_SECONDS) and time.monotonic() < deadline:
                time.sleep(0.2)
            if read_outbox(workspace).is_due(name, _RETRY_SECONDS):
                _send_waiting(workspace, known[name])
    finally:
        with open_outbox(workspace) as outbox:
            unsent = [name for name, key in keys.items() if outbox.waiting.pop(key, None)]
    last = {name: outbox.attempts.get(name, Attempt()) for name in keys}
    return {name: last[name].error or "It was not tried." if name in unsent else last[name].refusal for name in keys}


def _send_waiting(workspace: Workspace, destination: Destination) -> str | None:
    """Send all that waits for a destination, and return why that failed, or None.

    Any number of processes may call this at once. An alert leaves the outbox when its service has taken it.
    """
    with FileLock(workspace.state_folder() / f"sending-{destination.name}.lock"):
        with open_outbox(workspace) as outbox:
            attempt, waiting = Attempt(began_at=time.time()), outbox.waiting_for(destination.name)
        if not waiting:
            return None
        if (last := outbox.attempts.get(destination.name, Attempt())).is_pausing:
            return last.error
        for number, (recipients, message) in enumerate(_addressed(workspace, destination, waiting)):
            time.sleep(_PAUSE_SECONDS if number else 0)
            receipt = _try(destination, message, recipients, attempt)
            with open_outbox(workspace) as outbox:
                outbox.attempts[destination.name] = attempt
                if receipt is None:
                    break
                for key in message.keys:
                    if (queued := outbox.waiting.pop(key, None)) and receipt.deferred:
                        outbox.waiting[key] = queued.model_copy(update={"deferred": tuple(receipt.deferred)})
        return attempt.error


def _addressed(
    workspace: Workspace, destination: Destination, waiting: dict[str, QueuedAlert]
) -> Iterator[tuple[tuple[str, ...], AlertMessage]]:
    """Yield each message with its deferred recipients, if any. New alerts come first, so that those hold none up."""
    for recipients in sorted({queued.deferred for queued in waiting.values()}):
        lines = [
            AlertLine(key, queued.topic, _with_delay(queued))
            for key, queued in waiting.items()
            if queued.deferred == recipients
        ]
        for message in messages(workspace.folder.name, lines, destination.kind):
            yield recipients, message


def _try(
    destination: Destination, message: AlertMessage, recipients: tuple[str, ...], attempt: Attempt
) -> Receipt | None:
    """Send a message and note the outcome in `attempt`. Return None if nobody got it."""
    try:
        try:
            receipt = send(destination, message, recipients)
        except NotSentError as error:
            if error.retry_after is None or error.retry_after > _SHORT_WAIT_SECONDS:
                raise
            time.sleep(error.retry_after)
            receipt = send(destination, message, recipients)
    except NotSentError as error:
        attempt.error = str(error)
        attempt.retry_at = None if error.retry_after is None else time.time() + error.retry_after
        return None
    attempt.refused, attempt.only_accepted = sorted({*attempt.refused, *receipt.refused}), receipt.only_accepted
    if receipt.deferred:
        attempt.error = f"The mail server cannot take mail for {', '.join(receipt.deferred)} for now."
    return receipt


def _with_delay(queued: QueuedAlert) -> str:
    """Return an alert's text. If it is late, the text says since when, so that it is not taken for news."""
    if queued.queued_at > time.time() - LATE_SECONDS:
        return queued.text
    return f"(delayed since {datetime.fromtimestamp(queued.queued_at, UTC):%Y-%m-%d %H:%M} UTC) {queued.text}"
