from typing import Annotated

from typer import Option

from ...schemas.arguments import check_side
from ..options import All, End, Folder, Json, ModelOptions, OneSeries, OneSide, Page, Start, pairs
from ..output import show_sheet


def command(
    series: OneSeries,
    family: Annotated[str, Option(help="acdpot or volatility.")] = "acdpot",
    side: OneSide = "long",
    option: ModelOptions = None,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Fit a family's models to a stored series, and rank them by mAIC."""
    from rich.console import Console
    from rich.progress import track

    from ...studies.selection import family_grid, ranking, ranking_sheet, score_models
    from ..stored import stored_returns

    models, returns = (
        family_grid(family, dict(pairs(option, "--option", "quantile=0.9"))),
        stored_returns(workspace, [series], start, end),
    )
    rows = score_models(series, returns["ret"].to_numpy(), models, check_side(side))
    console = Console(stderr=True)
    table = ranking(track(rows, "fit", len(models), console=console, transient=True, disable=not console.is_terminal))
    title = f"{family} on {series}, {side}, {returns['date'][0]} to {returns['date'][-1]}"
    show_sheet(ranking_sheet(title, table), as_json, page, whole)
