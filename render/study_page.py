"""A study as one HTML file that opens with no network."""

from pathlib import Path

import polars as pl

from ..schemas.files import write_whole
from .charts.figure import chart_figure
from .flags import describe_flag
from .sheet import Sheet
from .templating import assets, render


def write_page(sheet: Sheet, path: Path) -> None:
    tables = {heading: _with_flags_in_words(table) for heading, table in sheet.in_percent().tables.items()}
    figures, inline = list(map(chart_figure, sheet.charts)), {name: text.decode() for name, text in assets().items()}
    write_whole(path, render("study.html", sheet=sheet, tables=tables, figures=figures, assets=inline))


def _with_flags_in_words(table: pl.DataFrame) -> pl.DataFrame:
    if "flag" not in table.columns:
        return table
    return table.with_columns(flag=pl.Series(map(describe_flag, table["flag"]), dtype=pl.String))
