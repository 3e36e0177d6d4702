"""A file of holdings as rows of text, whatever its format."""

import csv
import json
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ...schemas.errors import InputError
from ...schemas.settings.sources import Source
from ..tables.decoding import to_utf8
from ..tables.delimited import split_rows
from ..tables.formats import grids_of
from ..tables.sources.unpacking import File, is_workbook
from .columns import roles_in

_SEPARATORS = (",", ";", "\t", "|", "  ", " ")
_HEADER_LINES = 200


class Row(NamedTuple):
    line: int
    cells: list[str]


class SheetRows(NamedTuple):
    place: str
    title: str
    rows: list[Row]
    separator: str | None = None


def sheets_of(file: File, source: Source) -> list[SheetRows]:
    if file.data.startswith(b"PAR1") or is_workbook(file.data) or b"office:spreadsheet" in file.data[:2000]:
        return [
            SheetRows(grid.place, name, [_row(line, cells) for line, *cells in grid.cells.collect().iter_rows()])
            for name, grid in grids_of(file, source).items()
        ]
    text = to_utf8(file.data, file.place, source.encoding)[0].decode()
    text = text if "\n" in text else text.replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{file.place} is empty. Download or export it again.")
    try:
        if text.lstrip().startswith("<"):
            return [_as_tables(file.place, _xml_records(file.place, text))]
        if re.match(r'\s*(\{\s*"|\[\s*\{)', text):
            return [_as_tables(file.place, _json_records("", json.loads(text)))]
        separator = max(_SEPARATORS, key=lambda each: _merit(text, each))
        return [SheetRows(file.place, "", [_row(*row) for row in split_rows(text, separator)], separator)]
    except (csv.Error, ElementTree.ParseError, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{file.place} cannot be read as a table ({error}). Export it again.") from None


def _row(line: int, cells: list[str | None] | list[str]) -> Row:
    return Row(line, [re.sub(r'^="(.*)"$', r"\1", _plain(cell or "")) for cell in cells])


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", re.sub(r"\x1b\[[\d;]*m", "", cell)).strip()


def _merit(text: str, separator: str) -> tuple[bool, int]:
    """Prefer a usual separator, and the one that parts a line into the most headers that mean something."""
    try:
        rows = [row for _, row in split_rows("\n".join(text.split("\n", _HEADER_LINES)[:_HEADER_LINES]), separator)]
    except csv.Error:
        return False, 0
    known = max((sum(bool(roles_in([cell])) for cell in row[:60]) for row in rows), default=0)
    return known > 1 and separator != " ", known if known > 1 else int(all(len(row) > 1 for row in rows if row))


def _xml_records(place: str, text: str) -> Iterator[tuple[str, dict[str, str]]]:
    if re.search(r"<!DOCTYPE|<!ENTITY|<html", text, re.IGNORECASE):
        raise InputError(f"{place} is a web page, or XML with definitions of its own. Export the holdings as CSV.")
    for element in ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text)).iter():
        leaves = {child.tag.rpartition("}")[2]: child.text for child in element if not len(child) and child.text}
        if record := {**element.attrib, **{tag: text for tag, text in leaves.items() if text.strip()}}:
            yield element.tag.rpartition("}")[2], record


def _json_records(name: str, value: Any) -> Iterator[tuple[str, dict[str, str]]]:
    if isinstance(value, list):
        for item in value:
            yield from _json_records(name, item)
    elif isinstance(value, Mapping):
        plain = {
            key: "" if item is None else str(item) for key, item in value.items() if not isinstance(item, list | dict)
        }
        yield from [(name, plain)] if plain else []
        for key, item in value.items():
            yield from _json_records(key, item)


def _as_tables(place: str, records: Iterator[tuple[str, dict[str, str]]]) -> SheetRows:
    """Lay records out as sections that each repeat their name, as some brokers' statements are."""
    groups: dict[str, list[dict[str, str]]] = {}
    for name, record in records:
        groups.setdefault(name or "records", []).append(record)
    rows = []
    for name, group in groups.items():
        keys = list(dict.fromkeys(key for record in group for key in record))
        rows += [[name, "Header", *keys], *([name, "Data", *(record.get(key, "") for key in keys)] for record in group)]
    return SheetRows(place, "", [_row(line, cells) for line, cells in enumerate(rows, 1)])
