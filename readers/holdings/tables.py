"""A table in a file of holdings, whose columns are read by their roles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from itertools import accumulate, compress

import polars as pl

from ...schemas.currencies import currency_in
from ...schemas.settings.sources import Source
from ..tables.dates import parse_dates
from ..tables.grid import Grid, Row
from ..tables.numbers import Mark, is_missing, is_number, marks_shown, parse_numbers
from ..tables.vocabulary import fold
from .columns import NUMBERS, candidates
from .layouts.schema import IDENTIFIERS, ROLES, ColumnSource, HoldingsLayout, RowRule, TableLayout

GENERAL = HoldingsLayout(title="a plain table", tables=[TableLayout(headers=["*"])])
"""Stands in for the layout of a file that none claims. Its columns are found by their headers' words."""
# Longer text with no number is a footnote, split at its commas.
_LONGEST_ROW_OF_WORDS = 120
_DECIMAL_COMMA = r",(\d{1,2}|\d{4,})\D*$|\..*,|^\D*0,"


def columns_headed(wanted: str, header: Sequence[str]) -> list[int]:
    """Return the positions of the columns with a header, in the order of its alternatives.

    >>> columns_headed("Qty*|Units", ["units", "Name", "QTY (total)", "lot/units"])
    [2, 0, 3]
    """
    labels = [_plain(label) for label in header]
    found = (at for each in _header_patterns(wanted) for at, label in enumerate(labels) if each.fullmatch(label))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=8192)
def _plain(label: str) -> str:
    return re.sub(r"[\s\ufeff]", "", fold(label[:300]))


@lru_cache(maxsize=4096)
def _header_patterns(wanted: str) -> list[re.Pattern[str]]:
    """A header in full comes before the end of a field's path."""
    texts = [re.escape(_plain(each)).replace(r"\*", ".*") for each in wanted.split("|")]
    return [re.compile(start + text) for start in ("", r"[\w/]+/") for text in texts]


