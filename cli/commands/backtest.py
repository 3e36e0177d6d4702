from typing import Annotated

from typer import Option

from ..judging import AsIssued, nothing_matches, selected
from ..options import End, Folder, Horizons, Json, Levels, Models, Series, Sides, Start
from ..output import show_table, tell


def command(
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    start: Start = None,
    end: End = None,
    as_issued: AsIssued = False,
    tests: Annotated[bool, Option("--tests", help="Print every test, with its finding in a sentence.")] = False,
    violations: Annotated[bool, Option("--violations", help="List the days on which the loss was above VaR.")] = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Judge the stored forecasts, or a file of VaR that was made elsewhere."""
    import polars as pl

    from ...tasks.backtest.lines import LINE, violations_of
    from ...tasks.backtest.summary import caveats, in_order, summary_text, tests_text

    store, selection = selected(workspace, (series, models, levels, sides, horizons), start, end, as_issued)
    parts = list(map(violations_of, selection.forecasts(store))) if violations else selection.verdicts(store)
    if not parts:
        raise nothing_matches(as_issued)
    if violations:
        show_table(pl.concat(parts), as_json)
        return
    verdicts = in_order(pl.concat(parts))
    if as_json:
        show_table(verdicts, as_json)
    else:
        print(tests_text(verdicts) if tests or verdicts.n_unique(LINE) == 1 else summary_text(verdicts))
    for caveat in caveats(verdicts):
        tell(f"Note: {caveat}")
