from typing import Annotated

from typer import Option

from ..backtests import AsIssued, nothing_matches, selected, shown_tracks
from ..options import All, End, Folder, Horizons, Json, Levels, Models, Series, Sides, Start
from ..output import show_table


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
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Rank the stored models on the days that they share."""
    from ...render.screens.comparison import KEY, ranking_screen, ranking_table
    from ...tasks.backtest.ranking import compare
    from ...tasks.backtest.tracks import tracks_of
    from ..screen import show_screen

    store, selection = selected(
        workspace, (series, models, levels, sides, horizons), start, end, as_issued, challengers=True
    )
    if against:
        against = selected(workspace, (None, [against], None), None, None, False)[1].filters["model"][0]
    ranking = compare((track for rows in selection.forecasts(store) for track in tracks_of(rows)), score, against)
    if ranking.is_empty():
        raise nothing_matches(as_issued)
    if as_json:
        show_table(ranking, as_json)
    elif whole:
        show_table(ranking_table(ranking), as_json)
        print(f"\n{KEY}")
    else:
        asked = bool(series or models or levels)
        screen = ranking_screen(ranking, shown_tracks(ranking, store, workspace), asked, against)
        step = (
            "Next: --series NAME or --all gives the rankings. To change the headline, set `headline` in tailcast.toml."
        )
        show_screen(screen, {}, "", [] if asked else [step])
