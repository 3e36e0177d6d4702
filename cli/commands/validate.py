from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ...schemas.arguments import check_period
from ...schemas.errors import InputError, did_you_mean
from ...schemas.files import check_ending, write_whole
from ...schemas.workspace import Workspace
from ..options import All, End, Folder, Json, Start
from ..output import print_wrapped, show_sheet, to_json


def command(
    name: Annotated[str, Argument(metavar="NAME", help="A stored series or a book.")],
    start: Start = None,
    end: End = None,
    level: Annotated[float | None, Option("--level", metavar="LEVEL", help="Default: 0.99, or a position's.")] = None,
    model: Annotated[str | None, Option("--model", metavar="NAME", help="Default: the headline.")] = None,
    side: Annotated[str | None, Option("--side", metavar="SIDE", help="Default: the side that is held.")] = None,
    page: Annotated[Path | None, Option("--html", metavar="FILE", help="Also write a page that prints on A4.")] = None,
    workbook: Annotated[Path | None, Option("--xlsx", metavar="FILE", help="Also write an Excel workbook.")] = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Say whether the one-day VaR of a book or a series held, by default in the last quarter, and where it did not."""
    from ...schemas.settings.root import load_settings
    from ...studies.validation.document import validate
    from ...studies.validation.subject import ValidationRequest
    from ..stored import open_store, track_filters

    if page:
        check_ending(page, ["html"])
    if workbook and not check_ending(workbook, ["xlsx"]):
        raise InputError(f"Excel would not open {workbook}. End it in .xlsx.")
    found, period = Workspace.find(workspace), check_period(start, end)
    settings, asked = load_settings(found), [None if each is None else [each] for each in (model, level, side)]
    with open_store(workspace).reading() as reader:
        if name not in (known := [*settings.books, *reader.series(retired=True)]):
            raise InputError(f"There is no book or series {name!r}.{did_you_mean(name, known)}")
        filters = track_filters(reader, [name], *asked, books=settings.books)  # type: ignore[arg-type]
        chosen = {key: filters[key][0] for key in ("level", "model", "side") if filters[key]}
        document = validate(reader, settings, found.folder, ValidationRequest(name, *period, **chosen))
    if page:
        write_whole(page, document.page())
        print_wrapped(f"Wrote {page}")
    if workbook:
        from ...render.excel.writing import workbook_bytes

        write_whole(workbook, workbook_bytes(document.worksheets()))
        print_wrapped(f"Wrote {workbook}")
    if as_json:
        print(to_json(document.as_dict()))
    else:
        show_sheet(document.as_sheet(whole), False, None, whole)
