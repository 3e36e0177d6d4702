"""Registering the deployments, and running them for as long as `tailcast serve` lasts."""

import asyncio
import logging
import signal
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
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
_POLL_SECONDS = 3
_UPKEEP_SECONDS = 10
# Prefect's scheduler wakes once a minute, and must have had its turn before a run counts as missed.
_SCHEDULER_LAG = timedelta(seconds=90)


def run_deployments(workspace: Workspace, settings: Settings, server: Server, ready: Callable[[], None]) -> str | None:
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


def _run_deployments(workspace: Workspace, settings: Settings, server: Server, ready: Callable[[], None]) -> str | None:
    close_orphans(workspace)
    # While one run waits for another, the runner would say so at every poll.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    # A schedule that stays active while nobody serves it is how missed days are noticed.
    runner = Runner("tailcast", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False)
    shared: dict[str, Any] = {"entrypoint_type": EntrypointType.MODULE_PATH}
    cron = Cron(settings.schedule.cron, timezone=settings.schedule.timezone, slug="evening")
    daily_id: Any = runner.add_deployment(daily.to_deployment("daily", schedule=cron, **shared))  # type: ignore[arg-type]
    runner.add_deployment(backfill.to_deployment("backfill", **shared))  # type: ignore[arg-type]

    def upkeep() -> None:
        try:
            catch_up(daily_id, settings.schedule, datetime.now(UTC))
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
            ready()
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


def catch_up(deployment_id: UUID, schedule: Schedule, now: datetime) -> None:
    """See that the schedule's latest time has a run.

    Prefect plans only a few runs ahead. After a longer stop it has none for the last days, and the ones that it has
    see no further than their own.
    """
    due = schedule.last_time(now - _SCHEDULER_LAG).astimezone(UTC)
    with get_client(sync_client=True) as client:
        deployment = client.read_deployment(deployment_id)
        active = not deployment.paused and any(each.active for each in deployment.schedules)
        since = {"expected_start_time": {"after_": due.isoformat(), "before_": now.isoformat()}}
        selection = {"flow_runs": {**since, "deployment_id": {"any_": [str(deployment_id)]}}}
        missed = active and deployment.created and deployment.created < due
        if missed and not client.request("POST", "/flow_runs/count", json=selection).json():
            logger.info("Catching up on the run of %s.", schedule.day_of(due))
            client.create_flow_run_from_deployment(
                deployment_id, state=Scheduled(scheduled_time=due), idempotency_key=f"catch up {due.isoformat()}"
            )
