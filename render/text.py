"""Tables as plain text. Nothing is cut or wrapped, so that a number is never shown in part."""

from collections.abc import Mapping
from typing import Any

import polars as pl


def cell(value: object) -> str:
    """Write a value for people: floats to five significant digits, or to two decimals where that is more."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if 1000 <= abs(value) < 1e15 else f"{value:.5g}"
    return printable(str(value))


def plain_money(value: float | None, currency: str | None = None, *, signed: bool = False) -> str:
    """Write money in whole units, or with cents if it is small.

    >>> plain_money(-12345.6, "EUR"), plain_money(1.234, signed=True), plain_money(-0.001)
    ('-12,346 EUR', '+1.23', '0')
    """
    if value is None:
        return ""
    amount = f"{value:{'+' * signed},.{0 if abs(value) >= 100 else 2}f}" if round(value, 2) else "0"
    return f"{amount} {currency}" if currency else amount


def printable(text: str) -> str:
    """Escape control characters, so that a name cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def text_table(table: pl.DataFrame) -> str:
    columns = []
    for column in table.iter_columns():
        if column.null_count() == column.len() and column.name in ("note", "flag"):
            continue
        cells = [printable(column.name), *map(cell, column)]
        width = max(map(len, cells))
        align = str.rjust if column.dtype.is_numeric() else str.ljust
        columns.append([align(text, width) for text in (cells[0], "-" * width, *cells[1:])])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def describe_line(line: Mapping[str, Any]) -> str:
    return f"{line['model']}, {line['side']}, {100 * line['level']:g} %, {line['horizon']}-day"
