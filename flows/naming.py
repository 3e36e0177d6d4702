"""A run's day, and the name that the UI shows."""

from datetime import date

from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from ..schemas.errors import TailcastError
from ..schemas.settings.root import load_settings
from ..schemas.settings.schedule import Schedule
from ..schemas.workspace import Workspace


def scheduled_day(workspace: str | None) -> date | None:
    """Return the day for which a deployment's run was planned, however late it starts; None for any other run."""
    # `prefect.runtime.deployment` would ask the server for what the run already knows.
    context = FlowRunContext.get()
    if not (context and context.flow_run and context.flow_run.deployment_id):
        return None
    try:
        schedule = load_settings(Workspace.find(workspace)).schedule
    except TailcastError:
        # The run is about to fail on this, and needs a name to fail under.
        schedule = Schedule()
    return schedule.day_of(flow_run.scheduled_start_time)


def run_name() -> str:
    given = flow_run.parameters
    day = given.get("as_of") or scheduled_day(given.get("workspace")) or date.today()
    if given.get("start"):
        return f"backfill {given['start']} to {given.get('end') or day}"
    return f"daily as of {day}" if given.get("as_of") else f"daily {day}"
