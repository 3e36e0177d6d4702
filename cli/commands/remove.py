from typing import Annotated

from typer import Argument, Option

from ..options import Folder


def command(
    names: Annotated[list[str], Argument(metavar="SERIES", help="Stored series.")],
    purge: Annotated[bool, Option("--purge", help="Delete all that is stored of them, for good.")] = False,
    restore: Annotated[bool, Option("--restore", help="Bring retired series back.")] = False,
    workspace: Folder = None,
) -> None:
    """Retire series: their history stays, and runs pass them over."""
    from ...schemas.errors import InputError
    from ...store import series
    from ..stored import open_store

    if purge and restore:
        raise InputError("Give --purge or --restore, and not both.")
    store, lines = open_store(workspace), []
    with store.reading() as reader:
        for name in names:
            series.require(reader, name)
    with store.writing() as writer:
        for name in names:
            if purge:
                lines.append(
                    f"Deleted {name}: {series.purge(writer, name):,} rows. A source that feeds it would bring it back."
                )
            elif restore:
                series.restore(writer, name)
                lines.append(f"{name} is back in the runs.")
            else:
                series.retire(writer, name)
                lines.append(f"{name} is retired, and its history stays. --restore undoes this; --purge deletes it.")
    print("\n".join(lines))
