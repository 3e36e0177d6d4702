"""The flows' parameters, with the titles and descriptions that the UI's form shows."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

Start = Annotated[date, Field(title="First day", description="The first day to forecast.")]
End = Annotated[date | None, Field(title="Last day", description="The last day to forecast. Default: tomorrow.")]
AsOf = Annotated[
    date | None,
    Field(title="As of", description="Replay a past day: the last one that the run may see. It raises no events."),
]
Series = Annotated[list[str] | None, Field(title="Series", description="Only these series. Default: all.")]
Models = Annotated[
    list[str] | None,
    Field(title="Models", description="Only these models, such as gjr-t-evt or hs. Default: those in the settings."),
]
Levels = Annotated[list[float] | None, Field(title="Levels", description="Only these confidence levels, such as 0.99.")]
Sides = Annotated[list[Literal["long", "short"]] | None, Field(title="Sides", description="Only these positions.")]
Horizons = Annotated[list[int] | None, Field(title="Horizons", description="Only these horizons, in days.")]
Window = Annotated[
    int | Literal["expanding"] | None,
    Field(title="Window", description="How many returns to fit on, or 'expanding'. Default: the setting."),
]
RefitEvery = Annotated[int | None, Field(title="Refit every", description="Days between refits. Default: the setting.")]
Files = Annotated[
    list[str] | None,
    Field(title="Files", description="Price files to ingest besides the sources. Paths start from the workspace."),
]
Dask = Annotated[
    str | None,
    Field(title="Dask", description="Where to compute: off, local or tcp://HOST:PORT. Default: the setting."),
]
Folder = Annotated[
    str | None,
    Field(title="Workspace", description="Its folder. Default: TAILCAST_WORKSPACE, else the worker's folder."),
]
