"""What is known of a series besides its prices."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from .section import Section
from .splits import check_ratios


class SeriesSettings(Section):
    """In `tailcast.toml`, one `[series.NAME]` table, named after a series or a portfolio."""

    calendar: str | None = None
    """The exchange whose holidays it keeps, such as "XTKS". Without it, the one that the series' own days match."""
    implied: str | None = None
    """The stored series of its implied volatility, or of an index that tells of it, such as "vix"."""
    splits: Annotated[dict[date, float], BeforeValidator(check_ratios)] = Field(default_factory=dict)
    """Splits that the prices are not adjusted for: each day's new shares for an old one, or 1 for a real move."""

    @field_validator("calendar")
    @classmethod
    def _check_calendar(cls, name: str | None) -> str | None:
        # It loads numpy, which most settings do not need.
        from ..exchanges import check_calendar

        return None if name is None else check_calendar(name)
