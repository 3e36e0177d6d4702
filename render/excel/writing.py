"""Frames as the sheets of a workbook. Each cell is written by its type, so no text becomes a formula or a link."""

import io
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import XlsxFileError

from ...schemas.errors import InputError
from ..charts.style import INK

# Excel's own limits, less the header's row.
MOST_ROWS, MOST_CHARACTERS = 1_048_575, 32_767
MONEY, SHARE, FIGURE = "#,##0.00", "0.0%", "#,##0.0000"
# Excel has no days before 1900, and counts a 29 February in that year.
_FIRST_DAY = date(1900, 3, 1)
_WIDEST, _WIDEST_WRAPPED, _LINE_HEIGHT, _TALLEST = 60, 130, 15, 409
_ROWS_MEASURED = 2000
_FILLS = {"red": "#fbd9d5", "amber": "#fdeec8", "green": "#dcf1e3"}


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
    content = io.BytesIO()
    try:
        # Rows go to a temporary file as they are written, so a long table takes little memory.
        with Workbook(content, {"constant_memory": True, "remove_timezone": True}) as book:
            style = cache(lambda **options: book.add_format({"valign": "top", **options}))
            for sheet in sheets:
                _write(book.add_worksheet(sheet.name), sheet, style)
    except (OSError, XlsxFileError) as error:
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


def _write(page: Any, sheet: Worksheet, style: Callable[..., Any]) -> None:
    rows, writers, widths = sheet.rows, [], {}
    for place, column in enumerate(rows.iter_columns()):
        shown = sheet.formats.get(column.name) or _usual_format(column)
        widths[column.name] = _width(column, shown, _WIDEST_WRAPPED if column.name == sheet.wrapped else _WIDEST)
        page.set_column(place, place, widths[column.name])
        heading = style(bold=True, font_color="white", bg_color=INK["var"], align="left")
        _write_text(page, 0, place, column.name, heading)
        writers.append(_cell_writer(page, sheet, column, shown, style))
    for number, row in enumerate(rows.iter_rows(), 1):
        if sheet.wrapped:
            # Excel does not fit the height of a row when it opens a file.
            lines = math.ceil(len(row[rows.columns.index(sheet.wrapped)] or " ") / (widths[sheet.wrapped] - 3))
            page.set_row(number, min(_LINE_HEIGHT * lines, _TALLEST))
        for place, (write, value) in enumerate(zip(writers, row, strict=True)):
            if value is not None:
                write(number, place, value)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, rows.height, rows.width - 1)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _cell_writer(
    page: Any, sheet: Worksheet, column: pl.Series, shown: str, style: Callable[..., Any]
) -> Callable[[int, int, Any], object]:
    plain, colours = style(num_format=shown), sheet.colours.get(column.name, {})

    def text(row: int, place: int, value: object) -> None:
        written = value.hex() if isinstance(value, bytes) else str(value)
        fill = {"bg_color": _FILLS[colours[written]]} if written in colours else {}
        # The prefix keeps it text even after someone has edited the cell.
        is_like_formula = written.lstrip().startswith(("=", "+", "-", "@"))
        look = style(text_wrap=column.name == sheet.wrapped, quote_prefix=is_like_formula, **fill)
        _write_text(page, row, place, written, look)

    def day(row: int, place: int, value: date) -> None:
        if value.toordinal() < _FIRST_DAY.toordinal():
            text(row, place, value)
        else:
            page.write_datetime(row, place, value, plain)

    if column.dtype in (pl.Date, pl.Datetime):
        return day
    if column.dtype == pl.Boolean:
        return lambda row, place, value: page.write_boolean(row, place, value, plain)
    if column.dtype.is_numeric():
        return lambda row, place, value: math.isfinite(value) and page.write_number(row, place, value, plain)
    return text


def _write_text(page: Any, row: int, place: int, text: str, look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a text for its own markup, unless it comes in pieces.
        page.write_rich_string(row, place, text[0], text[1], text[2:], look)
    else:
        page.write_string(row, place, text, look)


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
