from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from ...schemas.errors import InputError, TailcastError, no_such
from ..options import Folder, Json
from ..output import print_message, sheet_as_dict, to_json

_PAPERS = ("herrera-schipp", "sterling", "haerdle-mungo", "schaumburg", "dias")


def command(
    folder: Annotated[Path, typer.Argument(help="A folder with the price files; docs/replication.md names them.")],
    paper: Annotated[list[str] | None, typer.Option(metavar="NAME", help=f"One of {', '.join(_PAPERS)}.")] = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Recompute the five papers' main tables, and print ours beside theirs."""
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the one that holds the papers' price files.")
    for name in sorted(set(paper or ()) - set(_PAPERS)):
        raise no_such("paper", name, _PAPERS)
    done, failures = [], []
    for name in paper or _PAPERS:
        print_message(f"Recomputing {name}.")
        try:
            sheets = import_module(f"tailcast.studies.replication.{name.replace('-', '_')}").sheets(folder.resolve())
        except TailcastError as error:
            failures.append(f"{name}: {error}")
            continue
        done += sheets
        for sheet in () if as_json else sheets:
            print(sheet.text(), end="\n\n\n", flush=True)
    if not done:
        raise InputError("\n".join(failures))
    if as_json:
        print(to_json([sheet_as_dict(sheet) for sheet in done]))
    for failure in failures:
        print_message(f"Failed: {failure}")
    if failures:
        raise typer.Exit(1)
