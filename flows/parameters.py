"""The flows' parameters, with the descriptions that the UI's form shows."""

from typing import Annotated

from pydantic import Field

Folder = Annotated[
    str | None, Field(description="The workspace. Default: TAILCAST_WORKSPACE, else the current folder.")
]
Files = Annotated[list[str] | None, Field(description="Price files to ingest, besides the configured sources.")]
Series = Annotated[list[str] | None, Field(description="Only these series. Default: all.")]
Models = Annotated[list[str] | None, Field(description="Only these models. Default: those in the settings.")]
Levels = Annotated[list[float] | None, Field(description="Only these confidence levels, such as 0.99.")]
Sides = Annotated[list[str] | None, Field(description="Only these sides: long, short.")]
Horizons = Annotated[list[int] | None, Field(description="Only these horizons, in days.")]
Window = Annotated[int | str | None, Field(description="Returns to fit on, or 'expanding'. Default: the setting.")]
RefitEvery = Annotated[int | None, Field(description="Days between refits. Default: the setting.")]
