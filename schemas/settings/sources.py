"""Where prices come from."""

from datetime import time
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, model_validator

from .section import Section


class Source(Section):
    """Prices or returns, and how to read them. In `tailcast.toml`, one `[[sources]]` table, or a bare path."""

    path: str | None = None
    """A file, a folder or a glob; a relative path starts from the workspace."""
    url: str | None = Field(default=None, repr=False)
    """An http(s) address. ${NAME} stands for that environment variable, which is how to give a secret."""
    yahoo: str | None = None
    """A Yahoo ticker."""
    name: str | None = None
    """The series' name, where the source holds one series. The default is the file's stem, or the ticker."""
    column: str | None = None
    """The column of prices, by its header or its position; one ticker of several; or * for every column."""
    series_column: str | None = None
    """The column that names the series, in a table that has a row for each series and day."""
    returns: Literal["percent", "fraction"] | None = None
    """The file holds log returns in this unit, and not prices."""
    simple: bool = False
    """The returns are simple ones, and not log returns."""
    differences: bool = False
    """The file holds levels, such as yields or spreads, whose changes are the returns. VaR is in the same unit."""
    date_format: str | None = None
    """How dates are written, such as %d/%m/%Y."""
    date_column: str | None = None
    """The header or position of the dates, where several columns hold dates."""
    timezone: str | None = None
    """The market's zone, such as Asia/Tokyo, where the file's times are written in another. No offset means UTC."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: str | None = None
    """The text's encoding, such as cp1252."""
    sheet: str | None = None
    """The sheet of a workbook."""
    closes_at: str | None = None
    """When the day's price is final, such as "17:35 Europe/Berlin". Until then that day's row is left out."""

    @model_validator(mode="wrap")
    @classmethod
    def _from_text(cls, given: Any, validate: Any) -> Any:
        return validate({"url" if "://" in given else "path": given} if isinstance(given, str) else given)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.path, self.url, self.yahoo))) != 1:
            raise ValueError("A source needs exactly one of `path`, `url` and `yahoo`.")
        if self.simple and not self.returns:
            raise ValueError("Simple returns need their unit too: give `returns` (--returns) as percent or fraction.")
        if self.differences and self.returns:
            raise ValueError("`differences` is for a file of levels, and `returns` for one of returns. Give only one.")
        if self.name is not None and not (self.name.strip() and self.name.isprintable()):
            raise ValueError(f"{self.name!r} cannot name a series. Give a name of printable characters.")
        if self.timezone is not None and self.timezone not in available_timezones():
            raise ValueError(f"{self.timezone!r} is no time zone. Write it like Asia/Tokyo or UTC.")
        self.closing()
        return self

    @property
    def address(self) -> str | None:
        """The http(s) address, which a command line gives in the place of a path."""
        return self.url or (self.path if "://" in (self.path or "") else None)

    @property
    def holds(self) -> Literal["prices", "levels", "returns"]:
        """What the file's numbers are, which is also the table that takes them."""
        return "returns" if self.returns else "levels" if self.differences else "prices"

    def closing(self) -> tuple[time, ZoneInfo] | None:
        if self.closes_at is None:
            return None
        try:
            clock, zone = self.closes_at.split()
            return time.fromisoformat(clock.zfill(5)), ZoneInfo(zone)
        except (ValueError, KeyError, OSError):
            raise ValueError(f'closes_at is {self.closes_at!r}. Write it like "17:35 Europe/Berlin".') from None


class CurveSource(Source):
    """A currency's yield curve: a path or an address, or a table with that and the options for reading a file."""

    unit: Literal["percent", "fraction", "bp"] | None = None
    """What the yields are in, if they do not look like percent."""

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        for key in ("yahoo", "name", "column", "series_column", "returns", "differences", "closes_at"):
            if getattr(self, key):
                raise ValueError(f"`{key}` is for prices, and a curve has none.")
        return self
