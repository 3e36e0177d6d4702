from typing import Annotated

from typer import Argument

from ..options import Folder, OneSeries


def command(series: OneSeries, name: Annotated[str, Argument(help="Its new name.")], workspace: Folder = None) -> None:
    """Rename a series, with its prices, forecasts and all else that is stored."""
    from ...store.series import rename, require
    from ..stored import open_store

    store = open_store(workspace)
    with store.reading() as reader:
        require(reader, series)
    with store.writing() as writer:
        rename(writer, series, name)
    print(f"{series} is now {name}. Give its files that --name from now on, or its source that `name`.")
