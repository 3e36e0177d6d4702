"""From files to the table of holdings."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import polars as pl

from ...schemas.currencies import major_unit
from ...schemas.errors import InputError
from ...schemas.settings.sources import Source
from ..tables.decoding import encoding_note
from ..tables.formats import grids_of, read_each
from ..tables.grid import Grid
from ..tables.numbers import is_number
from ..tables.sources.source_files import SourceFile
from ..tables.sources.unpacking import File
from ..tables.spellings import is_spelled_date
from .columns import HEADERS, mentions_quantity
from .dating import day_in
from .entries import HoldingRow
from .ledger import Trade, books_of, is_ledger, knows_cash, trades_of
from .positions import cash_of, positions_of
from .tables import HoldingsTable, sections_of

Form = Literal["positions", "trades"]
_TYPES = {"date": pl.Date, "symbol": pl.String, "quantity": pl.Float64, "currency": pl.String, "kind": pl.String}
_EXTRAS = {"price": pl.Float64, "value": pl.Float64, "name": pl.String, "tag": pl.String}
_DETAILS = {"multiplier": pl.Float64, "kind_assumed": pl.Boolean, "total": pl.Float64, "total_currency": pl.String}
_NO_CURRENCY = "CASH"
# A table of one symbol, a price and a quantity over this many days is a price history with its volume.
_HISTORY_ROWS = 20
_BYTES_LOOKED_AT = 200_000


@dataclass
class _Read:
    place: str
    positions: list[HoldingRow] = field(default_factory=list)
    trades: list[Trade] = field(default_factory=list)


class HoldingsRead(NamedTuple):
    """`days` has, for the place of each file, the days of its positions."""

    rows: pl.DataFrame
    notes: list[str]
    is_ledger: bool
    days: dict[str, list[str]]


def read_holdings_files(
    source_files: Iterable[SourceFile], source: Source, form: Form | None, accept: bool
) -> HoldingsRead:
    """Return the holdings in a source's files, with notes on what was assumed."""
    notes, reads, days = list[str](), list[_Read](), dict[str, list[str]]()
    read = partial(_read_file, source=source, form=form, accept=accept, notes=notes)
    for source_file in source_files:
        reads += (own := read_each(source_file, source_file.load(), source, read))
        days[source_file.place] = sorted({str(entry.day) for each in own for entry in each.positions if entry.day})
    ledgers, books = [read for read in reads if read.trades], [read for read in reads if not read.trades]
    if ledgers and books:
        raise InputError(f"{ledgers[0].place} holds trades and {books[0].place} positions. Give files of one form.")
    trades = _joined_trades(ledgers)
    rows = _frame(books_of(trades, notes) if ledgers else _joined_books(books, notes))
    if ledgers and not knows_cash(trades):
        rows = rows.with_columns(cash_unknown=True)
    return HoldingsRead(rows, notes, bool(ledgers), days)


def refuse_holdings(file: File, source: Source) -> None:
    """Send a user who gave holdings as prices to the right command."""
    start = file.data[:1500]
    is_text = not start.startswith((b"PK", b"PAR1", b"\xd0\xcf"))
    if is_text and not mentions_quantity(start.replace(b"\0", b"").decode(errors="ignore")):
        return
    if is_text and not start.lstrip().startswith((b"<", b"{", b"[")):
        file = replace(file, data=file.data[:_BYTES_LOOKED_AT])
    if len(file.data) <= _BYTES_LOOKED_AT and _holds_holdings(file, source):
        raise InputError(
            f"{file.place} lists holdings, and not prices. Give it to `tailcast book`, or name it under [books] in "
            "tailcast.toml; in Python, give it to read_holdings. If it does hold prices, name their column: --column."
        )


def _holds_holdings(file: File, source: Source) -> bool:
    try:
        sections = [
            each for sheet in grids_of(file, source, HEADERS).items() for each in sections_of(*sheet, source)[0]
        ]
        return any(_lists_holdings(each) and not (_may_be_prices(each) or _names_nothing(each)) for each in sections)
    except InputError:
        return False


