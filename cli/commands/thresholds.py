from dataclasses import replace
from typing import Annotated

from typer import Option

from ...schemas.arguments import check_side
from ..options import All, End, Folder, Json, OneSeries, OneSide, Page, Start
from ..output import show_sheet

_PRINTED_ROWS = 12


def command(
    series: OneSeries,
    model: Annotated[str, Option(help="An ACD-POT model.")] = "acdpot-log-gengamma-linear",
    side: OneSide = "long",
    lowest: Annotated[float, Option(help="The lowest quantile of the losses to try.")] = 0.85,
    highest: Annotated[float, Option(help="The highest.")] = 0.94,
    count: Annotated[int, Option(help="How many thresholds to try.")] = 100,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Show how VaR and the tail depend on the threshold, and suggest a range for it."""
    from ...models.catalogue import parse_model
    from ...studies.thresholds import study_thresholds
    from ..stored import repaired_stored_returns, stored_unit

    returns = repaired_stored_returns(workspace, [series], start, end)["ret"].to_numpy()
    study = study_thresholds(series, returns, parse_model(model), check_side(side), lowest, highest, count)
    sheet = study.sheet(stored_unit(workspace, series))
    if not (as_json or whole) and count > 2 * _PRINTED_ROWS:
        tables = {name: table.gather_every(table.height // _PRINTED_ROWS + 1) for name, table in sheet.tables.items()}
        remark = "The tables show a selection of the thresholds, and --all gives them all."
        sheet = replace(sheet, paragraphs=[*sheet.paragraphs, remark], tables=tables)
    show_sheet(sheet, as_json, page, whole)
