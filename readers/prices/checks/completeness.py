"""Files that are not all there: one page of several, or a last row that was cut short."""

import polars as pl

from ...tables.sources.paging import is_one_page
from ...tables.sources.unpacking import File
from .issues import Issue
from .truncation import unended_cell


def without_cut_row(file: File, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Hold back the value with which a file ends, if it looks cut short. `rows` are sorted by series and date."""
    if not (cell := unended_cell(file.data)):
        return rows, []
    series = pl.col("series")
    # A file may run from the newest day to the oldest.
    for step in (-1, 1):
        ends = rows.with_row_index().filter(series.ne_missing(series.shift(step)))
        for index, name, day, value in ends.select("index", "series", "date", "value").reverse().iter_rows():
            if not cell.spells(value):
                continue
            others = rows.filter(series == name)["value"].to_numpy()[::step][1:]
            if others.size and cell.looks_cut(value, others):
                message = (
                    f"the file stops at {value:.12g} with no line end, beside {others[0]:.12g}, so it looks cut short "
                    f"and {day} is left out. Get the file again; if the value is right, end the line or give --accept."
                )
                return pl.concat([rows[:index], rows[index + 1 :]]), [Issue(name, "cut_short", message, day)]
            return rows, []
    return rows, []


def missing_pages(file: File, series: str) -> list[Issue]:
    reason = file.unfollowed or (is_one_page(file.data) and "it has no link that can be followed")
    if not reason:
        return []
    message = f"the data say that more pages follow, and those were not read, since {reason}. Days may be missing."
    return [Issue(series, "more_pages", f"{message} Ask for larger pages or a shorter period.")]
