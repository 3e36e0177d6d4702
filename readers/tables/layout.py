"""Finding the table among a file's cells: the date column, the first row of data, and the header."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import polars as pl

from ...schemas.errors import InputError
from .dates import parse_dates
from .grid import LINE, Grid, grid_of_rows
from .numbers import is_missing, is_number
from .sources import limits
from .spellings import is_counted_date, is_spelled_date, without_clock
from .vocabulary import words_of
from .words import CLOSE, DATE, LAST, OTHER_DATE, PRICE, TICKER, Role, is_date_label, meaning

Rows = list[list[str]]
_HEAD_ROWS = 400
_PARTS = ("year yr yyyy jahr ano annee anno 年", "month mo mm monat mes mois mese 月", "day dd tag dia jour giorno 日")


class NoTableError(InputError):
    """Cells among which there is no column of dates."""


@dataclass(frozen=True)
class Layout:
    grid: Grid
    date: int
    columns: range
    start: int
    """The position of the first row of data."""
    header: list[str] | None
    above: Rows
    """The other rows before the data, the nearest first."""
    rival_date: str | None = None
    """The header of other dates that could be the prices' own."""
    joined_header: list[str] | None = None
    """The header as it was written, where its tickers have been moved to a row of their own."""


def find_layouts(grid: Grid, date_format: str | None = None, date_column: str | None = None) -> list[Layout]:
    """Return the table; or several, where tables stand side by side, each with its own dates."""
    head = grid.head(_HEAD_ROWS)
    dated = _date_columns(head, date_format)
    if not date_column and (mended := _transposed(grid, head, dated) or _joined_dates(grid, head, dated)):
        grid, head = mended, mended.head(_HEAD_ROWS)
        dated = _date_columns(head, date_format)
    if date_column:
        dated = _named_dates(grid, head, dated, date_column)
    if not dated:
        shown = " / ".join([", ".join(filter(None, row))[:70] for row in head if any(row)][:3])
        if not any(
            is_number(cell) or is_spelled_date(cell, date_format) for row in head for cell in row if cell
        ) and any(is_date_label(cell) for row in [row for row in head if any(row)][-2:] for cell in row):
            raise NoTableError(
                f"{grid.place} has a header and no rows of data; it begins {shown!r}. Download or export it again, "
                "and check the ticker and the period that were asked for."
            )
        raise NoTableError(
            f"{grid.place} has no column of dates beside a column of numbers; it begins {shown!r}. "
            "If it has dates, say how they are written with --date-format, such as %d/%m/%Y."
        )
    layouts = [_layout(grid, head, column, rows, range(grid.width)) for column, rows in dated.items()]
    labels = [layout.header[layout.date] if layout.header else "" for layout in layouts]
    if _stand_side_by_side(head, layouts, labels):
        edges = pairwise([*dated, grid.width])
        return [_layout(grid, head, left, dated[left], range(left, right)) for left, right in edges]

    return [_best_dates(head, layouts, labels, dated, date_format) if len(layouts) > 1 else layouts[0]]


def at_position(columns: Iterable[int], wanted: str) -> list[int]:
    """Return the column that a user names by its position, as "3" or "column 3", if it is among these."""
    return [column for column in columns if wanted.lower().removeprefix("column").strip() == str(column + 1)]


def _best_dates(
    head: Rows, layouts: list[Layout], labels: list[str], dated: dict[int, list[int]], date_format: str | None
) -> Layout:
    """Choose the day of the price among other dates, such as when it was announced, is settled or expires."""
    cells = [[head[row][layout.date] for row in dated[layout.date]] for layout in layouts]
    counts = [len(set(map(without_clock, column))) for column in cells]

    def merit(at: int) -> tuple[bool, ...]:
        words = set(words_of(labels[at]))
        is_plain = bool(words) and all(DATE.has(word) or word in ("trade", "trading") for word in words)
        is_priced = is_plain or any(kind.among(words) for kind in (CLOSE, LAST, PRICE)) or "valuation" in words
        is_spelled = is_spelled_date(cells[at][-1], date_format)
        varies = counts[at] > 1 and counts[at] > max(counts) / 3
        return varies, not OTHER_DATE.among(words), is_spelled, is_priced, is_plain, is_plain and "date" in words

    merits = [merit(at) for at in range(len(layouts))]
    best, *rivals = [at for at, found in enumerate(merits) if found == max(merits)]
    rival = None
    for other in rivals:
        lags = _lags(head, layouts[best].date, layouts[other].date, dated)
        # A price cannot be announced, stored or settled before its day.
        if lags and median(lags) < 0:
            best, other = other, best
        if any(lags):
            rival = labels[other] or f"column {layouts[other].date + 1}"
    return replace(layouts[best], rival_date=rival)


