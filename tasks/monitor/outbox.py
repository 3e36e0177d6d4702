"""The alerts that wait to be sent, and the causes that have already had an alert. `server/alerts/` sends them.

It is a file beside the store, and not a table in it, because a store that cannot be opened deserves an alert too.
"""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from email.utils import getaddresses
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from pydantic import BaseModel, Field

from ...schemas.digests import short_digest
from ...schemas.errors import SettingsError, TailcastError
from ...schemas.files import write_whole
from ...schemas.settings.alerts import Destination, Topic
from ...schemas.settings.root import load_settings
from ...schemas.workspace import Workspace

logger = logging.getLogger(__name__)
_KEPT_SECONDS = 30 * 86_400
LATE_SECONDS = 3600


class Cause(NamedTuple):
    """A reason for an alert. Causes with the same `topic` and `identity` are sent only once."""

    topic: Topic
    identity: str
    text: str


class QueuedAlert(BaseModel):
    """A cause's text that waits to be sent to the destination named `to`. A test has no topic.

    `deferred` lists the recipients who still lack a mail that the others have got.
    """

    to: str
    topic: Topic | None
    text: str
    queued_at: float = Field(default_factory=time.time)
    deferred: tuple[str, ...] = ()


class Attempt(BaseModel):
    """A try at sending all that waited for one destination at `began_at`, in seconds since 1970."""

    began_at: float = 0.0
    error: str | None = None
    refused: list[str] = []
    # The service answered 202, which does not say that it has posted the message.
    only_accepted: bool = False
    # The end of the pause that the service asked for.
    retry_at: float | None = None

    @property
    def is_pausing(self) -> bool:
        return self.retry_at is not None and self.began_at <= time.time() < self.retry_at

    @property
    def refusal(self) -> str | None:
        return f"The mail server refused {', '.join(self.refused)}, and took the others." if self.refused else None


class Outbox(BaseModel):
    """`waiting` and `last_seen` are keyed by a digest of destination and cause, and `attempts` by destination."""

    # From the last settings that could be read, so that an alert can report broken settings.
    destinations: list[Destination] = []
    waiting: dict[str, QueuedAlert] = {}
    last_seen: dict[str, float] = {}
    attempts: dict[str, Attempt] = {}
    last_daily_run: float = Field(default_factory=time.time)

    def waiting_for(self, name: str) -> dict[str, QueuedAlert]:
        return {key: queued for key, queued in self.waiting.items() if queued.to == name}

    def is_due(self, name: str, retry_seconds: float) -> bool:
        """Tell whether something waits for a destination, other than what failed less than `retry_seconds` ago."""
        last = self.attempts.get(name, Attempt())
        if last.retry_at is not None:
            return not last.is_pausing and bool(self.waiting_for(name))
        # A clock that was set back must not hold alerts up.
        failed_lately = last.error and 0 <= time.time() - last.began_at < retry_seconds
        return any(not failed_lately or queued.queued_at > last.began_at for queued in self.waiting_for(name).values())

    def add(self, causes: Iterable[Cause]) -> None:
        for cause in causes:
            # A file's name need not be UTF-8.
            text = cause.text.encode(errors="backslashreplace").decode()
            for name in (each.name for each in self.destinations if cause.topic in each.on):
                key = short_digest(ascii((name, cause.topic, cause.identity)), 24)
                if key not in self.last_seen:
                    self.waiting[key] = QueuedAlert(to=name, topic=cause.topic, text=text)
                # Rounded to the day, so that a lasting cause does not rewrite the file at every check.
                self.last_seen[key] = time.time() // 86_400 * 86_400

    def apply_settings(self, destinations: Iterable[Destination] | None) -> None:
        """Drop what these destinations do not ask for, and what is too old. None means unreadable settings."""
        if destinations is None:
            return
        if not self.destinations:
            self.last_daily_run = time.time()
        self.destinations, oldest = list(destinations), time.time() - _KEPT_SECONDS
        wanted = {(each.name, topic) for each in self.destinations for topic in (*each.on, None)}
        self.waiting = {
            key: queued
            for key, queued in self.waiting.items()
            if (queued.to, queued.topic) in wanted and queued.queued_at > oldest
        }
        recipients = {each.name: {address for _, address in getaddresses(each.to)} for each in self.destinations}
        for key, queued in list(self.waiting.items()):
            if queued.deferred:
                queued.deferred = tuple(address for address in queued.deferred if address in recipients[queued.to])
                if not queued.deferred:
                    del self.waiting[key]
        self.last_seen = {key: seen for key, seen in self.last_seen.items() if seen > oldest}
        self.attempts = {name: attempt for name, attempt in self.attempts.items() if (name, None) in wanted}


def read_outbox(workspace: Workspace) -> Outbox:
    try:
        return Outbox.model_validate_json(_file(workspace).read_bytes())
    except (FileNotFoundError, ValueError):
        return Outbox()


@contextmanager
def open_outbox(workspace: Workspace) -> Iterator[Outbox]:
    """Lock the outbox, yield it with the settings applied, and save it. A workspace without alerts gets no file."""
    destinations = _configured(workspace)
    if not (destinations or _file(workspace).exists()):
        yield Outbox()
        return
    with FileLock(workspace.state_folder() / "outbox.lock"):
        outbox = read_outbox(workspace)
        before = outbox.model_copy(deep=True)
        outbox.apply_settings(destinations)
        yield outbox
        if outbox != before:
            write_whole(_file(workspace), outbox.model_dump_json())


def queue(workspace: Workspace, causes: Iterable[Cause]) -> None:
    with open_outbox(workspace) as outbox:
        outbox.add(causes)


def queue_ending(workspace: Workspace, causes: Iterable[Cause], was_daily: bool = False) -> None:
    """Queue the causes at a run's end. This only logs its own errors, which would hide the run's."""
    try:
        with open_outbox(workspace) as outbox:
            outbox.add(causes)
            if was_daily:
                outbox.last_daily_run = time.time()
    except (OSError, TailcastError) as error:
        logger.warning("No alert can be queued: %s", error)


def describe_unsent(workspace: Workspace) -> list[str]:
    """Say which alerts could not be sent, or have waited for long."""
    if not _file(workspace).exists():
        return []
    outbox, sentences = read_outbox(workspace), []
    outbox.apply_settings(_configured(workspace))
    for name in (each.name for each in outbox.destinations):
        times = [queued.queued_at for queued in outbox.waiting_for(name).values()]
        last = outbox.attempts.get(name, Attempt())
        if last.refusal:
            sentences.append(f"The last alert of {name} did not reach all. {last.refusal} Fix `to`, and send a test.")
        if times and (last.error or min(times) < time.time() - LATE_SECONDS):
            reason = last.error or "Nothing has tried to send them."
            sentences.append(f"The alert {name} has {len(times)} unsent. {reason} `tailcast alerts` tries again.")
    return sentences


def _configured(workspace: Workspace) -> Iterable[Destination] | None:
    try:
        return load_settings(workspace).alerts
    except SettingsError:
        return None


def _file(workspace: Workspace) -> Path:
    return workspace.state / "outbox.json"
