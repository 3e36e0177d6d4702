"""The flows' parameters, with the descriptions that the UI's form shows."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, WithJsonSchema

from ..schemas.arguments import check_day

# Days are text in the form, whose date field would drop an impossible one and so ask for the default.
_TEXT = {"type": "string"}
_OptionalDay = Annotated[date | str | None, WithJsonSchema({"anyOf": [_TEXT, {"type": "null"}]})]
Start = Annotated[date | str, WithJsonSchema(_TEXT), Field(description="The first day to forecast, as YYYY-MM-DD.")]
End = Annotated[_OptionalDay, Field(description="The last day to forecast, as YYYY-MM-DD. Default: tomorrow.")]
AsOf = Annotated[
    _OptionalDay,
    Field(description="Replay a past day, as YYYY-MM-DD: the last one that the run may see. It raises no events."),
]
Series = Annotated[list[str] | None, Field(description="Only these series. Default: all.")]
Models = Annotated[
    list[str] | None, Field(description="Only these models, such as gjr-t-evt or hs. Default: those in the settings.")
]
Levels = Annotated[list[float] | None, Field(description="Only these confidence levels, such as 0.99.")]
Sides = Annotated[list[Literal["long", "short"]] | None, Field(description="Only these positions.")]
Horizons = Annotated[list[int] | None, Field(description="Only these horizons, in days.")]
WindowParameter = Annotated[
    int | Literal["expanding"] | None,
    Field(description="How many returns to fit on, or 'expanding'. Default: the setting."),
]
RefitEvery = Annotated[int | None, Field(description="Days between refits. Default: the setting.")]
Files = Annotated[
    list[str] | None, Field(description="Price files to ingest besides the sources. Paths start from the workspace.")
]
Dask = Annotated[
    str | None, Field(description="Where to compute: off, local or tcp://HOST:PORT. Default: the setting.")
]
Folder = Annotated[str | None, Field(description="Its folder. Default: TAILCAST_WORKSPACE, else the worker's folder.")]


def optional_day(given: date | str | None, name: str) -> date | None:
    """A field of the form that was filled in and emptied again arrives as empty text."""
    return check_day(given.strip() or None if isinstance(given, str) else given, name)
