"""Finding the tables in a file of holdings, and reading their columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import polars as pl

from ...schemas.currencies import is_currency
from ...schemas.settings.sources import Source
from ..tables.dates import parse_dates
from ..tables.grid import Grid, Row
from ..tables.numbers import Mark, is_missing, is_number, marks_shown, parse_numbers
from ..tables.spellings import is_counted_date, is_spelled_date
from .columns import HEADERS, candidates

_NUMBERS = ("quantity", "price", "value", "amount", "balance", "fee", "multiplier", "notional")
_DECIMAL_COMMA = r",(\d{1,2}|\d{4,})\D*$|\..*,|^\D*0,"


@dataclass
class HoldingsTable:
    """A header and its rows. `headings` has for each row the lone text last seen above it, such as "Bonds"."""

    grid: Grid
    source: Source
    title: str
    header: list[str]
    rows: list[Row] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)

    @cached_property
    def columns(self) -> dict[str, int]:
        """Give each role the likeliest column whose cells fit it."""
        found: dict[str, int] = {}
        for role in (*_NUMBERS, "date", "currency", "symbol", "name", "account", "tag", "high"):
            free = (column for column in candidates(role, self.header) if column not in found.values())
            if (column := next((column for column in free if self._fits(role, column)), None)) is not None:
                found[role] = column
        for column in range(len(self.header)):
            cells = {cell.upper().rstrip(".") for cell in self.filled(column)}
            if {"LOT", "LOTS"} & cells:
                found["detail"] = column
            elif cells and "currency" not in found and column not in found.values() and _are_currencies(cells):
                found["currency"] = column
                # Some files put the currency under "Value", and the amount under no header.
                bare = [other for other, label in enumerate(self.header) if not label and self._fits("value", other)]
                if column in candidates("value", self.header) and bare:
                    found["value"] = min(bare, key=lambda other: abs(other - column))
        return found

    def has(self, *roles: str) -> bool:
        return any(role in self.columns for role in roles)

    def label(self, role: str) -> str:
        return self.header[self.columns[role]] if role in self.columns else ""

    def cells(self, column: int | None) -> list[str]:
        return [row.cells[column] if column is not None and column < len(row.cells) else "" for row in self.rows]

    def filled(self, column: int) -> list[str]:
        return [cell for cell in self.cells(column) if not is_missing(cell)]

    def texts(self, role: str) -> list[str]:
        # NA is a ticker, and a bank's.
        return [cell if not is_missing(cell) or cell == "NA" else "" for cell in self.cells(self.columns.get(role))]

    def numbers(self, role: str) -> list[float | None]:
        if role not in self.columns:
            return [None] * len(self.rows)
        others = [column for column in range(len(self.header)) if self._fits("price", column)]
        text, mark = self._series(self.columns[role]), self.source.decimal
        cells = [cell for column in others for cell in self.filled(column)]
        # Between commas, "1,200" is a thousand and more, unless some number in the table has a decimal comma.
        if not mark and self.grid.separator == "," and not any(re.search(_DECIMAL_COMMA, cell) for cell in cells):
            mark = "." if text.str.contains(",").any() else None
        usual: Mark | None = None if self.grid.separator == ";" else "."
        return parse_numbers(text, self.where, mark, lambda: marks_shown(map(self._series, others)), usual).to_list()

    def dates(self) -> list[date | None]:
        if "date" not in self.columns:
            return [None] * len(self.rows)
        text = self._series(self.columns["date"]).str.replace(r";\d{6}$| as of .*", "")
        return parse_dates(text, self.where, self.source.date_format).days.to_list()

    def where(self, row: int) -> str:
        return self.grid.where(self.rows[row].line)

    def _series(self, column: int) -> pl.Series:
        return pl.Series([cell or None for cell in self.cells(column)], dtype=pl.String)

    def _fits(self, role: str, column: int) -> bool:
        cells = self.filled(column)[:500]
        if role in _NUMBERS:
            return 2 * sum(map(is_number, cells)) >= max(len(cells), 1)
        if role == "date":
            return any(
                is_spelled_date(cell.split(";")[0], self.source.date_format) or is_counted_date(cell) for cell in cells
            )
        if role in ("symbol", "name"):
            # Hong Kong's and Tokyo's tickers are whole numbers.
            return bool(cells) and not any(is_number(cell) and not cell.isalnum() for cell in cells)
        return bool(cells)


def _are_currencies(cells: set[str]) -> bool:
    """A column of nothing but ALL or TOP is more likely an account or a tag."""
    return all(map(is_currency, cells)) and not cells <= {"ALL", "TOP"}


def sections_of(title: str, grid: Grid, source: Source) -> tuple[list[HoldingsTable], list[str]]:
    """Split a sheet into its tables, and the lines of text that belong to none."""
    sections, prose, heading = list[HoldingsTable](), [title], ""
    current, sectioned = None, False
    for row in _with_header(grid.rows()):
        filled = [cell for cell in row.cells if cell]
        if "".join(row.cells[1:2]).lower() == "header":
            current, sectioned, heading = HoldingsTable(grid, source, row.cells[0], ["", "", *row.cells[2:]]), True, ""
            sections.append(current)
        elif not sectioned and _is_header(row.cells):
            current = HoldingsTable(grid, source, heading, row.cells)
            sections.append(current)
        elif current and (row.cells[0] == current.title if sectioned and filled else _is_data(row, current, filled)):
            current.rows.append(row)
            current.headings.append(heading)
        elif filled:
            prose.append(" ".join(filled))
            heading = filled[0] if len(filled) == 1 and len(filled[0]) < 40 else ""
    return [section for section in sections if section.rows], prose


def _is_header(cells: list[str]) -> bool:
    if any(is_number(cell) or is_spelled_date(cell) for cell in cells):
        return False
    roles = HEADERS.roles_in(cells)
    named = sum(bool(HEADERS.role(cell)) for cell in cells)
    return (
        named > 1
        and bool(roles & {"quantity", "balance", "value", "amount", "price", "date"})
        and 3 * named > sum(map(bool, cells))
    )


def _is_data(row: Row, section: HoldingsTable, filled: list[str]) -> bool:
    if len(filled) == 1:
        # A ticker alone has lost its quantity, which must be reported. Other lone text is a heading or a footnote.
        place = row.cells.index(filled[0])
        is_ticker = filled[0].isupper() and len(filled[0]) <= 4 and filled[0] != "CASH"
        return place in candidates("symbol", section.header) and is_ticker
    wanted = [column for role in _NUMBERS for column in candidates(role, section.header)]
    wanted += [column for column, label in enumerate(section.header) if not label]
    if any(is_number(cell) for column, cell in enumerate(row.cells) if column in wanted):
        return True
    quantities = candidates("quantity", section.header)
    return bool(quantities) and len(row.cells) > quantities[0] and 2 * len(filled) > sum(map(bool, section.header))


def _with_header(rows: list[Row]) -> Iterator[Row]:
    """Two bare columns, of text and of numbers, are symbols and quantities."""
    pairs = [cells for row in rows if (cells := [cell for cell in row.cells if cell])]
    if pairs and all(
        len(c) == 2 and not is_number(c[0]) and not is_spelled_date(c[0]) and is_number(c[1]) for c in pairs
    ):
        yield Row(0, ["symbol", "quantity"])
        yield from (Row(row.line, [cell for cell in row.cells if cell]) for row in rows if any(row.cells))
    else:
        yield from (row for row in rows if row.cells)
