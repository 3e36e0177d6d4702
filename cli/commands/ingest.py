from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from ..options import Folder


def command(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Files of prices.")],
    name: Annotated[str | None, Option(help="The series' name. Default: the file's stem.")] = None,
    column: Annotated[str | None, Option(help="The column of prices.")] = None,
    returns: Annotated[Literal["percent", "fraction"] | None, Option(help="The file holds log returns.")] = None,
    date_format: Annotated[str | None, Option(help="How dates are written, such as %d/%m/%Y.")] = None,
    workspace: Folder = None,
) -> None:
    """Store prices and their returns."""
    from ...schemas.settings.sources import Source
    from ...tasks.ingest.storing import ingest
    from ..stored import open_store

    for file in files:
        source = Source(path=file, name=name, column=column, returns=returns, date_format=date_format)
        ingested = ingest(open_store(workspace), source, Path.cwd())
        print(f"{', '.join(ingested.series)}: {ingested.changed:,} rows new or corrected")
