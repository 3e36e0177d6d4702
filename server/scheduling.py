"""Registering the deployments, and running them for as long as `tailcast serve` lasts."""

import asyncio
import logging
import signal
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import DeploymentSchedule
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from ..flows.backfill import backfill
from ..flows.daily import daily
from ..schemas.errors import StoreError
from ..schemas.settings.root import Settings
from ..schemas.settings.schedule import Schedule
from ..schemas.system import stop_signals
from ..schemas.workspace import Workspace
from ..tasks.monitor.task import close_dead_runs
from .alerts.delivery import keep_watch
from .lifecycle import Server
from .recovery import close_orphans

logger = logging.getLogger(__name__)
# Is given the lines that say what is scheduled.
Announce = Callable[[list[str]], None]
_EVENING = "evening"
_POLL_SECONDS = 3
_UPKEEP_SECONDS = 10
# Prefect's scheduler wakes once a minute, and must have had its turn before a run counts as missed.
_SCHEDULER_LAG = timedelta(seconds=90)


def run_deployments(workspace: Workspace, settings: Settings, server: Server, ready: Announce) -> str | None:
    """Return None after Ctrl-C or SIGTERM, or else what went wrong."""
    try:
        return _run_deployments(workspace, settings, server, ready)
    except Exception as error:
        if not (failed := _failed_request(error)):
            raise
        return str(server.failure(failed))


def _failed_request(error: BaseException | None) -> str | None:
    """Say what the server did. Prefect wraps its client's errors in others."""
    while error and not isinstance(error, httpx.HTTPError):
        error = error.exceptions[0] if isinstance(error, ExceptionGroup) else error.__cause__ or error.__context__
    if isinstance(error, httpx.HTTPStatusError):
        return f"answered {error.request.url.path} with status {error.response.status_code}"
    return f"stopped answering: {type(error).__name__}" if error else None


def _run_deployments(workspace: Workspace, settings: Settings, server: Server, ready: Announce) -> str | None:
    close_orphans(workspace)
    # While one run waits for another, the runner would say so at every poll.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    schedule = settings.schedule
    runner, daily_id = register(schedule)

    def upkeep() -> None:
        try:
            catch_up(daily_id, schedule, datetime.now(UTC))
            close_dead_runs(workspace, patience=1)
        except (httpx.HTTPError, ObjectNotFound, StoreError, OSError) as error:
            logger.debug("Upkeep failed, and will be tried again: %s", error)
        keep_watch(workspace)

    async def supervise() -> str | None:
        running = asyncio.create_task(runner.start())
        for stop in stop_signals():
            signal.signal(stop, runner.handle_sigterm)
        while not (running.done() or runner.last_polled):
            await asyncio.sleep(0.05)
        if not running.done():
            ready(await asyncio.to_thread(describe_schedules, schedule))
        while not running.done():
            if server.process and server.process.poll() is not None:
                running.cancel()
                await asyncio.wait([running])
                return str(server.failure("stopped"))
            await asyncio.to_thread(upkeep)
            await asyncio.wait([running], timeout=_UPKEEP_SECONDS)
        if failed := _failed_request(running.exception()):
            return str(server.failure(failed))
        return None if runner.stopping and not running.exception() else f"The runner stopped: {running.exception()!r}"

    return asyncio.run(supervise())


def register(schedule: Schedule) -> tuple[Runner, UUID]:
    """Return a runner of both deployments, and the daily one's id. Pauses and schedules from the UI are kept."""
    # A schedule that stays active while nobody serves it is how missed days are noticed.
    runner = Runner("tailcast", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False)
    shared: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH}
    before = _deployments()
    _name_schedules(before)
    paused = {each.name for each in before if each.paused}
    schedules = (each for deployment in before if deployment.name == daily.name for each in deployment.schedules)
    evening = next((each for each in schedules if each.slug == _EVENING), None)
    if evening and not _is_configured(evening, schedule):
        logger.warning("The schedule %r differed from that of tailcast.toml, which replaces it.", _EVENING)
    cron = Cron(schedule.cron, timezone=schedule.timezone, slug=_EVENING, active=not evening or evening.active)
    evenings = daily.to_deployment("daily", schedule=cron, paused=daily.name in paused, **shared)
    daily_id: Any = runner.add_deployment(evenings)  # type: ignore[arg-type]
    runner.add_deployment(backfill.to_deployment("backfill", paused=backfill.name in paused, **shared))  # type: ignore[arg-type]
    return runner, daily_id


def _deployments() -> list[DeploymentResponse]:
    found = []
    with get_client(sync_client=True) as client:
        for name in (daily.name, backfill.name):
            with suppress(ObjectNotFound):
                found.append(client.read_deployment_by_name(f"{name}/{name}"))
    return found


def _name_schedules(deployments: list[DeploymentResponse]) -> None:
    """Give a slug to each schedule that has none, as one from the UI may. Registering would delete it."""
    with get_client(sync_client=True) as client:
        for deployment in deployments:
            for each in deployment.schedules:
                if not each.slug:
                    route: Any = f"/deployments/{deployment.id}/schedules/{each.id}"
                    client.request("PATCH", route, json={"slug": f"added-{each.id.hex[:8]}"})


def _is_configured(stored: DeploymentSchedule, schedule: Schedule) -> bool:
    times = stored.schedule
    return isinstance(times, CronSchedule) and (times.cron, times.timezone) == (schedule.cron, schedule.timezone)


def describe_schedules(schedule: Schedule) -> list[str]:
    """Say when the next daily run is, or that there is none, and name the schedules that were added in the UI."""
    lines = []
    for deployment in _deployments():
        for each in deployment.schedules:
            is_active = each.active and not deployment.paused
            if (deployment.name, each.slug) != (daily.name, _EVENING):
                state = "active" if is_active else "paused"
                lines.append(f"The {deployment.name} flow also has the schedule {each.slug!r}, which is {state}.")
            elif is_active:
                coming = schedule.next_time(datetime.now(UTC))
                lines.insert(0, f"Next daily run: {coming:%a %Y-%m-%d %H:%M} {schedule.timezone}.")
            else:
                lines.insert(0, "The daily schedule is PAUSED, and starts no run until you resume it in the UI.")
    return lines


def catch_up(deployment_id: UUID, schedule: Schedule, now: datetime) -> None:
    """See that the schedule's latest time has a run.

    Prefect plans only a few runs ahead. After a longer stop it has none for the last days, and the ones that it has
    see no further than their own.
    """
    due = schedule.last_time(now - _SCHEDULER_LAG).astimezone(UTC)
    with get_client(sync_client=True) as client:
        deployment = client.read_deployment(deployment_id)
        active = not deployment.paused and any(
            each.active and _is_configured(each, schedule) for each in deployment.schedules
        )
        since = {"expected_start_time": {"after_": due.isoformat(), "before_": now.isoformat()}}
        selection = {"flow_runs": {**since, "deployment_id": {"any_": [str(deployment_id)]}}}
        missed = active and deployment.created and deployment.created < due
        runs = client.request("POST", "/flow_runs/filter", json=selection).json() if missed else []
        # A replay of another day is not that evening's run.
        if missed and all(run["parameters"].get("as_of") for run in runs):
            logger.info("Catching up on the run of %s.", schedule.day_of(due))
            client.create_flow_run_from_deployment(
                deployment_id, state=Scheduled(scheduled_time=due), idempotency_key=f"catch up {due.isoformat()}"
            )
