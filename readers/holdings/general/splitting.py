"""Finding the one table of holdings in a sheet, and what the text around it says."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element

from ....schemas.currencies import CURRENCIES, currency_in
from ....schemas.errors import InputError
from ....schemas.settings.sources import Source
from ...tables.grid import Row
from ...tables.numbers import is_number
from ...tables.spellings import is_spelled_date
from ...tables.vocabulary import Words, words_of
from ..columns import DERIVED, HEADERS, is_header, lists_holdings
from ..declared import HoldingsSheet, Statement, line_of, with_columns
from ..entries import entries_of
from ..kinds import CASH_WORDS, class_of, is_total
from ..reconciling import Reconciliation, adds_up
from ..tables import GENERAL, HoldingsTable, columns_headed
from .roles import find_roles

_ONE_TABLE = "Keep one table, name its sheet (--sheet), or declare the file's layout"
_ACCOUNT = Words("account accounts acct konto depot compte cuenta conto rekening ira isa")
_NOT_MONEY = Words(f"{DERIVED} power available flow withdrawal dividend dividends interest number count shares")
_PLAIN = Words("total cash balance value market portfolio account net assets asset amount worth of in wert gesamt")
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "ARS", "CLP", "COP")
_OTHER_DOLLARS = re.compile(
    rf"\b({'|'.join(_DOLLARS[1:8])}|ASX|TSXV?|NZX|SGX|HKEX|XASX|XTSE|XHKG|TFSA|RRSP|SMSF|AE[SD]T|(CA|AU|NZ|SG|HK)\d\w{{9}})\b"
    r"|\w\.(AX|TO|V|NZ|HK|SI|MX|TW)\b|\b(C|CA|A|AU|NZ|HK|S)\$"
    r"|\b(Sydney|Melbourne|Toronto|Auckland|Singapore|Hong Kong|Australia|Canada|New Zealand)\b"
)


def general_statement(sheet: HoldingsSheet, source: Source, columns: Mapping[str, str]) -> Statement:
    """Return a sheet's tables with their roles, whatever they hold, and its other lines."""
    found = Statement(sheet, text=[sheet.title])
    if sheet.tree is None:
        lines = list(_split(found, source, columns))
    else:
        lines = _flat_records(found, sheet.tree, source, columns)
    found.lines = lines
    found.text += map(line_of, lines)
    found.tables = [table for table in found.tables if table.rows]
    dollar = _dollar(found)
    for table in found.tables:
        table.dollar = dollar
        find_roles(table)
    return found


def _table(
    found: Statement, source: Source, columns: Mapping[str, str], title: str, header: list[str]
) -> HoldingsTable:
    declared = with_columns(
        GENERAL.tables[0], columns if _has_all(header, columns) or not any(columns.values()) else {}
    )
    found.tables.append(HoldingsTable(found.sheet.grid, source, GENERAL, declared, title, header))
    return found.tables[-1]


def _has_all(header: Sequence[str], columns: Mapping[str, str]) -> bool:
    return any(columns.values()) and all(columns_headed(label, header) for label in columns.values() if label)


def _split(found: Statement, source: Source, columns: Mapping[str, str]) -> Iterator[Row]:
    current, heading, header_row, other_header = None, "", None, None
    for row in _with_header(found.sheet.rows):
        is_text = not any(cell[:1].isdigit() and is_number(cell) for cell in row.cells)
        if is_text and (_has_all(row.cells, columns) or (is_header(row.cells) and not _is_row(row, current))):
            if current and header_row and not current.rows:
                yield header_row
            current, header_row = _table(found, source, columns, heading, row.cells), row
            other_header = None
        elif current and current.takes(row):
            if other_header:
                where = found.sheet.grid.where(other_header.line)
                raise InputError(f"{where} starts a second table, whose meaning is not known. {_ONE_TABLE}.")
            current.rows.append(row)
            current.headings.append(heading)
        else:
            heading = line_of(row)
            other_header = row if current and current.may_be_other_header(row) else other_header
            yield row


def _is_row(row: Row, table: HoldingsTable | None) -> bool:
    """A row of cash with no amount may have the words of a header, but not the word for a quantity."""
    return bool(table and lists_holdings(table.header) and not table.rows and not lists_holdings(row.cells))


def _with_header(rows: list[Row]) -> list[Row]:
    """Two bare columns, of text and of numbers, are symbols and quantities."""
    pairs = []
    for row in rows:
        cells = [cell for cell in row.cells if cell]
        if len(cells) != 2 or is_number(cells[0]) or is_spelled_date(cells[0]) or not is_number(cells[1]):
            return rows
        pairs.append(Row(row.line, cells))
    return [Row(0, ["symbol", "quantity"]), *pairs]


