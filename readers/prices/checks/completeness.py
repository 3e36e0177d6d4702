"""Files that are not all there: one page of several, or a last row that was cut short."""

import csv
import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from ....models.arrays import Floats
from ...tables.sources.paging import is_one_page
from ...tables.sources.unpacking import File
from ..issues import Issue

_CONTEXT_ROWS = 20
_LEAST_ROWS = 3
_LARGE_MOVE = 1.3


def without_cut_row(file: File, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Hold back the value with which a file ends, if it looks cut short. `rows` are sorted by series and date."""
    if not (cell := _unended_cell(file.data)):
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


@dataclass(frozen=True)
class LastCell:
    """The number with which a file ends, and those above it in its column."""

    text: str
    above: list[str]

    def spells(self, value: float) -> bool:
        return _digits(self.text) == _digits(np.format_float_positional(value, 12, fractional=False))

    def looks_cut(self, value: float, neighbours: Floats) -> bool:
        """Judge by the series' other values, the nearest in time first. A crash that is written in full is not cut."""
        size, before, decimals = abs(value), abs(neighbours[0]), _decimals(self.text)
        step = 10.0**-decimals

        def may_have_been(scale: float) -> bool:
            return bool(size * scale / _LARGE_MOVE <= before <= (size + step) * scale * _LARGE_MOVE)

        if self.text[-1] in ".,":
            return True
        if not decimals and not may_have_been(1):
            return any(may_have_been(10.0**lost) for lost in range(1, 12))
        if len(self.above) < _LEAST_ROWS or decimals >= min(map(_decimals, self.above)) or not may_have_been(1):
            return False
        # A writer that drops trailing zeros gives a short number now and then, which matters only if it is coarse.
        is_padded = any(cell.endswith("0") for cell in self.above) and len(set(map(_decimals, self.above))) == 1
        usual_move = np.median(np.abs(np.diff(neighbours[:_CONTEXT_ROWS]))) if neighbours.size > 1 else np.inf
        return is_padded or bool(step > 2 * usual_move and len(self.above) >= _CONTEXT_ROWS // 2)


def _unended_cell(data: bytes) -> LastCell | None:
    """Return the last cell of a text that stops in a number, with no line end."""
    # The zeros are those of UTF-16.
    tail = data[-(2**20) :].replace(b"\0", b"")
    if not re.fullmatch(rb"\d[.,]|.\d", tail[-2:], re.DOTALL):
        return None
    lines = [line.decode("latin-1") for line in tail.splitlines()[-_CONTEXT_ROWS - 1 :]]
    separator = next((mark for mark in "\t;|," if mark in lines[-1]), None)
    try:
        *rows, last = (
            next(csv.reader([line], delimiter=separator), []) if separator else line.split() for line in lines
        )
    except csv.Error:
        return None
    if not re.search(r"\d", last[-1]):
        return None
    above = (row[len(last) - 1].strip() for row in rows if len(row) >= len(last))
    return LastCell(last[-1].strip(), [cell for cell in above if re.fullmatch(r"\W*\d[\d.,' ]*", cell)])


def _digits(text: str) -> str:
    return re.sub(r"\D", "", text).strip("0")


def _decimals(text: str) -> int:
    return len(found[1]) if (found := re.search(r"[.,](\d*)$", text)) else 0
