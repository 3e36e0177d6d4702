"""Delimited text, with any separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice

import polars as pl

from ...schemas.errors import InputError
from .grid import LINE, Grid, grid_of_rows
from .numbers import is_number
from .sources import limits
from .spellings import is_counted_date, is_spelled_date
from .vocabulary import Vocabulary

USUAL_SEPARATORS = ",;\t|"
_ALIGNED = "  "
_SEPARATORS = {
    "\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", _ALIGNED: "aligned columns", " ": "spaces",
    "，": "commas", "~": "tildes", "^": "carets", ":": "colons", "\x1f": "unit separators", "\x01": "control-A",
}  # fmt: skip
# Python's reader forgives more and knows each row's line; polars is many times faster.
LARGE_BYTES = 4_000_000
_SAMPLE_LINES = 200
# A title may split well at its spaces, which must not outweigh a usual separator that splits this share as many lines.
_NEARLY_AS_MANY = 0.7
_DATED_ROW = re.compile(r".{0,20}\d{4}.*\d\W*")


def delimited_grid(
    place: str, data: bytes, encoding: str, date_format: str | None, headers: Vocabulary[str] | None = None
) -> Grid:
    if b"\n" not in data[:100_000]:
        data = data.replace(b"\r", b"\n")
    start = b"".join(islice(io.BytesIO(data[:2_000_000]), _SAMPLE_LINES))
    sample = "\n".join(line.decode(errors="ignore") for line in start.splitlines()[:_SAMPLE_LINES])
    try:
        separator = _separator(place, sample, date_format, headers)
        form = f"{encoding} text with {_SEPARATORS.get(separator, repr(separator))}"
        if len(separator.encode()) == 1 and separator != " " and not headers:
            if len(data) > LARGE_BYTES:
                # One more column than the first rows have, to notice a later row that is too long.
                most = max(len(row) for _, row in split_rows(sample, separator))
                return Grid(place, form, _scanned(place, data, separator, most, spare=1), most + 1, separator)
            if width := _even_width(data, separator):
                cells = _scanned(place, data, separator, width).collect()
                limits.check_count(place, width * cells.height, limits.CELLS, "cells")
                return Grid(place, form, cells.lazy(), width, separator)
        numbered = list(split_rows(data.decode(), separator))
    except csv.Error as error:
        raise InputError(f"{place} cannot be read as a table ({error}). Look for a quote that is not closed.") from None
    if b'"' in data:
        _refuse_open_quote(place, numbered, separator)
    return grid_of_rows(place, form, [row for _, row in numbered], [line for line, _ in numbered], separator)


def _refuse_open_quote(place: str, numbered: list[tuple[int, list[str]]], separator: str) -> None:
    for line, row in numbered:
        swallowed = (text for cell in row if "\n" in cell for text in cell.split("\n")[1:])
        if any(separator.replace(_ALIGNED, "\t") in text and _DATED_ROW.fullmatch(text) for text in swallowed):
            raise InputError(f"{place}, line {line}: a quote opens and runs over the rows below. Close or remove it.")


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator.startswith(" "):
        text = re.sub(r"(?i)\b(adj\.?) (close)", r"\1_\2", re.sub(r"(?m)^[ \t]+|(?<![ \t])[ \t]+(?=\r?$)", "", text))
    if separator == _ALIGNED:
        text, separator = re.sub(r"[ \t]{2,}|\t", "\t", text), "\t"
    reader, line = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True), 1
    for row in reader:
        # A spreadsheet that did not split the lines saves each as one quoted cell.
        if row and separator in row[0] and not any(row[1:]) and separator != " " and "\n" not in row[0]:
            inner = next(csv.reader(row[:1], delimiter=separator, skipinitialspace=True))
            row = row if is_spelled_date(row[0]) else inner
        yield line, row
        line = reader.line_num + 1


def _separator(place: str, sample: str, date_format: str | None, headers: Vocabulary[str] | None) -> str:
    """Take the separator that most often sets a date and a number apart, and then the one that gives even rows."""
    if declared := re.match(r'"?sep=(.)', sample):
        return declared[1]
    if headers:
        return max((*USUAL_SEPARATORS, _ALIGNED, " "), key=lambda separator: _headers_found(sample, separator, headers))

    @cache
    def merit(separator: str) -> tuple[int, int]:
        rows = [[cell.strip() for cell in row[:40]] for _, row in split_rows(sample, separator) if len(row) > 1]
        dated = 0
        for row in rows:
            day = next((cell for cell in row if is_spelled_date(cell, date_format) or is_counted_date(cell)), None)
            dated += day is not None and any(is_number(cell) for cell in row if cell is not day)
        even = max(Counter(map(len, rows)).values(), default=0)
        return dated, 0 if dated or separator.startswith(" ") else even

    unusual = Counter(re.findall(r"""[^\w\s.,:/"'%$€£()+-]""", sample)).most_common(2)
    candidates = [*(mark for mark in _SEPARATORS if mark in sample), *(mark for mark, _ in unusual)] or [","]
    limits.check_count(
        place, max(sample.partition("\n")[0].count(mark) for mark in USUAL_SEPARATORS) + 1, limits.COLUMNS, "columns"
    )
    # No rival can split more than every line.
    if len(candidates) == 1 or merit(candidates[0])[0] > _NEARLY_AS_MANY * (sample.count("\n") + 1):
        return candidates[0]
    most = max(map(merit, candidates))
    return next(mark for mark in candidates if merit(mark) == most or merit(mark)[0] > _NEARLY_AS_MANY * most[0] > 0)


def _headers_found(sample: str, separator: str, headers: Vocabulary[str]) -> tuple[bool, int]:
    """Rank a separator by the known headers into which it splits a line, else by even rows. A space comes last."""
    rows = [row for _, row in split_rows(sample, separator)]
    labels = ([cell for cell in row[:60] if cell.strip("0123456789.,-")] for row in rows if len(row) > 1)
    known = max((sum(bool(headers.role(label)) for label in row) for row in labels), default=0)
    if known > 1:
        return separator != " ", known
    widths = Counter(len(row) for row in rows if row)
    even = max((count for width, count in widths.items() if width > 1), default=0)
    # Below any separator that finds known headers.
    return False, (0 if separator.startswith(" ") and 1 in widths else even) - len(sample)


def _even_width(data: bytes, separator: str) -> int | None:
    """Return the number of cells in each line, if all have the same and there is nothing to forgive."""
    if b'"' in data or (b"\r" in data and data.count(b"\r") != data.count(b"\r\n")):
        return None
    mark = separator.encode()
    counts = {line.count(mark) for line in data.splitlines()}
    return min(counts) + 1 if len(counts) == 1 and min(counts) else None


def _scanned(place: str, data: bytes, separator: str, width: int, spare: int = 0) -> pl.LazyFrame:
    limits.check_count(place, width, limits.COLUMNS, "columns")
    return pl.scan_csv(
        (separator.join(map(str, range(width + spare))) + "\n").encode() + data,
        separator=separator,
        infer_schema=False,
        empty_string_is_null=False,
        truncate_ragged_lines=True,
        row_index_name=LINE,
        row_index_offset=1,
    )
