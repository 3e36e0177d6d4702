from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ...schemas.arguments import TRACK
from ...schemas.errors import InputError
from ..backtests import AsIssued, nothing_matches, selected, shown_tracks
from ..options import All, End, Folder, Horizons, Json, Levels, Models, Series, Sides, Start
from ..output import print_message, print_wrapped, show_table

if TYPE_CHECKING:
    import polars as pl

File = Annotated[Path | None, Argument(metavar="FILE", help="Dates, outcomes, VaR and perhaps ES, made elsewhere.")]
Column = Annotated[str | None, Option(metavar="HEADER", help="With FILE, if its headers do not say which.")]


def command(
    file: File = None,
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
    outcome_column: Column = None,
    var_column: Column = None,
    es_column: Column = None,
    outcome: Annotated[str | None, Option(help="What FILE's outcome is: pnl, return, or loss (positive).")] = None,
    var_sign: Annotated[str | None, Option(help="How FILE's VaR writes a loss: positive or negative.")] = None,
    var_scale: Annotated[float | None, Option(help="The factor that puts FILE's VaR in its outcomes' unit.")] = None,
    next_day: Annotated[bool, Option("--next-day", help="FILE's VaR is for the row after its own.")] = False,
    date_format: Annotated[str | None, Option(help="How FILE writes dates, such as %d/%m/%Y.")] = None,
    series_column: Annotated[str | None, Option(metavar="HEADER", help="FILE's column of desks or portfolios.")] = None,
    date_column: Column = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="FILE's decimal mark.")] = None,
    encoding: Annotated[str | None, Option(help="FILE's encoding, such as cp1252.")] = None,
    sheet: Annotated[str | None, Option(help="The sheet, if FILE is a workbook.")] = None,
    whole: All = False,
    as_json: Json = False,
    workspace: Folder = None,
) -> None:
    """Judge the stored forecasts, or a file of VaR that was made elsewhere."""
    import polars as pl

    from ...render.screens.layout import table_lines
    from ...tasks.backtest.tracks import violations_of
    from ..stored import labelled

    of_file = (outcome_column, var_column, es_column, outcome, var_sign, var_scale, next_day, date_format)
    of_table = (series_column, date_column, decimal, encoding, sheet)
    if file:
        from ...readers.forecasts.options import FileOptions
        from ...readers.forecasts.reading import narrowed, read_forecasts
        from ...tasks.backtest.verdicts import backtest

        if as_issued:
            raise InputError("--as-issued is for the stored forecasts. Leave out the flag, or the file.")
        reading = FileOptions(
            tuple(levels or ()),
            sides[0] if sides else None,
            horizons[0] if horizons and not horizons[1:] else None,
            *of_file,
            *of_table,
        )
        forecasts, conventions = read_forecasts(file, reading)
        for sentence in conventions:
            (print_message if as_json or whole else print_wrapped)(sentence)
        forecasts = narrowed(forecasts, (series, models, sides, levels, horizons), start, end)
        parts = [violations_of(forecasts) if violations else backtest(forecasts)]
    elif any(of_file + of_table):
        raise InputError(
            "The options for columns, signs, scale and dates describe a FILE. Name one, or leave them out."
        )
    else:
        store, selection = selected(workspace, (series, models, levels, sides, horizons), start, end, as_issued)
        parts = list(map(violations_of, selection.forecasts(store))) if violations else selection.verdicts(store)
        if violations and parts:
            with store.reading() as reader:
                parts = [labelled(reader, pl.concat(parts))]
    if not parts:
        raise nothing_matches(as_issued)
    rows = pl.concat(parts)
    if violations and (as_json or whole):
        show_table(rows, as_json)
    elif violations:
        print(*table_lines(rows) or ["No loss was above its VaR."], sep="\n")
    elif as_json or whole:
        _show_verdicts(rows, as_json, tests)
    else:
        # With a file, --level often only says how to read it, so it is not taken as a request for the table.
        shown = rows.select(TRACK).unique() if file else shown_tracks(rows, store, workspace)
        _show_screen(rows, shown, bool(series or models or (levels and not file)), tests, is_stored=not file)


def _show_screen(verdicts: "pl.DataFrame", shown: "pl.DataFrame", asked: bool, tests: bool, *, is_stored: bool) -> None:
    from ...render.backtests import caveats, in_order
    from ...render.screens.backtests import verdicts_screen
    from ..screen import show_screen

    step = "Next: --series NAME or --all gives the tables, and --tests every test."
    step += " `tailcast compare` ranks the models." * is_stored
    screen = verdicts_screen(in_order(verdicts), shown, asked, tests)
    show_screen(screen, {"Note": caveats(verdicts)}, "Add --all for every note.", [] if asked or tests else [step])


def _show_verdicts(verdicts: "pl.DataFrame", as_json: bool, tests: bool) -> None:
    from ...render.backtests import caveats, in_order, verdicts_text

    verdicts = in_order(verdicts)
    if as_json:
        show_table(verdicts, as_json)
    else:
        print(verdicts_text(verdicts, tests))
    for caveat in caveats(verdicts):
        print_message(f"Note: {caveat}")
