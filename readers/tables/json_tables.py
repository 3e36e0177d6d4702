"""Finding the table in a JSON document, however it is wrapped."""

import json
from collections.abc import Iterator
from typing import Any

from ...schemas.errors import InputError
from .grid import Grid, grid_of_rows
from .sources import limits
from .spellings import is_counted_date, is_spelled_date
from .vocabulary import words_of
from .words import TICKER, Role, is_date_label, is_field_label, meaning

JsonRows = list[list[Any]]
Found = tuple[tuple[str, ...], list[str], JsonRows]
"""The keys that lead to a table, its header (empty if it has none), and its rows."""
_ANYWHERE = "A table in JSON"


def json_grid(place: str, data: bytes) -> Grid:
    limits.check_size(place, len(data), limits.JSON_BYTES, "is JSON, and larger than")
    try:
        tables = [table for table in _tables(_load(place, data), ()) if any(map(_is_dated, table[2][:3]))]
        found = _joined(tables) if tables else None
    except RecursionError:
        found = None
    except InputError as error:
        raise InputError(str(error).replace(_ANYWHERE, place, 1)) from None
    if not found:
        start = data[:120].decode(errors="ignore").strip()
        raise InputError(f"{place} is JSON with no table of dates and numbers: {start!r}. Check what it holds.")
    header, rows = found
    text = [[None if cell is None else str(cell) for cell in row] for row in ([header] if header else []) + rows]
    return grid_of_rows(place, "JSON", text, range(0 if header else 1, len(rows) + 1))


def _load(place: str, data: bytes) -> Any:
    try:
        return json.loads(data, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        try:
            return [json.loads(line, parse_float=str, parse_int=str) for line in data.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise InputError(
                f"{place}, line {error.lineno}: the JSON is broken ({error.msg}). Save it again."
            ) from None


def _is_day(cell: Any) -> bool:
    return isinstance(cell, str) and (is_spelled_date(cell) or is_counted_date(cell))


def _is_dated(row: list[Any]) -> bool:
    return len(row) > 1 and any(map(_is_day, row))


def _is_flat(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(item, dict | list) for item in node)


def _tables(node: Any, path: tuple[str, ...]) -> Iterator[Found]:
    if isinstance(node, dict) and node:
        yield from _in_object(node, path)
    elif isinstance(node, list) and node:
        if all(map(_is_flat, node)):
            yield path, [], node
        elif all(isinstance(item, dict) for item in node):
            inner = [table for table in _tables(node[0], ()) if len(table[2]) > 1]
            if not any(_is_dated(table[2][0]) for table in inner):
                yield path, *_records(node)
                return
            for index, item in enumerate(node):
                names = (
                    str(value) for key, value in item.items() if TICKER.among(words_of(key)) and isinstance(value, str)
                )
                yield from _tables(item, (*path, next(names, str(index + 1))))


def _in_object(node: dict[str, Any], path: tuple[str, ...]) -> Iterator[Found]:
    if all(map(_is_day, node)) and not any(isinstance(value, list) for value in node.values()):
        days = [{"date": day} | (value if isinstance(value, dict) else {"value": value}) for day, value in node.items()]
        yield path, *_records(days)
        return
    names = next((node[key] for key in ("columns", "column_names", "fields") if _is_flat(node.get(key))), None)
    if names and isinstance(rows := node.get("data"), list) and all(map(_is_flat, rows)):
        if index := node.get("index"):
            names, rows = ["", *names], [[day, *row] for day, row in zip(index, rows, strict=False)]
        yield path, names, rows
        return
    columns = list(node.values())
    is_keyed = all(isinstance(column, dict) and _is_flat(list(column.values())) for column in columns)
    if is_keyed and all(key.isdecimal() or _is_day(key) for column in columns for key in column):
        keys = dict.fromkeys(key for column in columns for key in column)
        limits.check_cells(_ANYWHERE, len(keys) * len(columns), sum(map(len, columns)))
        label = "date" if all(map(_is_day, keys)) else ""
        yield path, [label, *node], [[key, *(column.get(key) for column in columns)] for key in keys]
        return
    if own := [value for value in columns if _is_flat(value) and value and _is_day(value[0])]:
        lists = [(key, value) for key, value in _flat_lists(node) if len(value) == len(own[0])]
        if len(lists) > 1:
            yield (
                path,
                [key for key, _ in lists],
                [list(row) for row in zip(*(value for _, value in lists), strict=True)],
            )
            return
    for key, value in node.items():
        yield from _tables(value, (*path, key))


def _flat_lists(node: Any) -> Iterator[tuple[str, list[Any]]]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        if not _is_flat(value):
            yield from _flat_lists(value)
        elif isinstance(key, str):
            yield key, value


def _records(items: list[dict[str, Any]]) -> tuple[list[str], JsonRows]:
    flat = [dict(_fields(item, "")) for item in items]
    header = list(dict.fromkeys(key for item in flat for key in item))
    limits.check_cells(_ANYWHERE, len(header) * len(flat), sum(map(len, flat)))
    return header, [[item.get(key) for key in header] for item in flat]


def _fields(item: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in item.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key} ")
        elif not isinstance(value, list):
            yield prefix + key, value


def _joined(tables: list[Found]) -> tuple[list[str], JsonRows]:
    """Take the longest table; with others like it, the keys that tell them apart are fields or tickers."""
    _, header, rows = max(tables, key=lambda table: len(table[2]))
    alike = [table for table in tables if set(table[1]) == set(header)]
    if len(alike) == 1:
        return header, rows
    shared = set.intersection(*(set(path) for path, _, _ in alike))
    named = {" ".join(key for key in path if key not in shared): table for path, *table in alike}
    has_fields = any(meaning(label).role > Role.PRICE for label in header) or len(rows[0]) > 2
    if not has_fields and any(is_field_label(name) and meaning(name).role >= Role.PRICE for name in named):
        return _side_by_side(named, next((label for label in header if is_date_label(label)), None))
    long = []
    for name, (_, names, found) in zip(named, alike, strict=False):
        long += [[name, *([row[names.index(key)] for key in header] if header else row)] for row in found]
    return ["ticker", *header] if header else [], long


def _side_by_side(named: dict[str, list[Any]], date_label: str | None) -> tuple[list[str], JsonRows]:
    """Give a column to each list of dates and values, so that the numbers can show if they are fields."""
    columns = []
    for names, rows in named.values():
        at = names.index(date_label) if date_label else 0
        columns.append({row[at]: row[1 - at] for row in rows if len(row) == 2})
    days = dict.fromkeys(day for column in columns for day in column)
    limits.check_cells(_ANYWHERE, len(days) * len(columns), sum(map(len, columns)))
    return ["date", *named], [[day, *(column.get(day) for column in columns)] for day in days]
