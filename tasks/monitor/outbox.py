"""The alerts that wait to be sent, and the causes that have had one. `server/alerts/` sends them.

It is a file beside the store, and not a table in it, because a store that cannot be opened deserves an alert too.
"""

import hashlib
import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from pydantic import BaseModel, Field

from ...schemas.errors import SettingsError, TailcastError
from ...schemas.files import write_whole
from ...schemas.settings.alerts import Destination, Topic
from ...schemas.settings.root import load_settings
from ...schemas.workspace import Workspace

logger = logging.getLogger(__name__)
_KEPT_SECONDS, _OVERDUE_SECONDS = 30 * 86_400, 3600


class Cause(NamedTuple):
    """Two causes of one topic and `identity` are the same."""

    topic: Topic
    identity: str
    text: str


class Letter(BaseModel):
    """A cause, on its way to the alert named `to`. A test has no topic."""

    to: str
    topic: Topic | None
    text: str
    queued_at: float = Field(default_factory=time.time)


class Attempt(BaseModel):
    """A sending that has ended. It covers the letters that waited when it began."""

    began_at: float = 0.0
    error: str | None = None
    refused: list[str] = []

    @property
    def refusal(self) -> str | None:
        return f"The mail server refused {', '.join(self.refused)}, and took the others." if self.refused else None


class Outbox(BaseModel):
    """`waiting` and `last_seen` go by a digest of the alert and the cause, and `attempts` by the alert's name."""

    # Those of the last settings that could be read, so that broken settings can be told of.
    destinations: list[Destination] = []
    waiting: dict[str, Letter] = {}
    last_seen: dict[str, float] = {}
    attempts: dict[str, Attempt] = {}
    # The alerts that have an automation on the workspace's server.
    registered: list[str] = []
    last_daily_run: float = Field(default_factory=time.time)

    def waiting_for(self, name: str) -> dict[str, Letter]:
        return {key: letter for key, letter in self.waiting.items() if letter.to == name}

    def was_tried(self, name: str, since: float) -> bool:
        # A clock that was set back must not hold alerts up.
        return since <= self.attempts.get(name, Attempt()).began_at <= time.time()

    def add(self, causes: Iterable[Cause]) -> None:
        for cause in causes:
            # A file's name need not be UTF-8.
            text = cause.text.encode(errors="backslashreplace").decode()
            for name in (each.name for each in self.destinations if cause.topic in each.on):
                key = hashlib.sha256(ascii((name, cause.topic, cause.identity)).encode()).hexdigest()[:24]
                if key not in self.last_seen:
                    self.waiting[key] = Letter(to=name, topic=cause.topic, text=text)
                # To the day, so that a cause which stands does not have the file written at every look.
                self.last_seen[key] = time.time() // 86_400 * 86_400

    def follow(self, destinations: Iterable[Destination] | None) -> None:
        """Take up the settings, if they could be read. Drop what they no longer ask for and what is too old."""
        if destinations is None:
            return
        if not self.destinations:
            self.last_daily_run = time.time()
        self.destinations, oldest = list(destinations), time.time() - _KEPT_SECONDS
        wanted = {(each.name, topic) for each in self.destinations for topic in (*each.on, None)}
        self.waiting = {
            key: letter
            for key, letter in self.waiting.items()
            if (letter.to, letter.topic) in wanted and letter.queued_at > oldest
        }
        self.last_seen = {key: seen for key, seen in self.last_seen.items() if seen > oldest}
        self.attempts = {name: attempt for name, attempt in self.attempts.items() if (name, None) in wanted}


def read_outbox(workspace: Workspace) -> Outbox:
    try:
        return Outbox.model_validate_json(_file(workspace).read_bytes())
    except (FileNotFoundError, ValueError):
        return Outbox()


@contextmanager
def open_outbox(workspace: Workspace) -> Iterator[Outbox]:
    """Yield the outbox as the settings now have it, and save it. A workspace without alerts gets no file."""
    destinations = _configured(workspace)
    if not (destinations or _file(workspace).exists()):
        yield Outbox()
        return
    with FileLock(workspace.state_folder() / "outbox.lock"):
        outbox = read_outbox(workspace)
        before = outbox.model_copy(deep=True)
        outbox.follow(destinations)
        yield outbox
        if outbox != before:
            write_whole(_file(workspace), outbox.model_dump_json())


def queue(workspace: Workspace, causes: Iterable[Cause]) -> None:
    with open_outbox(workspace) as outbox:
        outbox.add(causes)


def queue_ending(workspace: Workspace, causes: Iterable[Cause], was_daily: bool = False) -> None:
    """Queue how a run ended. A full disk must not hide the run's own error behind another."""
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
    outbox.follow(_configured(workspace))
    for name in (each.name for each in outbox.destinations):
        times = [letter.queued_at for letter in outbox.waiting_for(name).values()]
        last = outbox.attempts.get(name, Attempt())
        if last.refusal:
            sentences.append(f"The last alert of {name} did not reach all. {last.refusal} Mend `to`, and send a test.")
        if times and (last.error or min(times) < time.time() - _OVERDUE_SECONDS):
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
