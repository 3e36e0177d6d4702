"""Seeing that what waits in the outbox is sent. Prefect is imported only if there is something to do."""

import logging
import os
import time
import uuid
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ...schemas.errors import InputError, SettingsError, TailcastError, describe_failure, did_you_mean
from ...schemas.settings.root import load_settings
from ...schemas.workspace import Workspace
from ...tasks.monitor.journal import ending_causes, unclosed
from ...tasks.monitor.outbox import Attempt, Cause, Letter, describe_unsent, open_outbox, read_outbox
from ..environment import prepare_client, server_environment, use_own_server, user_settings
from ..lifecycle import advertised, is_healthy

logger = logging.getLogger(__name__)
_GRACE = timedelta(hours=3)
_AUTOMATION_SECONDS, _REPEAT_SECONDS, _RETRY_SECONDS = 30, 2, 300


def deliver(workspace: Workspace, pause: float = 0, only: Collection[str] | None = None) -> list[str]:
    """Send what waits, and return when that has been tried, with a sentence for each alert that failed.

    An alert that failed less than `pause` seconds ago is left for later.
    """
    try:
        with open_outbox(workspace) as outbox:
            names = [each.name for each in outbox.destinations]
        asked_at = time.time()
        resting = {name for name, last in outbox.attempts.items() if last.error and last.began_at > asked_at - pause}
        due = [name for name in only or names if outbox.waiting_for(name) and name not in resting]
        if _is_on_own_server(workspace) and (due or names != outbox.registered):
            _through_automations(workspace, names, due, asked_at)
        for name in _untried(workspace, due, asked_at):
            from .block import send_waiting

            send_waiting(workspace, name, asked_at)
        return describe_unsent(workspace) if due else []
    except (OSError, TailcastError) as error:
        return [f"Alerts cannot be sent: {error}"]


def keep_watch(workspace: Workspace) -> None:
    """What `tailcast serve` does every few seconds."""
    with suppress(OSError, TailcastError):
        check_runs(workspace, datetime.now(UTC))
    for sentence in deliver(workspace, _RETRY_SECONDS):
        logger.warning("%s", sentence)


def check_runs(workspace: Workspace, now: datetime) -> None:
    """Queue the runs that died, and the scheduled one if it has not ended in time."""
    with open_outbox(workspace) as outbox, suppress(SettingsError):
        outbox.add(cause for entry in unclosed(workspace) for cause in ending_causes(entry))
        schedule = load_settings(workspace).schedule
        due = schedule.last_time(now - _GRACE)
        if outbox.last_daily_run < due.timestamp():
            text = f"No daily run has ended since the one that was due at {due:%Y-%m-%d %H:%M} {schedule.timezone}."
            outbox.add([Cause("stale", f"run {schedule.day_of(due)}", text)])


def join_serve(workspace: Workspace) -> None:
    """Point Prefect at `tailcast serve` if that is up, so that alerts are sent with its variables."""
    prepare_client()
    if (serving := advertised(workspace)) and is_healthy(serving["api"]):
        use_own_server(workspace, user_settings(), serving["api"])


def send_tests(workspace: Workspace, wanted: Collection[str]) -> dict[str, str | None]:
    """Send a test to some alerts, or to all, and return for each why it failed, or None."""
    with open_outbox(workspace) as outbox:
        topics = {each.name: each.on for each in outbox.destinations}
        for name in (name for name in wanted if name not in topics):
            raise InputError(f"There is no alert {name!r}.{did_you_mean(name, topics)} There are: {', '.join(topics)}.")
        keys = {name: uuid.uuid4().hex for name in wanted or topics}
        for name, key in keys.items():
            text = f"The alert {name} works. It tells of: {', '.join(topics[name])}."
            outbox.waiting[key] = Letter(to=name, topic=None, text=text)
    try:
        failures = " ".join(deliver(workspace, only=keys))
    finally:
        with open_outbox(workspace) as outbox:
            unsent = [name for name, key in keys.items() if outbox.waiting.pop(key, None)]
    last = {name: outbox.attempts.get(name, Attempt()) for name in keys}
    errors = {name: last[name].error or failures or "It was not tried." for name in unsent}
    return {name: errors.get(name, last[name].refusal) for name in keys}


def _is_on_own_server(workspace: Workspace) -> bool:
    """Another server has neither this workspace's files nor its variables."""
    return os.environ.get("PREFECT_HOME") == server_environment(workspace)["PREFECT_HOME"]


def _through_automations(workspace: Workspace, names: list[str], due: list[str], asked_at: float) -> None:
    from .automations import register, trigger

    try:
        register(workspace, names)
        with open_outbox(workspace) as outbox:
            outbox.registered = names
        # An automation that has only just been made may miss an event.
        again, deadline = 0.0, time.monotonic() + _AUTOMATION_SECONDS
        while (due := _untried(workspace, due, asked_at)) and time.monotonic() < deadline:
            if time.monotonic() >= again:
                trigger(due, asked_at)
                again = time.monotonic() + _REPEAT_SECONDS
            time.sleep(0.1)
    except Exception as error:
        # Whatever is wrong with the server, the caller goes on to send them itself.
        logger.debug("Prefect's server did not take the alerts: %s", describe_failure(error))


def _untried(workspace: Workspace, names: list[str], since: float) -> list[str]:
    outbox = read_outbox(workspace)
    return [name for name in names if not outbox.was_tried(name, since)]
