"""The last stage, also of a run that failed: its results as artifacts in the Prefect UI."""

from prefect import task
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.settings import get_current_settings
from prefect.utilities.annotations import quote

from ...tasks.monitor import markdown
from ...tasks.monitor.outlook import Outlook
from ..order import LAST_TASK
from ..run import Run
from ..server import advertised


def publish(run: Run, outlook: Outlook | None) -> None:
    # Quoted, the run is not searched for other tasks' results.
    _publish_task(quote(run), quote(outlook))  # type: ignore[call-overload]


@task(name=LAST_TASK, task_run_name=LAST_TASK, cache_policy=NO_CACHE, persist_result=False)
def _publish_task(run: Run, outlook: Outlook | None) -> None:
    summary = run.summary
    sections = [("Failed", summary.failures), ("Alerts", summary.alerts)]
    sections += [("Warnings", summary.warnings), ("Skipped", summary.skipped)]
    issues = outlook.issues if outlook else None
    counts = [f"{heading}: {len(messages)}." for heading, messages in sections if messages]
    counts += [f"In the data: {issues.height}."] if issues is not None and issues.height else []
    create_markdown_artifact(markdown.problems(sections, issues), "problems", " ".join(counts) or "No problems.")
    if outlook and outlook.watched.height:
        zones = outlook.watched["zone"].to_list()
        lights = ", ".join(f"{zones.count(zone)} {zone}" for zone in ("red", "amber", "green") if zone in zones)
        origin = outlook.watched["origin"].max()
        create_markdown_artifact(markdown.charts(outlook), "chart", "The last year's losses against VaR.")
        create_markdown_artifact(markdown.traffic_lights(outlook), "traffic-lights", f"Zones: {lights or 'none yet'}.")
        create_markdown_artifact(markdown.forecasts(outlook), "forecasts", f"VaR and ES for the day after {origin!s}.")
    serving = advertised(run.workspace)
    if summary.report and serving.get("api") == get_current_settings().api.url:
        create_link_artifact(serving["report"], "Open the report", "report", "The latest report.")
    elif summary.report:
        place = f"The report is the file {markdown.as_text(str(summary.report))}"
        create_markdown_artifact(place, "report", "Where the report is.")