def _flat_records(found: Statement, tree: Element, source: Source, columns: Mapping[str, str]) -> list[Row]:
    """Take each list of records as a table. Holdings within other records, or with records in them, are refused."""
    lists: Counter[str] = Counter()
    names: dict[str, None] = {}
    for parent in tree.iter():
        counts = Counter(child.tag for child in parent if len(child) or child.attrib)
        lists.update(counts.keys())
        for child in parent:
            fields = [*child.attrib, *(leaf.tag for leaf in child if not len(leaf))]
            is_cash = {"currency", "amount"} <= HEADERS.roles_in(fields) and not any(map(len, child))
            if counts[child.tag] > 1 or is_cash or (fields and (lists_holdings(fields) or _has_all(fields, columns))):
                names[child.tag] = None
    for name in list(names)[:20]:
        header, rows = found.sheet.records(name)
        own = [label for label in header if not label.startswith("../")]
        if lists[name] > 1 or any("/" in label for label in own):
            raise InputError(
                f"{found.sheet.grid.place} has nested records ({name}), which only a layout can tell how to read. "
                "Export the holdings as one table, or declare the file's layout."
            )
        table = _table(found, source, columns, name, own)
        table.rows = [
            Row(row.line, [cell for label, cell in zip(header, row.cells, strict=True) if label in own]) for row in rows
        ]
        table.headings = [""] * len(rows)
    others = (line.rpartition(": ") for line in found.sheet.fields(frozenset(names)))
    return [Row(0, [path.removeprefix("records/"), text]) for path, _, text in others]


def _dollar(found: Statement) -> str | None:
    """A bare $ is the dollar that the text around the table names; else American, unless anything speaks against it."""
    if "$" not in found.sheet.text:
        return None
    around = " ".join([*found.text, *(label for table in found.tables for label in table.header)])
    named = set(_DOLLARS).intersection(re.findall(r"\b[A-Z]{3}\b", around))
    if len(named) == 1:
        return named.pop()
    return None if named or _OTHER_DOLLARS.search(found.sheet.text) else "USD"


def is_of_holdings(table: HoldingsTable) -> bool:
    return "quantity" in table.columns and not table.columns.keys().isdisjoint(
        ("symbol", "name", "isin", "ticker", "cusip")
    )


def tables_to_read(statement: Statement, held: list[HoldingsTable], found: Reconciliation) -> list[HoldingsTable]:
    """Return the tables of positions that are parts of one, and any plain table of cash. Others are refused."""
    _refuse_rows_outside(statement, found)
    tables = [table for at, table in enumerate(held) if not _is_copy(table, held[:at], found)]
    if len(tables) > 1 and not _are_parts(tables):
        fault = f"{tables[1].where(0)} starts a second table of holdings, which may repeat the first or add to it."
        found.failed([fault], _ONE_TABLE, "add the tables up")
    has_cash = (
        any(entry.kind == "cash" for table in tables for entry in entries_of(table)) if _others(statement) else False
    )
    for table in _others(statement):
        if _is_of_cash(table) and not has_cash:
            table.declared = table.declared.model_copy(update={"holds": "cash"})
            table.columns["value"] = next(
                table.columns[role] for role in ("balance", "amount", "value") if role in table.columns
            )
            tables.append(table)
            has_cash = True
        elif len(table.rows) == 1 and table.columns.keys().isdisjoint(("symbol", "isin", "name", "quantity")):
            pairs = zip(table.header, table.rows[0].cells, strict=False)
            statement.lines += (lines := [Row(table.rows[0].line, list(pair)) for pair in pairs])
            statement.text += map(line_of, lines)
        else:
            found.failed(
                [f"{table.where(0)} starts a second table, whose meaning is not known."], _ONE_TABLE, "leave it out"
            )
    statement.facts = _facts(statement, tables, found)
    return tables


def _others(statement: Statement) -> list[HoldingsTable]:
    return [table for table in statement.tables if not is_of_holdings(table)]


def _is_copy(table: HoldingsTable, earlier: Sequence[HoldingsTable], found: Reconciliation) -> bool:
    cells = [row.cells for row in table.rows]
    is_copy = len(cells) > 1 and any(
        cells == [row.cells for row in each.rows]
        and not (_ACCOUNT.among(words_of(table.title)) and table.title != each.title)
        for each in earlier
    )
    if is_copy:
        found.notes.append(f"{table.where(0)}: this table repeats an earlier one, and was not added.")
    return is_copy


