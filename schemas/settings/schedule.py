"""When the daily flow runs."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from itertools import takewhile
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import field_validator

from ..errors import did_you_mean
from .section import Section


@cache
def _croniter() -> Any:
    """Return the parser that Prefect's scheduler uses. Importing Prefect would fix its settings too early."""
    package: Any = find_spec("prefect")
    spec: Any = spec_from_file_location("croniter", Path(package.origin).parent / "_vendor/croniter/croniter.py")
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.croniter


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
            # R and H ask for a random time, which Prefect refuses.
            if len(cron.split()) == 5 and not re.search(r"(?i)\b[rh]\b", cron):
                _croniter()(cron, datetime.now()).get_next(datetime)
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
        # Prefect only ever reads forwards.
        back = timedelta(hours=1)
        while not (times := list(takewhile(lambda time: time <= by.astimezone(UTC), self._times(by - back)))):
            back *= 4
        return times[-1]

    def _times(self, after: datetime) -> Iterator[datetime]:
        """Like Prefect, run once at a time that the clocks repeat, and late by their jump at one that they skip."""
        zone, after = ZoneInfo(self.timezone), after.astimezone(UTC)
        clock = _croniter()(self.cron, after.astimezone(zone).replace(tzinfo=None) - timedelta(hours=2))
        while True:
            if (time := clock.get_next(datetime).replace(tzinfo=zone).astimezone(UTC)) > after:
                yield time.astimezone(zone)
