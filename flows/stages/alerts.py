"""After the backtests: warnings about the latest forecasts, and Prefect events for automations to act on."""

import json
import uuid
from dataclasses import replace
from typing import Any

import polars as pl
from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from ...render.results import RunResults
from ...schemas.tables.runs import Watches
from ...tasks.monitor.alerts import Alert, find_alerts
from ...tasks.monitor.findings import book_limits, describe_use, passed_limits
from ...tasks.monitor.problems import find_problems
from ...tasks.monitor.results import book_views, read_results
from ..request import Summary
from ..run import Run
from .notifying import queue_events


def check_latest(run: Run) -> RunResults:
    """Read the latest figures of series and books into the summary, and warn of stale prices and pressing limits."""
    summary, last_day = run.summary, run.request.as_of or run.request.end
    with run.store.reading() as reader:
        results = read_results(reader, summary.series, run.scope, run.request.summary_settings(run.settings), run.today)
        views = book_views(reader, run.settings, run.workspace.folder, last_day, last_day or run.today, run.books)
        retired = set(reader.rows("retired")["series"])
    summary.latest = results.latest
    for name in sorted(retired.intersection(run.settings.positions)):
        summary.warnings.append(f"No limit is checked for the position {name!r}, which is retired.")
    for view in views:
        failures = [message for message, (name, _) in summary.failed.items() if name == view.name]
        summary.books.append(replace(view, failures=failures))
        summary.warnings += [f"{view.name}: {message}" for message in view.warnings]
    if not run.request.start:
        limits = [*passed_limits(results.watched), *book_limits(views)]
        summary.warnings += [*results.stale.values(), *map(describe_use, limits)]
        summary.breaches.update(describe_use(limit) for limit in limits if limit["state"] == "over")
        missing = results.latest.filter(pl.col("var").is_null()).unique(["series", "model"], maintain_order=True)
        for series, model, origin, flag in missing.select("series", "model", "origin", "flag").rows():
            run.fail(f"{series} {model} has no forecast from {origin} ({flag}).", series, model)
    return results


def warn_of_problems(run: Run) -> None:
    """Add to the summary what the report and `status` will say, such as an earlier failure that still stands."""
    with run.store.reading() as reader:
        problems = find_problems(reader, run.settings, run.request.as_of, run.summary.books)
    run.summary.warnings += [problem.message for problem in problems if problem.message not in run.summary.failures]


def raise_events(run: Run, results: RunResults) -> None:
    """Send first and record after: a crash between the two repeats an event, under the same id, and loses none."""
    with run.store.reading() as reader:
        alerts, seen = find_alerts(reader, results, run.summary.books, run.request.is_live)
    if alerts:
        queue_events(run, alerts)
        # Unlike `emit_event`, a request says whether the server took them.
        with get_client(sync_client=True) as client:
            client.request("POST", "/events", json=[_event(run, alert) for alert in alerts])
        _add_to_summary(run.summary, alerts)
    if seen.height:
        with run.store.writing() as writer:
            writer.upsert(Watches, seen)


def _add_to_summary(summary: Summary, alerts: list[Alert]) -> None:
    """Say each thing once. An alert that begins with a warning, and goes on to name a book's parts, takes its place."""
    new = [alert for alert in alerts if alert.message not in summary.warnings]
    of_limits = [alert.message for alert in new if alert.event.startswith("limit.")]
    summary.alerts += [alert.message for alert in new]
    summary.breaches.update(alert.message for alert in new if alert.event == "limit.passed")
    summary.warnings = [text for text in summary.warnings if not any(each.startswith(text) for each in of_limits)]


def _event(run: Run, alert: Alert) -> dict[str, Any]:
    identity = json.dumps([str(run.workspace.folder), alert.event, alert.series, alert.facts])
    source = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.name": flow_run.name}
    event = {
        "id": uuid.uuid5(uuid.NAMESPACE_URL, identity),
        "event": f"tailcast.{alert.event}",
        "resource": {"prefect.resource.id": f"tailcast.series.{alert.series}", "prefect.resource.name": alert.series},
        "related": [{**source, "prefect.resource.role": "flow-run"}],
        "payload": {"series": alert.series, "message": alert.message, **alert.facts},
    }
    return Event.model_validate(event).model_dump(mode="json")
