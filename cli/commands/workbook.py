from pathlib import Path
from typing import Annotated

from typer import Option

from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import Folder


def command(
    output: Annotated[Path | None, Option(metavar="FILE", help="Default: tailcast-DATE.xlsx in this folder.")] = None,
    workspace: Folder = None,
) -> None:
    """Write the latest figures as one Excel workbook: what needs attention, series, books, limits and backtests."""
    from ...render.excel.day import day_sheets
    from ...render.excel.writing import workbook_bytes
    from ...schemas.files import check_ending, write_whole
    from ...studies.day_figures import read_day

    if output and not check_ending(output, ["xlsx"]):
        raise InputError(f"Excel would not open {output}. End it in .xlsx.")
    day = read_day(Workspace.find(workspace))
    origin = max([*day.latest["origin"], *(view.origin for view in day.books)])
    path = output or Path(f"tailcast-{origin}.xlsx")
    write_whole(path, workbook_bytes(day_sheets(day)))
    print(f"Workbook: {path.absolute()}")