@dataclass
class HoldingsTable:
    """A header and its rows. `headings` has for each row the line of text last seen above it, such as "Bonds"."""

    grid: Grid
    source: Source
    layout: HoldingsLayout
    declared: TableLayout
    title: str
    header: list[str]
    rows: list[Row] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    dollar: str | None = None
    """The currency that a bare $ stands for, if that is known."""
    _texts: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_general(self) -> bool:
        return self.layout is GENERAL

    @cached_property
    def columns(self) -> dict[str, int]:
        """The position of each role's first column. The general reader adds those that it finds."""
        places = {role: [self._place(each) for each in sources] for role, sources in self.declared.columns.items()}
        return {role: at for role, own in places.items() for at in own[::-1] if at is not None}

    @cached_property
    def rules(self) -> list[list[RowRule]]:
        """For each row, the layout's rules that fit it."""
        fits = [(rule, self.fitting(rule.when)) for rule in self.declared.rows]
        return [[rule for rule, does in fits if does[row]] for row in range(len(self.rows))]

    def fitting(self, when: Mapping[str, re.Pattern[str]]) -> list[bool]:
        """Return for each row whether its cells fit all the patterns. The keys are those of `RowRule.when`."""
        fits = [True] * len(self.rows)
        for key, pattern in when.items():
            which, name = key.split(" ", 1) if key.startswith(("next ", "previous ", "every ")) else ("", key)
            cells = self._looked_at(name)
            cells = [*cells[1:], ""] if which == "next" else ["", *cells[:-1]] if which == "previous" else cells
            known = {
                cell for cell in set(cells) if re.fullmatch(pattern.pattern, cell[:400], re.IGNORECASE | re.DOTALL)
            }
            known = set() if which == "every" and known != set(cells) else known
            fits = [does and cell in known for does, cell in zip(fits, cells, strict=True)]
        return fits

    def takes(self, row: Row) -> bool:
        """Whether a line under the header is a row, and not a heading or a footnote."""
        filled = [at for at, cell in enumerate(row.cells) if cell]
        if self.declared.every_line or any(at in self._numeric and is_number(row.cells[at]) for at in filled):
            return True
        if sum(map(len, row.cells)) > _LONGEST_ROW_OF_WORDS and not any(map(is_number, row.cells)):
            return False
        if len(filled) == 1:
            # A ticker alone has lost its quantity, which must be reported.
            text = row.cells[filled[0]]
            is_ticker = text.isupper() and len(text) <= 4 and text != "CASH"
            return self.is_general and is_ticker and filled[0] in candidates("symbol", self.header)
        return len(row.cells) > min(self._numeric, default=0) and 2 * len(filled) > sum(map(bool, self.header))

    def may_be_other_header(self, row: Row) -> bool:
        """Whether a line that is no row has a few words in several cells, one of them where the rows have numbers."""
        filled = {at: cell for at, cell in enumerate(row.cells) if cell}
        is_short = all(len(cell.split()) <= 4 and not is_number(cell) for cell in filled.values())
        return bool(self.rows) and len(filled) > 1 and is_short and not self._numeric.isdisjoint(filled)

    def has(self, *roles: str) -> bool:
        return any(role in self.columns or any(self.texts(role)) for role in roles)

    def label(self, role: str) -> str:
        return self.header[at] if (at := self.columns.get(role, len(self.header))) < len(self.header) else ""

    def cells(self, column: int | None) -> list[str]:
        return [row.cells[column] if column is not None and column < len(row.cells) else "" for row in self.rows]

    def filled(self, column: int) -> list[str]:
        return list(filter(None, _present(self.cells(column))))

    def texts(self, role: str) -> list[str]:
        """Return a role's cells, with each mark for a missing value made empty."""
        if role not in self._texts:
            cells = self._own_texts(role)
            for rule in (rule for rule in self.declared.rows[::-1] if role in rule.columns):
                others = zip(self.fitting(rule.when), self._taken(rule.columns[role]), cells, strict=True)  # type: ignore[index]
                cells = [new if fits else old for fits, new, old in others]
            self._texts[role] = cells
        return self._texts[role]

    def numbers(self, role: str, cells: list[str] | None = None) -> list[float | None]:
        """Return a role's numbers, or those of the `cells` given in their place. Ignored rows have none."""
        numbers = self._parsed(self._heeded(self.texts(role) if cells is None else cells))
        for source in self.declared.add.get(role, ()):  # type: ignore[call-overload]
            more = self._parsed(self._heeded(self._taken([source])))
            numbers = [a if b is None else (a or 0.0) + b for a, b in zip(numbers, more, strict=True)]
        if sources := self.declared.divide.get(role):  # type: ignore[call-overload]
            divisors = self._parsed(self._heeded(self._taken(sources)))
            numbers = [a / b if a and b else a for a, b in zip(numbers, divisors, strict=True)]
        if any(role in rule.scale for rule in self.declared.rows):
            scales = (next((rule.scale[role] for rule in own if role in rule.scale), 1) for own in self.rules)
            numbers = [number and number * scale for number, scale in zip(numbers, scales, strict=True)]
        return numbers

    def dates(self, role: str = "date") -> list[date | None]:
        if not any(cells := self._heeded(self.texts(role))):
            return [None] * len(self.rows)
        text = _series(cells).str.replace(r";\d{6}$| as of .*", "")
        if self.layout.date_format and not self.source.date_format:
            days = parse_dates(text, self.where, self.layout.date_format).days
            # A spreadsheet may have saved the file with other dates than its layout's.
            if 2 * days.count() > text.count():
                return days.to_list()
        # Dates with points are written day first everywhere.
        is_dotted = text.drop_nulls().str.contains(r"^\d\d?\.(0?\d|1[0-2])\.\d{4}\b").all()
        return parse_dates(
            text, self.where, self.source.date_format or ("%d.%m.%Y" if is_dotted else None)
        ).days.to_list()

    def currency_in(self, text: str) -> str | None:
        """Return the currency that a cell or a header names."""
        return "GBX" if re.search(r"\((p|pence)\)", text, re.IGNORECASE) else currency_in(text, self.dollar)

    def where(self, row: int) -> str:
        line = self.rows[row].line
        return f"{self.grid.place}, {self.title} {line}" if self.grid.form == "records" else self.grid.where(line)

    def fill_from(self, details: "HoldingsTable") -> None:
        """Fill empty cells from another table's rows that have the same key."""
        for role in ROLES:
            if any(theirs := details.texts(role)):
                found = {"": ""}
                for key, cell in zip(details.texts("key"), theirs, strict=True):
                    # Rows of one key that disagree tell nothing.
                    found[key] = cell if found.get(key, cell) == cell else ""
                pairs = zip(self.texts(role), self.texts("key"), strict=True)
                self._texts[role] = [own or found.get(key, "") for own, key in pairs]

    @cached_property
    def _numeric(self) -> set[int]:
        """The columns in which a number makes a line a row. They are needed before there are rows."""
        given = [
            *self.declared.columns.items(),
            *(each for rule in self.declared.rows for each in rule.columns.items()),
        ]
        found = {self._place(source) for role, sources in given if role in NUMBERS for source in sources}
        if self.is_general:
            found |= {at for role in NUMBERS for at in candidates(role, self.header)}
            found |= {at for at, label in enumerate(self.header) if not label}
        return {at for at in found if at is not None}

    def _place(self, source: ColumnSource) -> int | None:
        found = columns_headed(source.header, self.header)[source.nth - 1 :] if source.header else []
        return max(found[0] + source.offset, 0) if found else None

    def _own_texts(self, role: str) -> list[str]:
        if role in self.declared.columns:
            return self._taken(self.declared.columns[role])
        return _present(self.cells(self.columns.get(role)), role in IDENTIFIERS)

    def _taken(self, sources: Sequence[ColumnSource]) -> list[str]:
        taken = [""] * len(self.rows)
        for source in sources:
            if source.header == "heading":
                cells = self.headings
            else:
                cells = self._written(source.text) if source.text else self.cells(self._place(source))
            if source.of_row:
                cells = [next(compress(cells, self.fitting(source.of_row)), "")] * len(cells)
            if source.pattern:
                matches = (re.search(source.pattern.pattern, cell[:400], re.IGNORECASE) for cell in cells)
                cells = [(match[min(source.pattern.groups, 1)] or "").strip() if match else "" for match in matches]
            cells = _present(cells, True)
            if source.fill:
                cells = [*accumulate(cells, _own_or_above)]
            taken = [first or cell for first, cell in zip(taken, cells, strict=True)]
        return taken

    def _written(self, text: str) -> list[str]:
        parts = re.split(r"\{(.+?)\}", text)
        columns = [self._looked_at(part) if at % 2 else [part] * len(self.rows) for at, part in enumerate(parts)]
        return ["".join(cells) if all(cells[1::2]) else "" for cells in zip(*columns, strict=True)]

    def _looked_at(self, key: str) -> list[str]:
        if key == "heading":
            return self.headings
        if key == "row":
            return [" ".join(filter(None, row.cells)) for row in self.rows]
        return self._own_texts(key) if key in ROLES else self.cells(self._place(ColumnSource(header=key)))

    def _heeded(self, cells: list[str]) -> list[str]:
        return ["" if skip else cell for cell, skip in zip(cells, self._ignored, strict=True)]

    @cached_property
    def _ignored(self) -> list[bool]:
        return [next((rule.type for rule in rules if rule.type), None) == "ignored" for rules in self.rules]

    def _parsed(self, cells: list[str]) -> list[float | None]:
        if not any(cells):
            return [None] * len(cells)
        text = _series(cells)
        is_marked = text.str.contains("[.,]").any()
        mark = self.source.decimal or (evident_mark(cells) or self._mark(text) if is_marked else ".")
        return parse_numbers(text, self.where, mark, usual=None if self.grid.separator == ";" else ".").to_list()

    def _mark(self, text: pl.Series) -> Mark | None:
        """Settle cells such as 1,200 by the table's other numbers, else by its layout or its separator."""
        cells = [
            cell for row in self.rows[:300] for cell in row.cells if ("." in cell or "," in cell) and is_number(cell)
        ]
        cells = [cell for cell in cells if not re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", cell)]
        if mark := (evident_mark(cells) if cells else None) or self.layout.decimal:
            return mark
        is_plain = self.grid.separator == "," and not any(re.search(_DECIMAL_COMMA, cell) for cell in cells)
        return "." if is_plain and text.str.contains(",").any() else None


def _own_or_above(above: str, cell: str) -> str:
    return cell or above


def _present(cells: Sequence[str], may_be_ticker: bool = False) -> list[str]:
    # NA is a ticker, and a bank's.
    missing = {cell for cell in set(cells) if is_missing(cell)} - ({"NA"} if may_be_ticker else set())
    return ["" if cell in missing else cell for cell in cells]


def _series(cells: Sequence[str]) -> pl.Series:
    return pl.Series([cell or None for cell in cells], dtype=pl.String)


def evident_mark(cells: Sequence[str]) -> Mark | None:
    """Return the decimal mark that some numbers plainly have."""
    return next(iter(marks_shown([_series(cells)])), None)
