"""A cron line means what it means to Prefect's scheduler."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest

from tailcast.schemas.settings.schedule import Schedule


@pytest.mark.parametrize(
    "cron", ["30 18 */2 * 1-5", "30 2 * * 0", "30 1 * * 0", "0 9 L * *", "0 9 * * 5#2", "0 9 * * fri-wed"]
)
def test_the_times_are_prefects(cron):
    from prefect.server.schemas.schedules import CronSchedule

    ours, start = Schedule(cron=cron), datetime(2025, 1, 1, tzinfo=UTC)
    theirs = CronSchedule(cron=cron, timezone=ours.timezone).get_dates(start=start, end=start + timedelta(365))
    before, second = start, timedelta(seconds=1)
    for time in (datetime.fromtimestamp(time.timestamp(), UTC) for time in asyncio.run(theirs)):
        assert ours.next_time(before).astimezone(UTC) == ours.last_time(time).astimezone(UTC) == time
        assert before == start or ours.last_time(time - second).astimezone(UTC) == before
        before = time
    assert before > start + timedelta(330)


@pytest.mark.parametrize("cron", ["0 9 LW * *", "0 9 15W * *", "0 9 * * 5L", "R 9 * * *", "H 9 * * *", "0 9 30 2 *"])
def test_what_prefect_would_never_run_is_refused(cron):
    with pytest.raises(ValueError, match="not a schedule"):
        Schedule(cron=cron)
