"""Finding the layout that a file has, and the tables that it declares."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from xml.etree.ElementTree import Element

from ...schemas.errors import InputError, no_such
from ...schemas.settings.sources import Source
from ..tables.grid import Grid, Row, grid_of_rows
from .columns import is_header, lists_holdings
from .layouts.schema import ColumnSource, HoldingsLayout, TableLayout
from .records import fields_of, records_in
from .tables import HoldingsTable, columns_headed

_NUMBER = re.compile(r"[-+($]*\d[\d.,]*\)?")
_HEADERS_LOOKED_AT = 300
_LONGEST_LINE = 400


@dataclass
class HoldingsSheet:
    """The rows of a file or of a workbook's sheet, or else the tree of a file in XML or JSON."""

    title: str
    grid: Grid
    tree: Element | None = None
    _records: dict[str, tuple[list[str], list[Row]]] = field(default_factory=dict)

    @classmethod
    def of_tree(cls, place: str, tree: Element) -> "HoldingsSheet":
        return cls("", grid_of_rows(place, "records", []), tree)

    @cached_property
    def rows(self) -> list[Row]:
        return [row for row in self.grid.rows() if any(row.cells)]

    @cached_property
    def headers(self) -> list[list[str]]:
        return list(islice((row.cells for row in self.rows if _may_be_header(row.cells)), _HEADERS_LOOKED_AT))

    @cached_property
    def text(self) -> str:
        return "\n".join(self.fields() if self.tree is not None else map(line_of, self.rows))

    def records(self, name: str) -> tuple[list[str], list[Row]]:
        if name not in self._records:
            self._records[name] = ([], []) if self.tree is None else records_in(self.tree, name, self.grid.place)
        return self._records[name]

    def fields(self, skipped: frozenset[str] = frozenset()) -> list[str]:
        """Return a line for each field of a tree: its path, a colon and its text."""
        found = () if self.tree is None else fields_of(self.tree, skipped)
        return [f"{path}: {text}"[-_LONGEST_LINE:] for path, text in found]


@dataclass
class Statement:
    """A sheet's tables, and the lines of text that belong to none. `facts` are what those lines say, by name."""

    sheet: HoldingsSheet
    tables: list[HoldingsTable] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    lines: list[Row] = field(default_factory=list)
    """The cells of that text, which only the general reader needs."""
    facts: list[dict[str, str]] = field(default_factory=list)

    def fact(self, name: str) -> str | None:
        return next((fact[name] for fact in self.facts if name in fact), None)


def line_of(row: Row) -> str:
    return " ".join(filter(None, row.cells))[:_LONGEST_LINE]


def best_layout(sheets: Sequence[HoldingsSheet], layouts: Mapping[str, HoldingsLayout]) -> str | None:
    """Return the name of the layout that knows a file by the most headers and marks; of equals, the first."""
    fits = {name: max(_fit(sheet, layout) for sheet in sheets) for name, layout in layouts.items()}
    return max((name for name in fits if fits[name]), key=fits.__getitem__, default=None)


def _fit(sheet: HoldingsSheet, layout: HoldingsLayout) -> int:
    known = [
        len(table.headers)
        for table in layout.tables
        if table.holds in ("positions", "trades")
        and any(
            _heads(table, cells) for cells in ([sheet.records(table.records)[0]] if table.records else sheet.headers)
        )
    ]
    is_marked = known and all(_search(mark, sheet.text) for mark in layout.marks)
    return max(known) + len(layout.marks) if is_marked else 0


