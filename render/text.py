"""Tables as plain text, for a terminal or a CSV file. A number is never shown in part."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import polars as pl
from rich.cells import cell_len

from ..schemas.wording import money, printable, share_used

CONTINUATION = " " * 4
_FIGURES: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("var_money", "es_money", "limit"), money),
    "limit_used": share_used,
}


def cell(value: object) -> str:
    """Write a value for people: floats to five significant digits, or to two decimals where that is more."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if 1000 <= abs(value) < 1e15 else f"{value:.5g}"
    return printable(str(value))


def cells_of(column: pl.Series) -> list[str]:
    """Write a column's values. Money and the use of a limit read as they do in sentences."""
    return list(map(_FIGURES.get(column.name, cell) if column.dtype.is_float() else cell, column))


def text_table(table: pl.DataFrame) -> str:
    """Write a whole table, however wide it is."""
    columns = {
        column.name: cells_of(column)
        for column in table.iter_columns()
        if column.count() or column.name not in ("note", "flag")
    }
    return columns_text(columns, numeric_columns(table))


def without_formulas(rows: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before any text that a spreadsheet would run as a formula."""
    return rows.with_columns(pl.selectors.string().str.replace(r"^(\s*[=+\-@]|[\t\r])", "'$1"))


def numeric_columns(table: pl.DataFrame) -> set[str]:
    return {name for name, dtype in table.schema.items() if dtype.is_numeric()}


def columns_text(columns: Mapping[str, Sequence[str]], numeric: Collection[str]) -> str:
    return "\n".join(line.rstrip() for (line,) in aligned_rows(columns, numeric))


def aligned_rows(
    columns: Mapping[str, Sequence[str]], numeric: Collection[str], room: float = math.inf
) -> list[list[str]]:
    """Return the lines of the header, of its rule, and of each row. A row that is wider than `room` takes several."""
    rows: list[list[str]] = []
    for name, cells in columns.items():
        title = printable(name)
        width = max(map(cell_len, (title, *cells)))
        texts = [title, "-" * width, *cells]
        gaps = [" " * (width - cell_len(text)) for text in texts]
        padded = [gap + text if name in numeric else text + gap for gap, text in zip(gaps, texts, strict=True)]
        if not rows:
            rows = [[text] for text in padded]
            continue
        fits = cell_len(rows[1][-1]) + 2 + width <= room
        for row, text in zip(rows, padded, strict=True):
            row[-1:] = [f"{row[-1]}  {text}"] if fits else [row[-1], CONTINUATION + text]
    return rows
