"""What to say of a file in which no table of holdings was found."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import permutations

from ....schemas.errors import InputError, did_you_mean
from ....schemas.settings.sources import Source
from ....schemas.wording import printable
from ...tables.grid import Row
from ...tables.numbers import is_number
from ...tables.spellings import is_spelled_date
from ..columns import candidates, is_header, lists_holdings
from ..declared import HoldingsSheet
from ..kinds import is_isin
from ..tables import GENERAL, HoldingsTable, columns_headed
from .roles import find_roles, rows_borne_out

_COLUMNS_SHOWN, _VALUES_SHOWN, _ROWS_LOOKED_AT = 30, 3, 200
_TICKER = re.compile(r"[A-Z\d][A-Z\d.\-/ ]{0,9}")


def no_table_error(
    place: str, sheets: Sequence[HoldingsSheet], source: Source, columns: Mapping[str, str]
) -> InputError:
    if any(sheet.rows and lists_holdings(sheet.rows[-1].cells) and is_header(sheet.rows[-1].cells) for sheet in sheets):
        return InputError(f"{place} has a header of holdings, and no rows under it. Export it again.")
    tables = [table for sheet in sheets if (table := _likeliest_table(sheet, source))]
    if not tables:
        return InputError(f"{place} has no table of holdings. Head one column `symbol` and another `quantity`.")
    table = max(tables, key=lambda each: len(each.rows))
    for label in (label for label in columns.values() if label and not columns_headed(label, table.header)):
        return columns_error(table, f"{place} has no column {label!r}.{did_you_mean(label, table.header)}")
    if _is_of_prices(table):
        return InputError(
            f"{place} looks like daily prices, and not like holdings. Give prices to `tailcast run`, "
            "`tailcast ingest` or `tailcast book --prices`; in Python, to read_prices."
        )
    return columns_error(table, f"{place} has no table of holdings whose columns are known by their headers.")


def columns_error(table: HoldingsTable, fault: str) -> InputError:
    """Show a table's columns with a few values, and the setting that would probably read it."""
    lines = [f"{fault} Its columns are:", *describe_columns(table, {})]
    roles = {role: table.header[at] for role, at in _probable_roles(table).items() if table.header[at]}
    if {"symbol", "quantity"} <= roles.keys():
        quoted = {role: json.dumps(label, ensure_ascii=False) for role, label in roles.items()}
        lines.append("If these roles are right, give them in the book's settings, or as a dictionary in Python:")
        lines.append(f"  columns = {{ {', '.join(f'{role} = {label}' for role, label in quoted.items())} }}")
        flags = (f"--column {shlex.quote(f'{role}={label}')}" for role, label in roles.items())
        lines.append(f"On the command line: {' '.join(flags)}")
    else:
        lines.append(
            'A book needs what is held and how much of it: columns = { symbol = "HEADER", quantity = "HEADER" }'
        )
    return InputError("\n".join(map(printable, lines)))


def describe_columns(table: HoldingsTable, roles: Mapping[str, int]) -> list[str]:
    """Return a line for each column: its header, its roles and its first values."""
    lines = []
    for at, label in enumerate(table.header):
        own = ", ".join(role for role, column in roles.items() if column == at)
        if (values := list(dict.fromkeys(table.filled(at)))[:_VALUES_SHOWN]) and (own or not roles):
            shown = " | ".join(" ".join(value.split())[:24] for value in values)
            lines.append(f"  {label[:40] or '(no header)'}{f' -> {own}' * bool(own)}: {shown}")
    return lines[:_COLUMNS_SHOWN] + ["  and more"] * (len(lines) > _COLUMNS_SHOWN)


def _likeliest_table(sheet: HoldingsSheet, source: Source) -> HoldingsTable | None:
    """Take the first line of text that is about as wide as most rows with numbers, and the rows below it."""
    rows = sheet.rows[:_ROWS_LOOKED_AT]
    if sheet.tree is not None:
        names = Counter(element.tag for element in sheet.tree.iter() if len(element) or element.attrib)
        header, records = sheet.records(max(names, key=lambda name: (names[name], bool(name)), default=""))
        rows = [Row(0, header), *records[:_ROWS_LOOKED_AT]]
    has_number = [any(map(is_number, row.cells[:60])) for row in rows]
    widths = Counter(sum(map(bool, row.cells)) for row, has in zip(rows, has_number, strict=True) if has)
    width = max(widths, key=lambda each: widths[each] * each, default=0)
    for at, row in enumerate(rows):
        if not has_number[at] and sum(map(bool, row.cells)) >= max(0.6 * width, 2) and any(has_number[at:]):
            below = [each for each, has in zip(rows[at:], has_number[at:], strict=True) if has]
            table = HoldingsTable(
                sheet.grid, source, GENERAL, GENERAL.tables[0], "", row.cells[:60], below, [""] * len(below)
            )
            find_roles(table)
            return table
    return None


def _columns_of(table: HoldingsTable) -> tuple[list[int], list[int], list[int]]:
    """Return the columns of dates, of numbers and of other text."""
    dates, numbers, texts = list[int](), list[int](), list[int]()
    for at in range(len(table.header)):
        if cells := table.filled(at)[:30]:
            is_dated, is_counted = (2 * sum(map(test, cells)) > len(cells) for test in (is_spelled_date, is_number))
            (dates if is_dated else numbers if is_counted else texts).append(at)
    return dates, numbers, texts


def _is_of_prices(table: HoldingsTable) -> bool:
    """Prices have a row for each day, and nothing that names a holding or counts it."""
    dates, numbers, texts = _columns_of(table)
    days = table.filled(dates[0]) if dates else []
    is_named = any(len(set(table.filled(at))) > 1 for at in texts) or table.columns.keys() & {
        "symbol",
        "name",
        "quantity",
    }
    return bool(numbers) and len(set(days)) == len(days) > 1 and (not is_named or "high" in table.columns)


def _probable_roles(table: HoldingsTable) -> dict[str, int]:
    _, numbers, texts = _columns_of(table)

    def share(at: int, test: Callable[[str], object]) -> float:
        cells = table.filled(at)[:30]
        return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)

    def likeness(at: int) -> tuple[bool, bool, int]:
        is_code = share(at, is_isin) > 0.5 or share(at, _TICKER.fullmatch) > 0.5
        return at != table.columns.get("currency") and 2 * len(set(table.filled(at))) > len(table.rows), is_code, -at

    def count(at: int) -> tuple[bool, float, int]:
        is_whole = share(at, re.compile(r"-?\d+([ ,.']\d{3})*([.,]0+)?").fullmatch)
        return at in candidates("quantity", table.header), is_whole, -at

    roles = {"symbol": table.columns.get("symbol", max(texts, key=likeness, default=None))}
    # Codes with a leading zero are no amounts, and neither are a day's open and high.
    numbers = [at for at in numbers if not share(at, re.compile(r"0\d+").fullmatch) and at != roles["symbol"]]
    triples = list(permutations(numbers[:12], 3)) if "high" not in table.columns else []
    best = max(triples, key=lambda triple: (rows_borne_out(table, *triple), count(triple[0]), -triple[1]), default=None)
    if best and 2 * rows_borne_out(table, *best) > min(len(table.rows), 30):
        roles |= dict(zip(("quantity", "price", "value"), best, strict=True))
    else:
        taken = {at for role, at in table.columns.items() if role not in ("quantity", "amount")}
        roles["quantity"] = max((at for at in numbers if at not in taken), key=count, default=None)
    return {role: at for role, at in roles.items() if at is not None}