def _search(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    return list(re.finditer(pattern.pattern, text, re.IGNORECASE | re.MULTILINE))


def _may_be_header(cells: list[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, cells)) and sum(map(bool, cells)) > 1


def _heads(table: TableLayout, cells: list[str]) -> bool:
    return bool(cells) and _in_section(table, cells) and all(columns_headed(each, cells) for each in table.headers)


def _in_section(table: TableLayout, cells: list[str]) -> bool:
    return not table.section or bool(re.fullmatch(table.section.pattern, cells[0], re.IGNORECASE))


def with_columns(table: TableLayout, columns: Mapping[str, str]) -> TableLayout:
    """Return a table's layout with the user's headers for some roles. An empty header takes a role away."""
    given = {role: [ColumnSource(header=label)] if label else [] for role, label in columns.items()}
    return table.model_copy(update={"columns": {**table.columns, **given}})


def declared_statement(
    sheet: HoldingsSheet, layout: HoldingsLayout, source: Source, columns: Mapping[str, str]
) -> Statement:
    """Split a sheet as a layout says. A table of holdings that it does not declare is refused."""
    for reason, pattern in layout.refuse.items():
        if _search(pattern, sheet.text):
            raise InputError(f"{sheet.grid.place} cannot be used: {reason}.")
    found = Statement(sheet)
    tables = [with_columns(each, columns) if each.holds in ("positions", "trades") else each for each in layout.tables]
    layout = layout.model_copy(update={"tables": tables})
    if sheet.tree is None:
        found.text = [sheet.title, *_split(found, layout, source)]
    else:
        found.text = sheet.fields(frozenset("|".join(table.records or "" for table in layout.tables).split("|")))
        for table in layout.tables:
            header, rows = sheet.records(table.records or "")
            if _heads(table, header):
                title = table.records or ""
                found.tables.append(
                    HoldingsTable(sheet.grid, source, layout, table, title, header, rows, [""] * len(rows))
                )
    found.tables = [table for table in found.tables if table.rows]
    for label in filter(None, columns.values() if found.tables else ()):
        if not any(columns_headed(label, table.header) for table in found.tables):
            raise no_such(f"column in {sheet.grid.place} named", label, found.tables[0].header)
    matches = (match for pattern in layout.facts for match in _search(pattern, "\n".join(found.text)))
    found.facts = [{name: text for name, text in match.groupdict().items() if text} for match in matches]
    # A currency beside an amount is that amount's own.
    stated = {name: fact[name] for fact in found.facts for name in ("currency", "value_currency") if {*fact} == {name}}
    for each in found.tables:
        each.layout, each.dollar = layout.model_copy(update=stated), layout.currency
    for details in (table for table in found.tables if table.declared.holds == "details"):
        for each in found.tables:
            if each.declared.holds in ("positions", "trades"):
                each.fill_from(details)
    return found


def _split(found: Statement, layout: HoldingsLayout, source: Source) -> Iterator[str]:
    """Add the tables to a statement, and yield the other lines."""
    grid, current, heading, other_header = found.sheet.grid, None, "", None
    sections = [table for table in layout.tables if table.section]
    for row in found.sheet.rows:
        if _may_be_header(row.cells):
            if table := next((table for table in layout.tables if _heads(table, row.cells)), None):
                if table.once and any(each.declared is table for each in found.tables):
                    table = table.model_copy(update={"holds": "ignored"})
                found.tables.append(current := HoldingsTable(grid, source, layout, table, heading, row.cells))
                other_header = None
                continue
            if is_header(row.cells):
                current = None
                if lists_holdings(row.cells) and (not sections or any(_in_section(t, row.cells) for t in sections)):
                    raise _undeclared_error(grid, row, layout)
        if current and (ends := current.declared.ends) and re.match(ends.pattern, line_of(row), re.IGNORECASE):
            current = None
        if current and _in_section(current.declared, row.cells) and current.takes(row):
            if other_header and current.declared.holds != "ignored":
                raise _undeclared_error(grid, other_header, layout)
            current.rows.append(row)
            current.headings.append(heading)
        else:
            if current and not sections and current.may_be_other_header(row):
                other_header = row
            yield (heading := line_of(row))


def _undeclared_error(grid: Grid, header: Row, layout: HoldingsLayout) -> InputError:
    return InputError(
        f"{grid.where(header.line)} starts a table that the layout of {layout.title} does not have: "
        f"{line_of(header)[:120]}. Remove that table, or declare it in a layout of your own."
    )
