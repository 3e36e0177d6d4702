from typing import Annotated

from typer import Option

from ..backtests import AsIssued, nothing_matches, selected
from ..options import End, Folder, Horizons, Json, Levels, Models, Series, Sides, Start
from ..output import show_table

_KEY = """
Lower losses are better. dm_p tests whether a model scores as `against` does (Diebold-Mariano). The models with an
mcs_p of 0.1 or more form the 90 % model confidence set: the data cannot tell them from the best."""


def command(
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    start: Start = None,
    end: End = None,
    as_issued: AsIssued = False,
    score: Annotated[str | None, Option(help="fz0 or pinball. Default: fz0 where every model has an ES.")] = None,
    against: Annotated[str | None, Option(metavar="MODEL", help="Test against this model, not the best.")] = None,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Rank the stored models on the days that they share."""
    import polars as pl

    from ...tasks.backtest.lines import lines_of
    from ...tasks.backtest.ranking import compare

    store, selection = selected(workspace, (series, models, levels, sides, horizons), start, end, as_issued)
    if against:
        against = selected(workspace, (None, [against], None), None, None, False)[1].filters["model"][0]
    ranking = compare((line for rows in selection.forecasts(store) for line in lines_of(rows)), score, against)
    if ranking.is_empty():
        raise nothing_matches(as_issued)
    if as_json:
        show_table(ranking, as_json)
    else:
        show_table(ranking.drop("dm_statistic").with_columns(pl.col("dm_p", "mcs_p").round(4)), as_json)
        print(_KEY)
