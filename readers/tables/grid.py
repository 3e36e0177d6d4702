"""A file's cells as text, whatever its format."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import polars as pl

from .sources import limits

LINE = "line"
_COLOUR, _KEPT_AS_TEXT = re.compile(r"\x1b\[[\d;]*m"), re.compile(r'="(.*)"')


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    """A file, or one sheet of it. `place` is what messages call it."""

    place: str
    form: str
    """The format, in words."""
    cells: pl.LazyFrame
    """`line`, then the columns "0", "1" and so on. Lazy, so that a large file's unused columns are never kept."""
    width: int
    separator: str | None = None

    def head(self, rows: int) -> list[list[str]]:
        start = self.cells.head(rows).drop(LINE).collect()
        return [[(cell or "").strip() for cell in row] for row in start.iter_rows()]

    def rows(self) -> list[Row]:
        """Return every row, with its cells as a spreadsheet would show them. A line of text keeps its own length."""
        return [
            Row(line, [_shown(cell or "") for cell in cells if cell is not None or not self.separator])
            for line, *cells in self.cells.collect().iter_rows()
        ]

    def where(self, line: int) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'} {line}"


def grid_of_rows(
    place: str,
    form: str,
    rows: Sequence[Sequence[str | None]],
    lines: Iterable[int] | None = None,
    separator: str | None = None,
) -> Grid:
    width = max(map(len, rows), default=0)
    limits.check_count(place, width, limits.COLUMNS, "columns")
    limits.check_cells(place, width * len(rows), sum(map(len, rows)))
    cells = [pl.Series(str(index), column, pl.String) for index, column in enumerate(zip_longest(*rows))]
    frame = pl.DataFrame([pl.Series(LINE, list(lines or range(1, len(rows) + 1)), pl.UInt32), *cells])
    return Grid(place, form, frame.lazy(), width, separator)


def _shown(cell: str) -> str:
    """Drop a terminal's colours, and the ="..." that keeps a spreadsheet from reading a code as a number."""
    plain = unicodedata.normalize("NFKC", _COLOUR.sub("", cell)).strip()
    return found[1] if (found := _KEPT_AS_TEXT.fullmatch(plain)) else plain
