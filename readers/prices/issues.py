"""What ingestion finds in a series' data."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from ...schemas.errors import InputError


@dataclass(frozen=True)
class Issue:
    """A row of `data_issues`. An error holds the series back."""

    series: str
    kind: str
    message: str
    date: "date | None" = None
    severity: Literal["note", "warning", "error"] = "warning"

    def __str__(self) -> str:
        return f"{self.series}: {self.message}"


class OtherInstrumentError(InputError):
    """A file whose overlap with a stored series is not that series."""

    def __init__(self, place: str, issue: Issue) -> None:
        super().__init__(place, issue)
        self.place, self.issue = place, issue

    def __str__(self) -> str:
        return f"{self.place} was refused. {self.issue}"