def _lists_holdings(section: HoldingsTable) -> bool:
    if not section.has("quantity") or not section.has("symbol", "name") or section.has("high"):
        return False
    return section.has("value", "amount", "fee", "account", "currency") or not _may_be_prices(section)


def _names_nothing(section: HoldingsTable) -> bool:
    """In a sheet of closes, headers such as "HSBC Holdings" and "Security" stand over prices."""
    names = [name for name in section.texts("symbol" if section.has("symbol") else "name") if name]
    return 2 * sum(bool(re.fullmatch(r"-?\d[\d.,' ]*[.,]\d+", name)) for name in names) >= len(names)


def _may_be_prices(section: HoldingsTable) -> bool:
    days = Counter(zip(section.texts("symbol"), (cell[:10] for cell in section.texts("date")), strict=True))
    longest = max(Counter(symbol for symbol, _ in days).values(), default=0)
    return section.has("price") and longest >= _HISTORY_ROWS and not is_ledger(section, None)


def _read_file(file: File, source: Source, form: Form | None, accept: bool, notes: list[str]) -> _Read:
    read, sheets = _Read(file.place), grids_of(file, source, HEADERS)
    if note := encoding_note(file.data, source.encoding):
        notes.append(f"{file.place}: {note}")
    for title, sheet in sheets.items():
        sections, prose = sections_of(title, sheet, source)
        entries, ledgers = list[HoldingRow](), []
        for section in sections:
            if not _lists_holdings(section):
                entries += (cash := cash_of(section))
                prose += [] if cash or section.has("quantity") else _as_text(section)
            elif is_ledger(section, form):
                ledgers.append(section)
            elif _repeats(found := positions_of(section, notes, accept), entries or read.positions, bool(entries)):
                notes.append(
                    f"{section.where(0)}: this table repeats the quantities of an earlier one, and was not added."
                )
            else:
                entries += found
        if any(entry.kind != "cash" for entry in entries) or not ledgers:
            dated = {entry.day for entry in entries if entry.day}
            if len(dated) > 1 and not all(entry.day for entry in entries):
                raise InputError(
                    f"{next(e for e in entries if not e.day).where} has no date, and other rows do. Fill it in."
                )
            day = max(dated, default=None) or (
                day_in([*prose, file.stem], sheet.place, source.date_format) if entries else None
            )
            read.positions += [replace(entry, day=entry.day or day) for entry in entries]
        else:
            read.trades += [trade for section in ledgers for trade in trades_of(section)]
    if read.positions:
        # A statement's trades are already in its positions.
        read.trades = []
    elif not read.trades:
        raise InputError(_why_none(file, sheets.values()))
    return read


def _as_text(section: HoldingsTable) -> list[str]:
    """A table of facts about the statement may hold its date, in a row or under a header."""
    if len(section.rows) == 1:
        return [f"{label} {cell}" for label, cell in zip(section.header, section.rows[0].cells, strict=False)]
    return [" ".join(row.cells[2:]) for row in section.rows] if sum(map(bool, section.header)) == 2 else []


def _repeats(found: Sequence[HoldingRow], earlier: Sequence[HoldingRow], same_sheet: bool) -> bool:
    def totals(entries: Sequence[HoldingRow]) -> dict[object, float]:
        sums = dict[object, float]()
        for entry in entries:
            key = entry.symbol, entry.account, entry.day
            sums[key] = round(sums.get(key, 0.0) + (entry.quantity or 0.0), 6)
        return sums

    new = totals(found)
    return len(new) > 1 and new.items() <= totals(earlier).items() and (same_sheet or not any(e.day for e in earlier))


def _why_none(file: File, sheets: Iterable[Grid]) -> str:
    rows = [cells for sheet in sheets for cells in sheet.head(60)]
    if 2 * sum(any(map(is_spelled_date, cells)) and any(map(is_number, cells)) for cells in rows) > len(rows):
        return (
            f"{file.place} looks like daily prices, and not like holdings. Give prices to `tailcast run`, "
            "`tailcast ingest` or `tailcast book --prices`; in Python, to read_prices."
        )
    first = next((cells for cells in rows if sum(map(bool, cells)) > 1), [])
    seen = f" Its first row has: {', '.join(cell[:30] for cell in first[:12] if cell)}." if first else ""
    return f"{file.place} has no table of holdings.{seen} Head one column `symbol` and another `quantity`."


