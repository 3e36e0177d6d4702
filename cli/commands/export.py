import io
import sys
from pathlib import Path
from typing import Annotated, Literal, get_args

from typer import Argument, Option

from ...schemas.arguments import check_period
from ...schemas.errors import InputError, no_such
from ...schemas.workspace import Workspace
from ..options import End, Folder, Horizons, Levels, Models, Series, Sides, Start
from ..output import rows_of, to_json

Format = Literal["csv", "json", "parquet", "xlsx"]


def command(
    table: Annotated[str, Argument(help="A table of the store, such as forecasts.")],
    form: Annotated[Format | None, Option("--format", help="Default: by the ending of --output, else csv.")] = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write here, and not to standard output.")] = None,
    series: Series = None,
    models: Models = None,
    levels: Levels = None,
    sides: Sides = None,
    horizons: Horizons = None,
    start: Start = None,
    end: End = None,
    as_json: Annotated[bool, Option("--json", help="The same as --format json.")] = False,
    workspace: Folder = None,
) -> None:
    """Write a table of the store as CSV, JSON, Parquet or an Excel workbook."""
    import polars as pl

    from ...render.text import without_formulas
    from ...schemas.files import check_ending, write_whole
    from ...schemas.settings.root import load_settings
    from ...store.books.reading import book_days, book_names
    from ...store.periods import within_period
    from ...studies.stored_backtests import Selection
    from ...tasks.backtest.refresh import stored_verdicts
    from ..stored import labelled, open_store, track_filters

    first, last = check_period(start, end)
    store = open_store(workspace)
    if output and output.resolve() == store.path:
        raise InputError(f"{output} is the store itself. Give another --output.")
    named = check_ending(output, get_args(Format)) if output else None
    chosen = "json" if as_json else form or named
    if chosen == "xlsx" and not output:
        raise InputError("A workbook needs a file. Add --output NAME.xlsx.")
    if named == "xlsx" != chosen:
        raise InputError(f"{output} names a workbook, and the format is {chosen}. Change one of them.")
    with store.reading() as reader:
        if table not in (tables := reader.tables()):
            raise no_such("table", table, tables)
        books = book_names(reader)
        filters = track_filters(reader, series, models, levels, sides, horizons, books=books) | {"series": series}
        filters = {column: wanted for column, wanted in filters.items() if wanted}
        for column in sorted(set(filters) - set(reader.columns(table))):
            raise InputError(f"The table {table} has no column {column}. Leave out --{column}.")
        rows = None if table == "backtests" else reader.rows(table, **filters)
    if rows is None:
        rows = stored_verdicts(store, **filters)
        of_books = Selection(filters | {"series": []}, books=[name for name in books if name in (series or books)])
        rows = pl.concat([rows, *of_books.verdicts(store)], how="diagonal_relaxed") if of_books.books else rows
    with store.reading() as reader:
        if first or last:
            days = reader.returns(series) if not table.startswith("book_") else book_days(reader)
            rows = within_period(rows, days, first, last, load_settings(Workspace.find(workspace)).calendars)
        rows = labelled(reader, rows)
    content = io.BytesIO()
    if chosen == "parquet":
        rows.write_parquet(content)
    elif chosen == "xlsx":
        from ...render.excel.writing import Worksheet, workbook_bytes

        content.write(workbook_bytes([Worksheet(table, rows)]))
    elif chosen == "json":
        content.write(f"{to_json(rows_of(rows))}\n".encode())
    else:
        without_formulas(rows).write_csv(content)
    if output:
        write_whole(output, content.getvalue())
    else:
        sys.stdout.buffer.write(content.getvalue())
