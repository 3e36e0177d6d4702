from typing import Annotated

from typer import Option

from ...schemas.arguments import check_level, check_side
from ...schemas.errors import FitError
from ...schemas.workspace import Workspace
from ..options import All, End, Folder, Json, ModelOptions, OneSeries, OneSide, Page, Start, pairs
from ..output import show_sheet


def command(
    series: OneSeries,
    model: Annotated[str, Option(help="The model; `tailcast models` lists them.")] = "gjr-t-evt",
    side: OneSide = "long",
    level: Annotated[float, Option(help="The level, for a model that is fitted for each level.")] = 0.99,
    option: ModelOptions = None,
    start: Start = None,
    end: End = None,
    page: Page = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Fit one model to a stored series, and print its parameters and diagnostics."""
    from ...models.catalogue import parse_model
    from ...schemas.settings.root import load_settings
    from ...studies.fit import fit_sample
    from ...tasks.fit.history import stored_histories
    from ...tasks.forecast.recipes import configured_model
    from ..stored import open_store, stored_returns, stored_unit

    settings = load_settings(Workspace.find(workspace))
    configured, calendar = configured_model(model, settings), settings.calendars.get(series)
    spec = parse_model(model, configured.options | dict(pairs(option, "--option", "quantile=0.9")))
    period = stored_returns(workspace, [series], start, end)["date"].to_numpy()
    with open_store(workspace).reading() as reader:
        history = stored_histories(reader, settings, [series])[series]
    sample = series, history.window[history.days.searchsorted(period)], spec
    fit = fit_sample(*sample, check_side(side), check_level(level), stored_unit(workspace, series), calendar)
    try:
        others = [fit_sample(*sample, "short" if side == "long" else "long", check_level(level), calendar=calendar)]
    except FitError:
        others = []
    show_sheet(fit.sheet(*others), as_json, page, whole)
