"""When the daily flow runs."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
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
            if len(cron.split()) == 5:
                CronSim(cron, datetime.now())
                return cron
        except CronSimError:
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
        return next(CronSim(self.cron, after.astimezone(ZoneInfo(self.timezone))))

    def last_time(self, by: datetime) -> datetime:
        return next(CronSim(self.cron, (by + timedelta(seconds=1)).astimezone(ZoneInfo(self.timezone)), reverse=True))
