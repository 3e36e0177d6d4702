from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from ...schemas.wording import printable
from ..options import All, Folder
from ..output import print_message

_FILES = "Files, folders, globs or http(s) addresses. Default: the sources, curves and events in tailcast.toml."


def command(
    files: Annotated[list[str] | None, Argument(metavar="FILE", help=_FILES)] = None,
    name: Annotated[str | None, Option(help="The series' name. Default: the file's stem.")] = None,
    column: Annotated[
        str | None, Option(help="The column to read: a header, a ticker, a position, or * for all.")
    ] = None,
    series_column: Annotated[str | None, Option(help="The column that names each row's series.")] = None,
    returns: Annotated[Literal["percent", "fraction"] | None, Option(help="The file holds log returns.")] = None,
    simple: Annotated[bool, Option("--simple", help="The returns are simple ones.")] = False,
    differences: Annotated[bool, Option("--differences", help="Measure by changes, as for a yield.")] = False,
    date_format: Annotated[str | None, Option(help="How dates are written, such as %d/%m/%Y.")] = None,
    date_column: Annotated[str | None, Option(help="The header of the dates.")] = None,
    timezone: Annotated[str | None, Option(help="The market's zone, if times are written in another.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="The text's encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.")] = None,
    accept: Annotated[bool, Option("--accept", help="Store what would be held back or refused as doubtful.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Say what would be stored, and store nothing.")] = False,
    whole: All = False,
    workspace: Folder = None,
) -> None:
    """Store prices and their returns, and say how each file was read."""
    from ...flows.inputs import ingest_curves_and_events
    from ...flows.request import Summary
    from ...readers.tables.sources.source_files import source_of
    from ...render.screens.ingest import account_screen
    from ...schemas.errors import InputError
    from ...schemas.settings.root import load_settings
    from ...schemas.workspace import Workspace
    from ...tasks.ingest.merge.storing import ingest
    from ..screen import labelled_messages, show_screen
    from ..stored import open_store

    options = {
        "name": name, "column": column, "returns": returns, "simple": simple, "date_format": date_format,
        "date_column": date_column, "decimal": decimal, "encoding": encoding, "sheet": sheet,
        "timezone": timezone,
        "series_column": series_column, "differences": differences,
    }  # fmt: skip
    home = Workspace.find(workspace)
    if files:
        sources = [
            source_of(file if "://" in file else Path(file).expanduser().absolute(), **options) for file in files
        ]
    else:
        settings = load_settings(home)
        sources = list(settings.sources)
        if any(options.values()) or not (sources or settings.curves or settings.events):
            raise InputError(
                "Name a file of prices. With no file and no options, the sources in tailcast.toml are read."
            )
    done = ingest(open_store(workspace), sources, home.folder, accept=accept, dry_run=dry_run)
    rest_of_settings = Summary()
    if not (files or dry_run):
        done.account += ingest_curves_and_events(open_store(workspace), settings, home.folder, rest_of_settings)
    messages = {"Error": [*map(str, done.errors), *rest_of_settings.failures], "Warning": rest_of_settings.warnings}
    for issue in done.issues:
        messages.setdefault(issue.severity.capitalize(), []).append(str(issue))
    if whole:
        for line in done.account:
            print(printable(line))
        for message in labelled_messages(messages):
            print_message(message)
    else:
        rest = "--all prints every message." + " `tailcast export data_issues` lists those about series." * (
            not dry_run
        )
        step = (
            ["Next: `tailcast run` forecasts what is stored."]
            if done.account and not (dry_run or messages["Error"])
            else []
        )
        show_screen(account_screen(done.account, len(done.errors)), messages, rest, step, taken=dry_run)
    is_held = bool(rest_of_settings.failures) or any(issue.severity == "error" for issue in done.issues)
    code = max(is_held, (2 if files else 1) if done.errors else 0)
    if dry_run:
        print_message("This was a dry run, and nothing was stored.")
    raise Exit(int(code))
