from typing import Annotated

from typer import Argument, Option

from ...schemas.arguments import check_day
from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import AsOf, Folder, Json


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A stored series or a book.")],
    as_of: AsOf = None,
    model: Annotated[str | None, Option("--model", metavar="NAME", help="Default: the headline.")] = None,
    level: Annotated[float | None, Option("--level", metavar="LEVEL", help="Default: the limit's, else 0.99.")] = None,
    side: Annotated[str | None, Option("--side", metavar="SIDE", help="Default: the side that is held.")] = None,
    horizon: Annotated[int | None, Option("--horizon", metavar="DAYS", help="Default: the limit's, else 1.")] = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Say why the latest VaR of a series or a book differs from the day before's."""
    from ...schemas.settings.root import load_settings
    from ..explanations import show_book, show_series
    from ..stored import open_store, track_filters

    day, settings = check_day(as_of, "--as-of"), load_settings(Workspace.find(workspace))
    asked = [None if each is None else [each] for each in (model, level, side, horizon)]
    with open_store(workspace).reading() as reader:
        filters = track_filters(reader, [name], *asked, books=settings.books)  # type: ignore[arg-type]
        if name not in settings.books:
            show_series(reader, settings, day, filters, as_json)
            return
    if model or side:
        raise InputError(f"{name} is a book, which has one model and no side. Leave out --model and --side.")
    show_book(name, settings, Workspace.find(workspace), day, level, horizon, as_json)