def _are_parts(tables: Sequence[HoldingsTable]) -> bool:
    """Tables are parts of one if a total is their sum, or if they are pages, asset classes or accounts."""
    parts = [entries_of(table) for table in tables]
    entries = [entry for part in parts for entry in part]
    values = [entry.stated.value or 0.0 for entry in entries if entry.kind != "total"]
    if entries[-1].kind == "total" and entries[-1].stated.value and adds_up(values, entries[-1].stated.value):
        return True
    titles = [table.title for table in tables]
    if len(set(titles)) == len(titles) and all(_ACCOUNT.among(words_of(title)) for title in titles):
        return not any(map(is_total, titles)) and {"all", "summary", "combined"}.isdisjoint(words_of(" ".join(titles)))
    keys = [{(entry.day, entry.account, entry.symbol) for entry in part if entry.kind != "total"} for part in parts]
    is_paged = all(
        a.header == b.header and (a.title == b.title or "page" in words_of(b.title)) for a, b in pairwise(tables)
    )
    is_classed = all(len(title.split()) <= 3 and class_of(title) for title in titles)
    return (is_paged or is_classed) and sum(map(len, keys)) == len(set().union(*keys))


def is_of_balances(table: HoldingsTable) -> bool:
    return "currency" in table.columns and not table.columns.keys().isdisjoint(("balance", "amount", "value"))


def _is_of_cash(table: HoldingsTable) -> bool:
    codes = table.texts("currency")
    is_named = "balance" in table.columns or CASH_WORDS.among(
        words_of(f"{table.title} {table.grid.place.rpartition(', ')[2]}")
    )
    amounts = table.columns.keys() & {"balance", "amount", "value"}
    return is_named and len(amounts) == 1 and len(set(codes)) == len(codes) and set(codes) <= CURRENCIES


def _refuse_rows_outside(statement: Statement, found: Reconciliation) -> None:
    """Lines with several numbers each are a table too, though its header has no known word."""
    rows = [row for row in statement.lines if len(row.cells) > 2 and sum(map(is_number, row.cells[:40])) > 1]
    for first, second in pairwise(rows):
        if second.line == first.line + 1:
            where = statement.sheet.grid.where(first.line)
            found.failed([f"{where} starts a second table, whose meaning is not known."], _ONE_TABLE, "leave it out")
            return


def _facts(statement: Statement, tables: Sequence[HoldingsTable], found: Reconciliation) -> list[dict[str, str]]:
    """Return the cash and the total that lines outside the tables state."""
    cash, totals = [], []
    named = (row.cells[-1] for row in statement.lines if HEADERS.role(row.cells[0]) == "currency")
    own = next((code for code in named if code in CURRENCIES), "")
    for row in statement.lines:
        cells = [cell for cell in row.cells if cell]
        cells = [part.strip() for part in cells[0].rsplit(":", 1)] if len(cells) == 1 else cells
        numbers = [cell for cell in cells[1:] if is_number(cell) and not is_spelled_date(cell)]
        words = [word for word in words_of(cells[0]) if word.upper() not in CURRENCIES] if numbers else []
        if not words or len(words) > 6 or _NOT_MONEY.among(words) or "%" in numbers[0]:
            continue
        is_plain = len(numbers) == 1 and all(
            _PLAIN.has(word) or CASH_WORDS.has(word) or is_total(word) for word in words
        )
        if CASH_WORDS.among(words):
            currency = currency_in(" ".join(cells), tables[0].dollar) or own
            cash.append((row, is_plain, {"cash": numbers[0], "currency": currency}))
        elif is_plain and (
            is_total(cells[0]) or (HEADERS.role(cells[0]) == "value" and {"account", "portfolio"} & set(words))
        ):
            totals.append({"total": numbers[0]})
    if cash and any(
        table.declared.holds == "cash" or any(e.kind == "cash" for e in entries_of(table)) for table in tables
    ):
        cash = []
    if len({fact["currency"] for *_, fact in cash}) < len(cash) or not all(is_plain for _, is_plain, _ in cash):
        faults = [f"{statement.sheet.grid.where(row.line)} may state cash: {line_of(row)[:80]}." for row, *_ in cash]
        found.failed(faults, "Put the cash in the table, as a row with its currency's code", "leave it out")
        cash = []
    return [*(fact for *_, fact in cash), *totals]
