"""A table that has been found: text cells under their headers, and the parsing of its columns."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...models.arrays import Floats
from ...schemas.errors import InputError
from ...schemas.settings.sources import Source
from .dates import Dates, parse_dates
from .formats import grids_of
from .grid import LINE
from .layout import Layout, NoTableError, find_layouts
from .midnights import local_dates
from .numbers import (
    INFINITE,
    Mark,
    is_missing,
    is_number,
    legible_numbers,
    marks_shown,
    parse_numbers,
    present,
    zero_dashes,
)
from .sources.unpacking import File
from .spellings import ORDERS, is_counted_date, is_spelled_date, readings
from .words import is_adjusted

_SAMPLE_ROWS = 2000
_JUDGED_ROWS = 300
_MANY_COLUMNS = 40
_CRSP_RETURNS = ("ret", "retx", "dlret", "dlretx", "dlyret", "dlyretx")
_CRSP_PRICES = ("prc", "altprc", "dlyprc", "bidlo", "askhi", "openprc")
_CRSP_CODE = r"^(?:\.?[A-EPST]|-(?:44|55|66|77|88|99)(?:\.0*)?)$"
_UNDATED_SHARE = 0.05


class TextTable:
    """The dated rows of a table. Columns go by their position in the file, from 0, and are loaded when asked for."""

    def __init__(self, layout: Layout, source: Source) -> None:
        self.layout, self.source, self.place = layout, source, layout.grid.place
        self.columns = [column for column in layout.columns if column != layout.date]
        self._body = layout.grid.cells.slice(layout.start)
        start = self._body.head(_SAMPLE_ROWS).select(_stripped(layout.columns)).collect()
        self._text: dict[int, pl.Series] = {}
        self._judged: dict[int, Floats] = {}
        lines, text = self._body.select(LINE, _stripped([layout.date])).collect(engine="streaming")
        _refuse_unclear_era(layout, text, source)
        dates = parse_dates(text, lambda row: layout.grid.where(lines[row]), source.date_format)
        self._dated = dates.days.is_not_null()
        self._text[layout.date] = self._kept(text)
        self.lines = self._kept(lines)
        self.dates = Dates(
            self._kept(dates.days), dates.spelling, None if dates.seconds is None else self._kept(dates.seconds)
        )
        self.key: int | None = None
        """In long form, the column that names the series. It must be set before any column is judged."""
        self.sample = start.filter(self._dated.head(_SAMPLE_ROWS))
        if lines.len() <= _SAMPLE_ROWS:
            self._text |= {int(cells.name): cells for cells in self.sample}
        self.undated: list[int] = []
        """The lines that have numbers and no date."""
        if not self._dated.all():
            self._judge_undated(lines.filter(~self._dated))
        if self.lines.is_empty():
            raise InputError(f"{layout.grid.where(lines[0])}: {text[0]!r} is not a date. Check --date-format.")
        self._refuse_overflow()
        if self._follows_undated_row():
            self.undated.insert(0, layout.grid.cells.slice(layout.start - 1, 1).collect()[LINE][0])

    def settle_days(self) -> None:
        """Give each row its market's own day. Call it once, after the `key` is known."""
        keys = None if self.key is None else self.text(self.key)
        self.dates = local_dates(self.dates, self.text(self.layout.date), self.source.timezone, keys)

    def label(self, column: int) -> str:
        return (self.layout.header[column] if self.layout.header else "") or f"column {column + 1}"

    def has_label(self, column: int) -> bool:
        return bool(self.layout.header and self.layout.header[column])

    def load(self, columns: Iterable[int]) -> None:
        """Read several columns in one pass over the file."""
        if wanted := [column for column in columns if column not in self._text]:
            for cells in self._body.select(_stripped(wanted)).collect(engine="streaming"):
                self._text[int(cells.name)] = self._kept(cells)

    def text(self, column: int) -> pl.Series:
        self.load([column])
        return self._text[column]

    def append_text(self, column: int, others: list[int]) -> None:
        """Join other columns' text to a column's, as an exchange's to a ticker's."""
        if others:
            parts = [self.text(part) for part in (column, *others)]
            self._text[column] = pl.select(pl.concat_str(parts, separator=" ", ignore_nulls=True)).to_series()
            self._text[column] = self._text[column].replace("", None)

    def dashes_to_zero(self, column: int) -> None:
        self._text[column] = zero_dashes(self.text(column))

    def numbers(self, column: int, rows: int | None = None, lenient: bool = False) -> pl.Series:
        """Return a column as floats, or only its first rows. If `lenient`, what is no number is null."""
        text = self.text(column) if rows is None else self.sample[str(column)].head(rows)
        if self.is_crsp(column):
            text = text.set(text.str.contains(_CRSP_CODE).fill_null(False), None)
        is_infinite = text.str.contains(INFINITE).fill_null(False) if self.is_adjusted(column) else None
        if is_infinite is not None:
            text = text.set(is_infinite, None)

        def where(row: int) -> str:
            return f"{self.layout.grid.where(self.lines[row])}, under {self.label(column)!r}"

        try:
            numbers = parse_numbers(text, where, self.source.decimal, lambda: self._marks_shown, self._usual_mark)
        except InputError:
            if not lenient:
                raise
            numbers = legible_numbers(text, self.source.decimal or self._usual_mark)
        if is_infinite is not None and not lenient:
            numbers = numbers.set(is_infinite, np.inf)
        return numbers.abs() if self.is_crsp(column) and "ret" not in self.label(column).lower() else numbers

    def is_adjusted(self, column: int) -> bool:
        """Whether a column holds adjusted prices, which alone may be infinite."""
        return self.source.holds == "prices" and is_adjusted(self.label(column))

    def is_crsp(self, column: int) -> bool:
        """CRSP writes codes for a missing return, and a minus before a price that is a quote for want of a trade."""
        label = self.label(column).lower()
        return label in _CRSP_RETURNS or (label in _CRSP_PRICES and self._has_crsp_header)

    @cached_property
    def _has_crsp_header(self) -> bool:
        labels = {label.lower() for label in self.layout.header or []}
        return "prc" in labels or "permno" in labels

    def judged(self, column: int) -> Floats:
        """Return some of a column's numbers, in date order, by which to judge what it is; NaN for any other cell."""
        if column not in self._judged:
            rows = self._judged_rows
            is_sampled = rows.max() < self.sample.height
            numbers = self.numbers(column, _SAMPLE_ROWS if is_sampled else None, lenient=True)
            self._judged[column] = numbers.to_numpy()[rows]
        return self._judged[column]

    @cached_property
    def _judged_rows(self) -> NDArray[np.intp]:
        """In long form these are the rows of one series, since its prices say nothing of the next one's."""
        rows = np.arange(self.sample.height or self.lines.len())
        if self.key is not None and (names := self.text(self.key).drop_nulls()).len():
            commonest = names.head(_SAMPLE_ROWS).mode().min()
            own = (self.text(self.key) == commonest).arg_true().to_numpy().astype(np.intp)
            rows = own[own < rows.size] if (own < rows.size).sum() >= min(own.size, 20) else own
        return rows[np.argsort(self.dates.days.to_numpy()[rows], kind="stable")][-_JUDGED_ROWS:]

    @cached_property
    def filled(self) -> dict[int, list[str]]:
        """Some of each column's values, leaving out those that are missing."""
        cells = {column: _some_values(self.sample[str(column)]) for column in self.columns}
        if self.lines.len() > self.sample.height:
            late = [column for column, found in cells.items() if not found and self.has_label(column)]
            self.load(late)
            cells |= {column: _some_values(self.text(column)) for column in late}
        return cells

    @cached_property
    def numeric(self) -> list[int]:
        def count(column: int, cells: list[str]) -> int:
            return sum(
                is_number(cell) or (bool(re.match(INFINITE, cell)) and self.is_adjusted(column)) for cell in cells
            )

        return [column for column, cells in self.filled.items() if cells and 2 * count(column, cells) >= len(cells)]

    @cached_property
    def _marks_shown(self) -> set[Mark]:
        return marks_shown(self.sample[str(column)] for column in self.columns)

    @cached_property
    def _usual_mark(self) -> Mark | None:
        """Semicolons come with decimal commas; dates like 31.12.2021 often do, but with no certainty."""
        if self.layout.grid.separator == ";":
            return ","
        return None if re.match(r"\d\d?\.\d\d?\.\d", self.text(self.layout.date)[0]) else "."

    def _kept(self, cells: pl.Series) -> pl.Series:
        return cells if self._dated.all() else cells.filter(self._dated)

    def _judge_undated(self, lines: pl.Series) -> None:
        """Let blank rows, remarks, repeated headers and footers go, and refuse a row of data with a broken date."""
        grid, header = self.layout.grid, self.layout.header
        rows = self._body.filter(pl.col(LINE).is_in(lines.implode()))
        rows = rows.select(LINE, _stripped([self.layout.date, *self.columns]))
        filled = rows.filter(pl.any_horizontal(pl.exclude(LINE, str(self.layout.date)).is_not_null()))
        last = self.lines[-1] if self.lines.len() else 0
        known = [[row[column] or None for column in self.columns] for row in [*self.layout.above, header or []] if row]
        for line, day, *cells in filled.collect(engine="streaming").iter_rows():
            has_numbers = any(is_number(cell) for cell in cells if cell)
            if line > last + 1 and not has_numbers and cells not in known and not re.search(r"\d", day or ""):
                break  # After a gap comes the header of another table, such as a count of the pages.
            if cells in known or (line > last and not (has_numbers and re.match(r"\d|\w+\W+\d+\W+\d", day or ""))):
                continue
            if has_numbers and is_missing(day or ""):
                self.undated.append(line)
            elif has_numbers and (line > last or not day.startswith(("#", "//"))):
                raise InputError(f"{grid.where(line)}: {self._why_no_date(day)}")
            elif day and not day.startswith(("#", "//")) and not all(is_missing(cell or "") for cell in cells):
                shown = ", ".join(filter(None, [day, *cells]))[:80]
                raise InputError(
                    f"{grid.where(line)}: {shown!r} is no row of the table above it, and more dates follow. "
                    "Remove the row, or give each table a file of its own."
                )
        if len(self.undated) > max(3, _UNDATED_SHARE * self.lines.len()):
            raise InputError(
                f"{grid.where(self.undated[0])}: this and {len(self.undated) - 1} more rows have numbers and no date. "
                "Fill in their dates."
            )

    def _follows_undated_row(self) -> bool:
        """Whether the row above the first date is data too. A row of units or decimals is far from the values."""
        layout = self.layout
        if not layout.above or self.sample.is_empty() or layout.grid.head(layout.start)[-1] != layout.above[0]:
            return False
        cells = [(layout.above[0][c], self.sample[str(c)][0]) for c in self.columns[:_MANY_COLUMNS]]
        cells = [(above, first) for above, first in cells if first and is_number(first)]
        if not cells or not all(is_number(above) for above, _ in cells):
            return False
        above, first = (legible_numbers(pl.Series(row), self._usual_mark) for row in zip(*cells, strict=True))
        return 2 * (above / first).is_between(0.8, 1.25).sum() >= len(cells)

    def _why_no_date(self, cell: str) -> str:
        if self.source.date_format:
            return f"{cell[:60]!r} is not a date like {self.source.date_format}. Correct it, or change --date-format."
        if readings(cell) and self.dates.spelling in ORDERS:
            return f"{cell!r} is not written {self.dates.spelling}, as most of the dates are. Write them all one way."
        return f"{cell[:60]!r} is not a date. Correct it, or say how dates are written with --date-format."

    def _refuse_overflow(self) -> None:
        """A comma inside a number that has no quotes shifts every cell after it."""
        grid, header = self.layout.grid, self.layout.header
        if grid.separator not in (",", " ", "  "):
            return
        if header:
            labelled = [column for row in [header, *self.layout.above[:3]] for column in self.columns if row[column]]
            last = max(self.layout.date, *labelled, 0)
            beyond = [column for column in self.columns if column > last]
        else:
            beyond = [column for column in self.columns[1:] if self.sample[str(column)].null_count()][-1:]
        for column in beyond[:1]:
            for row in self.text(column).str.contains(r"^\d[\d.]*$").arg_true().head(1):
                raise InputError(
                    f"{grid.where(self.lines[row])} has more cells than the {'header' if header else 'other rows'}: "
                    f"{self.text(column)[row]!r} is left over. Put quotes round numbers that hold the separator, "
                    "or give every column a header."
                )


