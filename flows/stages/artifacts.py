"""The last stage, also of a run that failed: its results as artifacts in the Prefect UI."""

import os

from prefect import task
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from ...render import markdown
from ...render.books.markdown import books_markdown
from ...render.results import RunResults
from ...schemas.workspace import REPORT_URL_VARIABLE
from ..request import LAST_TASK
from ..run import Run

_HEADINGS = {"Limit": "Passed limits", "Alert": "Alerts", "Warning": "Warnings"}


def publish(run: Run, results: RunResults | None) -> None:
    # Quoted, the run is not searched for other tasks' results.
    _publish_task(quote(run), quote(results))  # type: ignore[call-overload]


@task(name=LAST_TASK, task_run_name=LAST_TASK, cache_policy=NO_CACHE, persist_result=False)
def _publish_task(run: Run, results: RunResults | None) -> None:
    summary = run.summary
    sections = [(_HEADINGS.get(label, label), messages) for label, messages in summary.messages.items()]
    issues = results.issues if results else None
    counts = [f"{heading}: {len(messages)}." for heading, messages in sections if messages]
    counts += [f"In the data: {issues.height}."] if issues is not None and issues.height else []
    create_markdown_artifact(markdown.problems(sections, issues), "problems", " ".join(counts) or "No problems.")
    if results and results.watched.height:
        zones = results.watched["zone"].to_list()
        lights = ", ".join(f"{zones.count(zone)} {zone}" for zone in ("red", "amber", "green") if zone in zones)
        origin = results.watched["origin"].max()
        create_markdown_artifact(markdown.charts(results), "chart", "The last year's losses against VaR.")
        create_markdown_artifact(markdown.traffic_lights(results), "traffic-lights", f"Zones: {lights or 'none yet'}.")
        passed = results.watched.filter(limit_state="over").height
        description = f"Over a limit: {passed}. " * bool(passed) + f"VaR and ES for the day after {origin!s}."
        create_markdown_artifact(markdown.forecasts(results, summary.failed_series), "forecasts", description)
    unvalued = set(run.books) - {view.name for view in summary.books}
    failures = [message for message, (name, _) in summary.failed.items() if name in unvalued]
    if summary.books or failures:
        description = f"Books: {len(run.books)}. Over a limit: {sum(view.is_over_a_limit for view in summary.books)}."
        create_markdown_artifact(books_markdown(summary.books, failures), "books", description)
    if summary.report and (address := os.environ.get(REPORT_URL_VARIABLE)):
        create_link_artifact(address, "Open the report", "report", "The latest report.")
    elif summary.report:
        place = f"The report is the file {markdown.as_text(str(summary.report))}"
        create_markdown_artifact(place, "report", "Where the report is.")
