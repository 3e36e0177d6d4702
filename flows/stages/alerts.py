"""After the backtests: warnings about the latest forecasts, and Prefect events for automations to act on."""

import json
import uuid
from dataclasses import replace
from typing import Any

import polars as pl
from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from ...render.books.wording import describe_use
from ...schemas.results import RunResults
from ...schemas.tables.runs import Watches
from ...tasks.book.runs.alerts import book_alerts
from ...tasks.monitor.alerts import Alert, WatchMemory, describe_breaches, find_alerts
from ...tasks.monitor.books import book_problems, book_views
from ...tasks.monitor.problems import find_problems
from ...tasks.monitor.results import read_results
from ..run import Run
from .notifying import queue_events


def check_latest(run: Run) -> RunResults:
    settings = run.request.summary_settings(run.settings)
    with run.store.reading() as reader:
        results = read_results(reader, run.summary.series, run.scope, settings, run.today)
        retired = set(reader.rows("retired")["series"])
    run.summary.latest = results.latest
    for name in sorted(retired.intersection(run.settings.positions)):
        run.summary.warnings.append(f"No limit is checked for the position {name!r}, which is retired.")
    if not run.request.start:
        run.summary.warnings += results.stale.values()
        run.summary.warnings += (breaches := describe_breaches(results.watched))
        run.summary.breaches.update(breaches)
        missing = results.latest.filter(pl.col("var").is_null()).unique(["series", "model"], maintain_order=True)
        for series, model, origin, flag in missing.select("series", "model", "origin", "flag").rows():
            run.fail(f"{series} {model} has no forecast from {origin} ({flag}).", series, model)
    return results


def check_books(run: Run) -> None:
    """Read the books' last figures into the summary, and warn of limits that are passed or nearly reached."""
    with run.store.reading() as reader:
        last_day = run.request.as_of or run.request.end
        views = book_views(reader, run.settings, run.workspace.folder, last_day, run.books)
    for view in views:
        failures = [message for message, (name, _) in run.failed.items() if name == view.name]
        run.summary.books.append(replace(view, failures=failures))
        run.summary.warnings += [f"{view.name}: {message}" for message in view.warnings]
        pressing = view.limits.filter(pl.col("state") != "within").to_dicts() if not run.request.start else ()
        run.summary.warnings += [describe_use(limit, view.currency) for limit in pressing]
        run.summary.breaches.update(describe_use(each, view.currency) for each in pressing if each["state"] == "over")


def warn_of_problems(run: Run) -> None:
    """Add to the summary what the report and `status` will say, such as an earlier failure that still stands."""
    with run.store.reading() as reader:
        problems = find_problems(reader, run.settings, run.request.as_of)
        problems += book_problems(reader, run.settings, run.summary.books)
    run.summary.warnings += [problem.message for problem in problems if problem.message not in run.summary.failures]


def raise_events(run: Run, results: RunResults) -> None:
    """Send first and record after: a crash between the two repeats an event, under the same id, and loses none."""
    with run.store.reading() as reader:
        alerts, seen = find_alerts(results, reader.rows("watches"), run.request.is_live)
        memory = WatchMemory.of(reader.rows("watches", series=run.books), run.request.is_live)
        of_books = [alert for view in run.summary.books for alert in book_alerts(reader, view, memory)]
    alerts, seen = alerts + of_books * run.request.is_live, pl.concat([seen, memory.rows])
    if alerts:
        queue_events(run, alerts)
        # Unlike `emit_event`, a request says whether the server took them.
        with get_client(sync_client=True) as client:
            client.request("POST", "/events", json=[_event(run, alert) for alert in alerts])
        run.summary.alerts += [alert.message for alert in alerts if alert.message not in run.summary.warnings]
        run.summary.breaches.update(alert.message for alert in alerts if alert.event == "limit.passed")
        # An event's message begins with the warning, and goes on to name the largest parts.
        told = [alert.message for alert in of_books]
        run.summary.warnings[:] = [text for text in run.summary.warnings if not any(m.startswith(text) for m in told)]
    if seen.height:
        with run.store.writing() as writer:
            writer.upsert(Watches, seen)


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