def _refuse_unclear_era(layout: Layout, text: pl.Series, source: Source) -> None:
    """In Taiwan 98/01/05 is of 2009. A year of three digits settles it, and without one only the user can."""
    above = "".join(cell for row in [layout.header or [], *layout.above] for cell in row)
    if source.date_format or not re.search("民國|[盤價數額證淨]", above) or text.str.contains(r"^1\d\d\D").any():
        return
    for cell in text.filter(text.str.contains(r"^[5-9]\d\D\d\d?\D\d")).head(1):
        year = int(cell[:2])
        raise InputError(
            f"{layout.grid.place}: {cell!r} may be of {year + 1911}, in Taiwan's ROC (Minguo) era, or of "
            f"{year + 1900}. Give --date-format ROC or --date-format %y/%m/%d."
        )


def _stripped(columns: Iterable[int]) -> pl.Expr:
    return pl.col([str(column) for column in columns]).str.strip_chars().replace("", None)


def _some_values(text: pl.Series) -> list[str]:
    """Return up to 30 evenly spaced values."""
    known = present(text).drop_nulls()
    return known.gather_every(known.len() // 30 + 1).to_list()


def tables_of(file: File, source: Source) -> list[TextTable]:
    """Return the table of an unpacked file, or those that stand side by side in it."""
    found, absent = {}, []
    for sheet, grid in grids_of(file, source).items():
        try:
            found[sheet] = find_layouts(grid, source.date_format, source.date_column)
        except NoTableError as error:
            absent.append(error)
    if not found:
        raise absent[0]
    # A cover sheet shows a date or two, and one of dividends has a few a year.
    paces = {sheet: _pace(layouts[0], source) for sheet, layouts in found.items()} if len(found) > 1 else {}
    long = {sheet: layouts for sheet, layouts in found.items() if paces.get(sheet) == max(paces.values(), default=None)}
    if len(long) > 1:
        raise InputError(f"{file.place} has tables on the sheets {', '.join(long)}. Choose one with --sheet.")
    return [TextTable(layout, source) for layout in next(iter(long.values()))]


def _pace(layout: Layout, source: Source) -> int:
    """Return 2 for daily dates beside numbers, 1 for other runs of dates, and 0 for a stray few."""
    rows = layout.grid.head(layout.start + 200)[layout.start :]
    cells = [row[layout.date] for row in rows if any(is_number(row[c]) for c in layout.columns if c != layout.date)]
    cells = list(dict.fromkeys(c for c in cells if is_spelled_date(c, source.date_format) or is_counted_date(c)))
    if len(cells) < 3:
        return 0
    try:
        days = parse_dates(pl.Series(cells), str, source.date_format).days.drop_nulls().unique(maintain_order=True)
    except InputError:
        return 2
    return 2 if days.len() < 3 or np.median(np.abs(np.diff(days.to_numpy()).astype(int))) <= 5 else 1


def dated_frame(file: File, source: Source, accounting: bool = False) -> pl.DataFrame:
    """Return `date` and every other column under its header, as floats or as text, from an unpacked file's one table.

    Rows are sorted by date and none is dropped, so a date may repeat; a missing value is null. A column with no header
    is called "column 3". With `accounting` a dash is zero, where the column is in a format that writes it so.
    """
    table, *others = tables_of(file, source)
    if others:
        raise InputError(f"{file.place} holds {len(others) + 1} tables, each with its own dates. Give a file with one.")
    table.settle_days()
    for line in table.undated[:1]:
        raise InputError(f"{table.layout.grid.where(line)} has numbers and no date. Fill it in, or remove the row.")
    table.load(wanted := [column for column in table.columns if table.filled[column]])
    columns = {"date": table.dates.days}
    for column in wanted:
        label = table.label(column)
        name = f"{label} (column {column + 1})" if label in columns else label
        if accounting and column in table.numeric:
            table.dashes_to_zero(column)
        columns[name] = table.numbers(column) if column in table.numeric else table.text(column)
    return pl.DataFrame(columns).sort("date", maintain_order=True)
