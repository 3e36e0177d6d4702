"""Putting what a run has found into the outbox, for the alerts of the settings."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date

from ...render.results import RunResults
from ...schemas.errors import describe_failure
from ...schemas.settings.alerts import Topic
from ...schemas.workspace import Workspace
from ...tasks.monitor.alerts import Alert
from ...tasks.monitor.findings import book_limits, describe_use
from ...tasks.monitor.journal import is_refusal
from ...tasks.monitor.outbox import Cause, queue, queue_ending
from ..request import PartlyFailedError, RunRequest
from ..run import Run

_TOPICS: dict[str, Topic] = {
    "limit.passed": "limit",
    "limit.near": "near",
    "var.violated": "violation",
    "zone.changed": "red",
    "data.stale": "stale",
}
# A warning that only grows older is the same warning.
_AGE = re.compile(r"[\d,]+ trading days? ago")


def queue_events(run: Run, events: Iterable[Alert]) -> None:
    causes = [
        Cause(_TOPICS[each.event], json.dumps([each.series, each.facts]), each.message)
        for each in events
        if each.facts.get("zone", "red") == "red"
    ]
    if causes:
        queue(run.workspace, causes)


def queue_warnings(run: Run, results: RunResults) -> None:
    """Queue the warnings of a live run, but for those that have a topic of their own."""
    if not (run.request.is_live and run.settings.alerts):
        return
    have_topics = {*results.stale.values(), *run.summary.breaches}
    have_topics.update(map(describe_use, book_limits(run.summary.books)))
    warnings = [text for text in run.summary.warnings if text not in have_topics]
    queue_ending(run.workspace, [Cause("warning", _AGE.sub("", text), text) for text in warnings])


@contextmanager
def queueing_failures(workspace: Workspace, request: RunRequest, flow: str, day: date) -> Iterator[None]:
    """A failure that comes again on the same day is the same cause. On the next day it is news."""
    failures: list[str] = []
    try:
        yield
    except Exception as error:
        if not is_refusal(error, flow):
            failures = error.summary.failures if isinstance(error, PartlyFailedError) else [describe_failure(error)]
        raise
    finally:
        run = "The backfill" if request.start else f"The run of {day}"
        causes = [Cause("failure", f"{day} {failure}", f"{run}: {failure}") for failure in failures]
        queue_ending(workspace, causes, was_daily=request.is_live)
