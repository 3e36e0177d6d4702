"""Frames as the sheets of a workbook. Each cell is written by its type, so no text becomes a formula or a link."""

import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import Any

import polars as pl
import xlsxturbo

from ...schemas.errors import InputError
from ..charts.style import INK

# Excel's own limits, less the header's row.
MOST_ROWS, MOST_CHARACTERS = 1_048_575, 32_767
MONEY, SHARE, FIGURE = "#,##0.00", "0.0%", "#,##0.0000"
_WIDEST, _WIDEST_WRAPPED, _LINE_HEIGHT, _TALLEST = 60, 130, 15, 409
_ROWS_MEASURED = 2000
_FILLS = {"red": "#fbd9d5", "amber": "#fdeec8", "green": "#dcf1e3"}
_HEADING = {"bold": True, "font_color": "white", "bg_color": INK["var"], "align_horizontal": "left"}
_LIKE_FORMULA, _LIKE_MARKUP = r"^\s*[=+@-]", r"(?s)^<r>.*</r>$"


@dataclass(frozen=True)
class Worksheet:
    """`formats` are Excel's, by column. `colours` make the cells of a column red, amber or green by their text.

    The text of the column `wrapped` may take several lines.
    """

    name: str
    rows: pl.DataFrame
    formats: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    wrapped: str | None = None


def workbook_bytes(sheets: Sequence[Worksheet]) -> bytes:
    for sheet in sheets:
        _check_size(sheet)
    tables = [(rows := _writable(sheet.rows), sheet.name, _options(sheet, rows)) for sheet in sheets]
    # Rows that go to a temporary file as they are written take little memory, but no single cell can then be styled.
    is_plain = not any(options.keys() & {"cells", "rich_text", "row_heights"} for *_, options in tables)
    content = io.BytesIO()
    try:
        xlsxturbo.dfs_to_xlsx(tables, content, freeze_panes=(1, 1), autofilter=True, constant_memory=is_plain)
    except OSError as error:
        raise InputError(f"The workbook cannot be made: {error}. Is the temporary folder full?") from None
    return content.getvalue()


def _check_size(sheet: Worksheet) -> None:
    if sheet.rows.height > MOST_ROWS:
        raise InputError(
            f"{sheet.name} has {sheet.rows.height:,} rows, and an Excel sheet holds {MOST_ROWS:,} under its header. "
            "Nothing was written. Narrow it, as with --series, or export it as .csv or .parquet."
        )
    for column in sheet.rows.select(pl.selectors.string()).iter_columns():
        if (column.str.len_chars() > MOST_CHARACTERS).any():
            raise InputError(
                f"The column {column.name} of {sheet.name} has a text that is longer than the {MOST_CHARACTERS:,} "
                "characters of an Excel cell. Nothing was written. Export it as .csv or .parquet."
            )


def _writable(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the rows as finite floats, booleans, dates, times without a zone, and text."""
    numbers = pl.selectors.numeric().cast(pl.Float64)
    return rows.with_columns(
        pl.when(numbers.is_finite()).then(numbers),
        pl.selectors.datetime().dt.replace_time_zone(None),
        pl.selectors.binary().bin.encode("hex"),
        *(
            pl.Series(column.name, [None if value is None else str(value) for value in column.to_list()], pl.String)
            for column in rows.select(pl.selectors.nested()).iter_columns()
        ),
    )


def _options(sheet: Worksheet, rows: pl.DataFrame) -> Any:
    widths, looks, cells, pieces, heights = {}, {}, {}, {}, {}
    for place, column in enumerate(sheet.rows.iter_columns()):
        shown, is_wrapped = sheet.formats.get(column.name) or _usual_format(column), column.name == sheet.wrapped
        widths[place] = _width(column, shown, _WIDEST_WRAPPED if is_wrapped else _WIDEST)
        look = looks[column.name] = {"num_format": shown, "align_vertical": "top", "wrap_text": is_wrapped}
        if (texts := rows[column.name]).dtype != pl.String:
            continue
        # The prefix keeps it text even after someone has edited the cell.
        look["quote_prefix"] = texts.str.contains(_LIKE_FORMULA).any()
        colours = sheet.colours.get(column.name, {})
        for address, text in _cells_where(texts.is_in(list(colours)), texts, place):
            cells[address] = {"value": text, "format": look | {"bg_color": _FILLS[colours[text]]}}
        # The library takes such a text for its own markup, unless it comes in pieces.
        for address, text in _cells_where(texts.str.contains(_LIKE_MARKUP), texts, place):
            pieces[address] = [text[0], text[1:]]
        if is_wrapped:
            # Excel does not fit the height of a row when it opens a file.
            lines = (math.ceil(len(text or " ") / (widths[place] - 3)) for text in texts)
            heights = {number: min(_LINE_HEIGHT * count, _TALLEST) for number, count in enumerate(lines, 1)}
    options = {"header_format": _HEADING, "column_widths": widths, "column_formats": looks}
    options |= {"cells": cells, "rich_text": pieces, "row_heights": heights}
    return {name: option for name, option in options.items() if option}


def _cells_where(is_wanted: pl.Series, texts: pl.Series, place: int) -> Iterator[tuple[str, str]]:
    """Yield the address, such as B2, and the text of a column's wanted cells."""
    first, last = divmod(place, len(ascii_uppercase))
    letters = (ascii_uppercase[first - 1] if first else "") + ascii_uppercase[last]
    for row in is_wanted.arg_true():
        yield f"{letters}{row + 2}", texts[row]


def _usual_format(column: pl.Series) -> str:
    if column.dtype == pl.Date:
        return "yyyy-mm-dd"
    if column.dtype == pl.Datetime:
        return "yyyy-mm-dd hh:mm:ss"
    if column.dtype.is_integer():
        return "#,##0"
    if not column.dtype.is_float():
        return "General"
    if column.name == "level":
        return "0.0#%"
    sizes = column.abs().filter(column != 0)
    # Four decimals would show a cheap coin's price, or a cash fund's VaR, as zero.
    if (sizes < 0.01).sum() > 0.1 * sizes.len() and not column.name.startswith("p_value"):
        return "General"
    return MONEY if (sizes >= 1000).any() else FIGURE


def _width(column: pl.Series, shown: str, widest: int) -> int:
    if column.dtype.is_numeric():
        largest: Any = column.cast(pl.Float64).fill_nan(None).abs().max() or 0.0
        whole = len(f"{largest * (100 if '%' in shown else 1):,.0f}")
        longest = max(whole + 2, 11) if shown == "General" else whole + 2 + len(shown.partition(".")[2])
    elif column.dtype in (pl.Date, pl.Datetime):
        longest = len(shown)
    else:
        sample = column.drop_nulls().unique(maintain_order=True).head(_ROWS_MEASURED)
        longest = max((len(str(value)) for value in sample), default=0)
    # The filter's button covers the end of a header.
    return min(max(longest + 2, len(column.name) + 4), widest)
