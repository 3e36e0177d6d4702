"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..schemas.errors import InputError
from ..schemas.files import check_ending


def _check_page(path: Path | None) -> Path | None:
    if path:
        check_ending(path, ["html"])
    return path


Folder = Annotated[
    Path | None,
    Option("--workspace", metavar="DIR", help="The workspace. Default: TAILCAST_WORKSPACE, else the current folder."),
]
Files = Annotated[list[str] | None, Argument(metavar="FILE", help="Files of prices to ingest first.")]
OneSeries = Annotated[str, Argument(metavar="SERIES", help="A stored series.")]
Series = Annotated[list[str] | None, Option("--series", metavar="NAME", help="Only this series. May be repeated.")]
Models = Annotated[list[str] | None, Option("--model", metavar="NAME", help="Only this model. May be repeated.")]
Levels = Annotated[list[float] | None, Option("--level", metavar="LEVEL", help="Such as 0.99. May be repeated.")]
Sides = Annotated[
    list[str] | None, Option("--side", metavar="SIDE", help="Only this side, long or short. May be repeated.")
]
OneSide = Annotated[str, Option("--side", metavar="SIDE", help="The position: long or short.")]
Horizons = Annotated[list[int] | None, Option("--horizon", metavar="DAYS", help="Only this horizon. May be repeated.")]
WindowOption = Annotated[
    str | None, Option("--window", metavar="DAYS", help="How many returns to fit on, or 'expanding'.")
]
RefitEvery = Annotated[int | None, Option("--refit-every", metavar="DAYS", help="Days between refits.")]
AsOf = Annotated[str | None, Option("--as-of", metavar="DATE", help="The last day to see, as YYYY-MM-DD.")]
Start = Annotated[str | None, Option("--start", metavar="DATE", help="The first day, as YYYY-MM-DD.")]
End = Annotated[str | None, Option("--end", metavar="DATE", help="The last day, as YYYY-MM-DD.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
All = Annotated[bool, Option("--all", help="Print every table and message in full, and not just one screen.")]
Page = Annotated[
    Path | None,
    Option("--html", "--output", metavar="FILE", callback=_check_page, help="Also write a page with the pictures."),
]
ModelOptions = Annotated[list[str] | None, Option("--option", metavar="KEY=VALUE", help="An option of the model.")]


def pairs(given: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    """Read the values of a flag that are written as KEY=VALUE."""
    parts = [text.rpartition("=") for text in given or ()]
    for text, (key, _, value) in zip(given or (), parts, strict=True):
        if not key.strip() or not value.strip():
            raise InputError(f"{flag} {text} is not understood. Write it like {flag} {example}.")
    return [(key.strip(), value.strip()) for key, _, value in parts]
