"""What is known of a series besides its prices."""

from pydantic import field_validator

from .section import Section


class SeriesSettings(Section):
    """In `tailcast.toml`, one `[series.NAME]` table, named after a series or a portfolio."""

    calendar: str | None = None
    """The exchange whose holidays it keeps, such as "XTKS". Without it, the one that the series' own days match."""

    @field_validator("calendar")
    @classmethod
    def _check_calendar(cls, name: str | None) -> str | None:
        # It loads numpy, which most settings do not need.
        from ..exchanges import check_calendar

        return None if name is None else check_calendar(name)
