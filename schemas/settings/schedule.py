"""When the daily flow runs."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo, available_timezones

from croniter import croniter
from pydantic import field_validator

from ..errors import did_you_mean
from .section import Section


class Schedule(Section):
    """In `tailcast.toml`, the table `[schedule]`. The default is after the last large market has closed."""

    cron: str = "30 18 * * 1-5"
    """Minute, hour, day of the month, month and day of the week."""
    timezone: str = "America/New_York"
    """The zone of that time, and of the day that a scheduled run takes as its own."""

    @field_validator("cron")
    @classmethod
    def _check_cron(cls, cron: str) -> str:
        try:
            # Prefect refuses R and H, which ask for a random time, and W, which asks for the nearest weekday.
            if len(cron.split()) == 5 and not re.search(r"(?i)\b([rh]|\d+w|w\d+)\b", cron):
                croniter(cron, datetime.now()).get_next(datetime)
                return cron
        except ValueError:
            pass
        raise ValueError(f"{cron!r} is not a schedule. Give cron's five fields: '30 18 * * 1-5' is 18:30 on weekdays.")

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            return ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            remedy = did_you_mean(name, available_timezones()) or " Give one such as 'Europe/London'."
            raise ValueError(f"There is no time zone {name!r}.{remedy}") from None

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(ZoneInfo(self.timezone)).date()

    def next_time(self, after: datetime) -> datetime:
        return next(self._times(after))

    def last_time(self, by: datetime) -> datetime:
        # The search goes forwards, as Prefect's does, so that the two agree around a change of the clocks.
        back = timedelta(hours=1)
        while not (times := list(takewhile(lambda time: time <= by.astimezone(UTC), self._times(by - back)))):
            back *= 4
        return times[-1]

    def _times(self, after: datetime) -> Iterator[datetime]:
        """As in Prefect, a time that the clocks repeat comes once, and one that they skip comes late."""
        zone, after = ZoneInfo(self.timezone), after.astimezone(UTC)
        clock = croniter(self.cron, after.astimezone(zone).replace(tzinfo=None) - timedelta(hours=2))
        while True:
            if (time := clock.get_next(datetime).replace(tzinfo=zone).astimezone(UTC)) > after:
                yield time.astimezone(zone)