def _joined_trades(ledgers: Sequence[_Read]) -> list[Trade]:
    """Equal rows within a file are several fills, but exports that overlap list the same trade twice."""
    seen, trades = Counter[object](), []
    for ledger in ledgers:
        own = Counter[object]()
        for trade in ledger.trades:
            key = trade.entry.day, trade.entry.symbol, trade.entry.quantity, trade.cash, trade.entry.account
            own[key] += 1
            trades += [trade] * (own[key] > seen[key])
        seen |= own
    return trades


def _joined_books(books: Sequence[_Read], notes: list[str]) -> list[HoldingRow]:
    """Files of the same day and account are versions of one book, of which the last by name counts."""
    parts: dict[object, tuple[str, list[HoldingRow]]] = {}
    for book in books:
        if len(books) > 1 and not all(entry.day for entry in book.positions):
            raise InputError(
                f"{book.place} has no date, and is one of several files. Put one in its name, as 2024-02-16."
            )
        own: dict[tuple[object, str], list[HoldingRow]] = {}
        accounts = " ".join(sorted({entry.account for entry in book.positions}))
        for entry in book.positions:
            own.setdefault((entry.day, accounts), []).append(entry)
        for key, entries in own.items():
            if key in parts:
                if not accounts and not _are_versions(entries, parts[key][1]):
                    raise InputError(
                        f"{book.place} and {parts[key][0]} are both of {key[0]}, and differ so much that they may be "
                        "two accounts. If they are, give each a column `account`. If one corrects the other, remove "
                        "the old one."
                    )
                notes.append(f"{book.place} and {parts[key][0]} are both of {key[0]}, so only the former counts.")
            parts[key] = book.place, entries
    return [entry for _, entries in parts.values() for entry in entries]


def _are_versions(one: Sequence[HoldingRow], other: Sequence[HoldingRow]) -> bool:
    """A correction leaves most quantities as they were, while two accounts hardly ever share them."""
    first, second = ({(row.symbol, row.quantity) for row in rows if row.kind != "cash"} for rows in (one, other))
    return 2 * len(first & second) >= max(len(first), len(second), 1)


def _frame(found: Iterable[HoldingRow]) -> pl.DataFrame:
    entries = list(found)
    currencies = {major_unit(entry.currency)[0] for entry in entries if entry.currency}
    # Where only the cash names a currency, or only the securities do, it is the account's.
    shared = currencies.pop() if len(currencies) == 1 else None
    named_by_code = any(entry.kind == "cash" and entry.symbol.upper() == shared for entry in entries)
    # A total is the book's only if its table is the whole book.
    rows, totals = [], Counter(day for day, _ in {(entry.day, entry.total) for entry in entries})
    for entry in entries:
        currency = entry.currency or (None if named_by_code else shared)
        symbol = (currency or _NO_CURRENCY) if entry.kind == "cash" else entry.symbol
        total = entry.total if entry.total and totals[entry.day] == 1 else (None, None)
        own = (entry.price, entry.value, entry.name, entry.tag, entry.multiplier, entry.kind_assumed or None, *total)
        rows.append((entry.day, symbol, entry.quantity, currency, entry.kind, *own))
    table = pl.DataFrame(rows, _TYPES | _EXTRAS | _DETAILS, orient="row")
    sums = (
        pl.when(pl.col(name).count() >= least).then(pl.col(name).sum().round(9)).alias(name)
        for name, least in (("quantity", pl.lit(1)), ("value", pl.col("quantity").count().clip(1)))
    )
    firsts = pl.col("price", "name", "tag", *_DETAILS).drop_nulls().first()
    table = table.group_by("date", "symbol", "currency", "kind", maintain_order=True).agg(*sums, firsts)
    extras = [name for name in _EXTRAS if table.filter(pl.col("kind") != "cash")[name].count()]
    extras += [name for name in _DETAILS if table[name].count()]
    return table.select(*_TYPES, *extras).sort("date", maintain_order=True)