def _lags(head: Rows, first: int, second: int, dated: dict[int, list[int]]) -> list[int]:
    """Return by how many days the second column is later than the first, row by row."""
    rows = [head[row] for row in sorted(set(dated[first]) & set(dated[second]))]
    try:
        early, late = (parse_dates(pl.Series([row[c] for row in rows], dtype=pl.String), str) for c in (first, second))
    except InputError:
        return []
    return (late.days - early.days).dt.total_days().drop_nulls().to_list()


def _date_columns(head: Rows, date_format: str | None) -> dict[int, list[int]]:
    """Return the columns that hold dates, each with the rows in which it does."""
    found = {}
    first = min((column for row in head[-5:] for column, cell in enumerate(row) if cell), default=limits.COLUMNS)
    for column, cells in enumerate(zip(*head, strict=True)):
        filled = [cell for cell in cells if cell[:1].isdigit() or any(map(str.isdigit, cell[:24]))]
        probe = filled[:: len(filled) // 12 + 1]
        is_labelled = any(is_date_label(cell) for cell in cells[:60] if cell and not cell[0].isdigit())
        may_be_bare = is_labelled or column <= first
        rows = []
        if any(is_spelled_date(cell, date_format) for cell in probe):
            rows = [row for row, cell in enumerate(cells) if cell and is_spelled_date(cell, date_format)]
            # A price or a volume may spell a date by chance.
            if rows and is_number(cells[rows[-1]]) and cells[rows[-1]].replace(".0", "").isdigit():
                is_short = len(cells[rows[-1]]) in (6, 7)
                if len(rows) < 0.8 * sum(map(is_number, filled)) or (is_short and not may_be_bare):
                    rows = []
        if len(rows) < len(filled) / 2 and may_be_bare and any(map(is_counted_date, probe)):
            counted = [row for row, cell in enumerate(cells) if is_counted_date(cell)]
            if len(counted) > len(rows) and (is_labelled or _counts_days([cells[row] for row in counted])):
                rows = counted
        if rows:
            found[column] = rows
    most = max(map(len, found.values()), default=0)
    return {column: rows for column, rows in found.items() if len(rows) > most / 2 or len(rows) > 5}


def _counts_days(cells: list[str]) -> bool:
    values = [float(cell.replace(",", ".")) for cell in cells]
    steps = [later - earlier for earlier, later in pairwise(values)]
    if not steps or max(sum(step >= 0 for step in steps), sum(step <= 0 for step in steps)) < 0.9 * len(steps):
        return False
    return max(values) > 1e8 or median(map(abs, steps)) <= 31


def _named_dates(grid: Grid, head: Rows, dated: dict[int, list[int]], label: str) -> dict[int, list[int]]:
    for row in head:
        for column, cell in enumerate(row):
            if cell.casefold() == label.casefold() and column in dated:
                return {column: dated[column]}
    for column in at_position(dated, label):
        return {column: dated[column]}
    raise InputError(f"{grid.place} has no column of dates headed {label!r}. Check --date-column.")


def _transposed(grid: Grid, head: Rows, dated: dict[int, list[int]]) -> Grid | None:
    """Turn a table whose dates run along a row."""
    if any(len(rows) > 1 for rows in dated.values()) or len(dated) < 3 or len(head) < 2:
        return None
    along = min(rows[0] for rows in dated.values())
    if any(rows != [along] for rows in dated.values()) or along == len(head) - 1:
        return None
    rows = grid.cells.slice(along).drop(LINE).collect()
    return grid_of_rows(grid.place, f"{grid.form}, dates along a row", [column.to_list() for column in rows])


def _joined_dates(grid: Grid, head: Rows, dated: dict[int, list[int]]) -> Grid | None:
    """Put together a year, a month and a day that have a column each."""
    for position, row in enumerate([] if dated else head[:50]):
        labels = ["".join(words_of(cell)) for cell in row]
        parts = [str(column) for names in _PARTS for column, label in enumerate(labels) if label in names.split()]
        if len(parts) == 3:
            joined = pl.concat_str(parts, separator="-")
            day = pl.when(pl.int_range(pl.len()) == position).then(pl.lit("date")).otherwise(joined)
            blanks = (pl.lit(None, pl.String).alias(part) for part in parts[1:])
            return replace(grid, cells=grid.cells.with_columns(day.alias(parts[0]), *blanks))
    return None


def _stand_side_by_side(head: Rows, layouts: list[Layout], labels: list[str]) -> bool:
    if len(layouts) < 2:
        return False
    rows = head[layouts[0].start :][:50]
    for left, right in pairwise(layouts):
        if not any(is_number(cell) for row in rows for cell in row[left.date + 1 : right.date]):
            return False
    if not any(is_number(cell) for row in rows for cell in row[layouts[-1].date + 1 :]):
        return False
    # The start and the end of one bar, or a date that seldom changes, begin no second table.
    stamps = [[row[layout.date] for row in rows if row[layout.date]] for layout in layouts]
    clocks = [{cell.replace(without_clock(cell), "") for cell in column} for column in stamps]
    if not any(labels) and len(layouts) == 2 and clocks[0].isdisjoint(clocks[1]):
        return False
    if any(
        len(column) > 5 and len(set(column)) < len(set(stamps[0])) / 3 and len(column) >= len(stamps[0])
        for column in stamps
    ):
        return False
    if len({OTHER_DATE.among(words_of(label)) for label in labels}) > 1:
        return False
    # A second date, such as an expiry, has a label of its own kind; a second table repeats the first one's.
    plain = {re.sub(r"[\W\d_]+$", "", label).casefold() for label in labels}
    return len(plain) == 1 or len({len(words_of(label)) for label in labels}) == 1


def _layout(grid: Grid, head: Rows, date: int, dated: list[int], columns: range) -> Layout:
    others = [column for column in columns if column != date]

    def has_number(row: int) -> bool:
        return any(is_number(head[row][column]) for column in others)

    def is_anchor(row: int) -> bool:
        labels = [head[row][column] for column in others if head[row][column]]
        is_clean = not any(is_spelled_date(label) for label in labels[:3] if not label.isdigit())
        return is_date_label(head[row][date]) and row not in dated and bool(labels) and is_clean

    # Dates above the header are metadata. A header that stands after many dates is a repeated one.
    anchors = [row for row in range(dated[min(3, len(dated) - 1)]) if is_anchor(row)]
    first = anchors[0] if anchors else -1
    start = next((row for row in dated if row > first and (has_number(row) or row + 1 in dated)), dated[-1])
    anchor = max((row for row in anchors if row < start), default=-1)
    # A row whose date is broken is still data, to be refused or reported.
    while start - 1 > anchor and has_number(start - 1) and re.match(r"#[A-Z#]|\d+[-/.]\d", head[start - 1][date]):
        start -= 1
    body = head[start:]
    numeric = [column for column in others if any(is_number(row[column]) for row in body[:30] + body[-30:])]
    above = [row for row in reversed(head[:start]) if any(row[column] for column in columns)]
    header = _header(above, head[anchor] if anchor >= 0 else None, date, numeric or others)
    rest = [row for row in above if row is not header]
    return Layout(grid, date, columns, start, header and _aligned(grid, header, body, date), rest)


def _header(above: Rows, anchor: list[str] | None, date: int, numeric: list[int]) -> list[str] | None:
    """Of the rows above the data, choose the one that names the fields, or else the one that names the series."""

    def merit(row: list[str]) -> tuple[bool, ...]:
        labels = [row[column] for column in numeric if row[column]]
        meanings = [meaning(label) for label in labels[:200]]
        fields = sum(found.role >= Role.BAR and not found.rest for found in meanings)
        is_headed = not row[date] or is_date_label(row[date]) or TICKER.among(words_of(row[date]))
        is_full = len(labels) >= len(numeric) - 1
        is_fields = fields > len(meanings) / 3 and (is_headed or is_full)
        return (
            is_fields,
            # The tickers LOW and OPEN may stand above or below the fields.
            is_fields and not TICKER.among(words_of(row[date])),
            is_fields and not all(map(str.isupper, labels)) and any(found.role >= Role.LAST for found in meanings),
            row is anchor,
            len(set(labels)) == len(numeric),
            is_headed,
            not any(" " in label for label in labels),
        )

    def is_label(cell: str, row: list[str]) -> bool:
        is_code = cell.isdigit() and (row is anchor or (not row[date] and len(numeric) > 1))
        return bool(cell) and (is_code or not (is_number(cell) or is_missing(cell) or is_spelled_date(cell)))

    shifted = [column - 1 for column in numeric] if date == 0 else []
    rows = [row for row in above if any(is_label(row[column], row) for column in numeric)]
    if not rows and above and len(numeric) == 1 and meaning(above[0][0]).role >= Role.RETURN and shifted == [0]:
        return None if meaning(above[0][0]).rest else above[0]
    return max(rows, key=merit, default=None)


def _aligned(grid: Grid, header: list[str], body: Rows, date: int) -> list[str]:
    def extent(row: Sequence[object]) -> int:
        return max((column + 1 for column, cell in enumerate(row) if cell), default=0)

    longest = extent([any(cells) for cells in zip(*body, strict=True)])
    # R leaves out the label above its row names, which are the dates or a count.
    is_named_rows = (date == 0 and meaning(header[0]).role > Role.UNKNOWN) or (date == 1 and is_date_label(header[0]))
    if grid.separator and extent(header) == longest - 1 and is_named_rows and not is_date_label(header[date]):
        return ["", *header[:-1]]
    if grid.separator and grid.separator.startswith(" ") and extent(header) > longest:
        raise InputError(
            f"{grid.place} has {extent(header)} words in its header and {longest} values in a row, so the columns "
            "cannot be told apart. Separate them with commas or tabs."
        )
    return header
