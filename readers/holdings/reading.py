"""From files to the table of holdings."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import polars as pl

from ...schemas.errors import InputError, no_such
from ...schemas.settings.sources import Source
from ...schemas.wording import counted, listing
from ..tables.decoding import encoding_note
from ..tables.formats import grids_of, read_each
from ..tables.sources.source_files import SourceFile
from ..tables.sources.unpacking import File
from ..tables.vocabulary import Terms, Vocabulary, words_of
from .columns import HEADERS, mentions_quantity
from .dating import day_in, day_of
from .declared import HoldingsSheet, Statement, best_layout, declared_statement
from .entries import HoldingRow
from .general.refusals import columns_error, describe_columns, no_table_error
from .general.roles import rival_quantities
from .general.rows import settle_dates
from .general.splitting import general_statement, is_of_balances, is_of_holdings, tables_to_read
from .joining import FileRead, holdings_frame, joined_books, joined_trades, keep_firms_apart
from .layouts.schema import ROLES, HoldingsLayout, known_layouts
from .ledger import is_ledger, trades_of
from .positions import positions_of
from .reconciling import Reconciliation, check_copies, holding_keys
from .records import tree_of
from .replaying import books_of
from .tables import HoldingsTable

# A table of one symbol, a price and a quantity over this many days is a price history with its volume.
_HISTORY_ROWS = 20
_BYTES_LOOKED_AT = 200_000


@dataclass(frozen=True)
class HoldingsOptions:
    """The options of `read_holdings` that are not those of a source. `layouts` are the ones to choose from."""

    form: Literal["positions", "trades"] | None = None
    accept: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    layout: str | None = None
    layouts: Mapping[str, HoldingsLayout] = field(default_factory=known_layouts)

    def __post_init__(self) -> None:
        if self.form not in (None, "positions", "trades"):
            raise InputError(f"The form is {self.form!r}. Give 'positions' or 'trades'.")
        if not isinstance(self.columns, Mapping) or not all(isinstance(each, str) for each in self.columns.values()):
            raise InputError(f'The columns are {self.columns!r}. Give headers by role, such as {{"symbol": "ISIN"}}.')
        for role in self.columns.keys() - set(ROLES):
            raise no_such("role of a column", str(role), ROLES)
        if self.layout not in (None, "general", *self.layouts):
            raise no_such("layout", str(self.layout), ["general", *self.layouts])


class HoldingsRead(NamedTuple):
    """`days` has, for the place of each file, the days of its positions. `account` tells how each file was read."""

    rows: pl.DataFrame
    notes: list[str]
    is_ledger: bool
    days: dict[str, list[str]]
    account: list[str]


def read_holdings_files(source_files: Iterable[SourceFile], source: Source, options: HoldingsOptions) -> HoldingsRead:
    """Return the holdings in a source's files, with notes on what was assumed."""
    found, reads, days = Reconciliation(options.accept), list[FileRead](), dict[str, list[str]]()
    read = partial(_read_file, source=source, options=options, found=found)
    for source_file in source_files:
        reads += (own := read_each(source_file, source_file.load(), source, read))
        days[source_file.place] = sorted({str(entry.day) for each in own for entry in each.positions if entry.day})
    ledgers, books = [read for read in reads if read.trades], [read for read in reads if not read.trades]
    if ledgers and books:
        raise InputError(f"{ledgers[0].place} holds trades and {books[0].place} positions. Give files of one form.")
    if ledgers:
        rows = books_of(joined_trades(ledgers), found)
    else:
        keep_firms_apart(entries := joined_books(books, found.notes))
        rows = holdings_frame(entries)
    return HoldingsRead(rows, found.notes, bool(ledgers), days, found.account)


def _sheets(file: File, source: Source, columns: Mapping[str, str]) -> list[HoldingsSheet]:
    if (tree := tree_of(file, source)) is not None:
        return [HoldingsSheet.of_tree(file.place, tree)]
    given = " ".join(word for label in columns.values() for word in words_of(label))
    headers = Vocabulary({**HEADERS.roles, "given": Terms(given)}) if given else HEADERS
    return [HoldingsSheet(title, grid) for title, grid in grids_of(file, source, headers).items()]


def _read_file(file: File, source: Source, options: HoldingsOptions, found: Reconciliation) -> FileRead:
    read, sheets = FileRead(file.place), _sheets(file, source, options.columns)
    if note := encoding_note(file.data, source.encoding):
        found.notes.append(f"{file.place}: {note}")
    name = options.layout or best_layout(sheets, options.layouts) or "general"
    if layout := options.layouts.get(name):
        found.account.append(f"{file.place} has the layout {name}: {layout.title}.")
        statements = [declared_statement(sheet, layout, source, options.columns) for sheet in sheets]
    else:
        found.account.append(f"{file.place} was read as a plain table.")
        statements = _gathered([general_statement(sheet, source, options.columns) for sheet in sheets], options)
    books, ledgers = [], []
    for statement in statements:
        tables, trades = _declared_tables(statement) if layout else _general_tables(statement, options, found)
        ledgers += trades
        if tables:
            books.append(_positions(statement, tables, file, source, options, found))
    days = [day for book in books for day in {entry.day for entry in book}]
    if layout and len(books) > 1:
        check_copies(list(map(holding_keys, books)), found)
    elif len(books) > 1 and (None in days or len(set(days)) < len(days)):
        fault = f"{file.place} has holdings on several sheets, which may repeat each other or add up."
        found.failed([fault], "Name one sheet (--sheet)", "add them up")
    read.positions = [entry for book in books for entry in book]
    if not read.positions:
        rows = [[(each.where(at), tuple(row.cells)) for at, row in enumerate(each.rows)] for each in ledgers]
        check_copies(rows, found)
    for table in ledgers:
        if read.positions:
            found.passed(f"{table.where(0)}: these trades are already in the positions, and were not added.")
        else:
            _describe(table, found)
            read.trades += trades_of(table, found)
    if not read.positions and not read.trades:
        if layout and not any(statement.tables for statement in statements):
            raise InputError(f"{file.place} has no holdings in the layout {name}. Check the file, or its `layout`.")
        plain = (table for sheet in sheets for table in general_statement(sheet, source, options.columns).tables)
        for table in (each for each in plain if is_of_holdings(each) and _may_be_prices(each) and not each.has("high")):
            raise InputError(
                f"{file.place} may be daily prices with their volume under {table.label('quantity')!r}. If those are "
                'quantities held, give form = "positions" (--form positions), or "trades" if they were traded.'
            )
        raise no_table_error(file.place, sheets, source, options.columns)
    return read


def _gathered(statements: list[Statement], options: HoldingsOptions) -> list[Statement]:
    """A sheet of cash belongs to the workbook's holdings. Other sheets without holdings are of something else."""
    held = [each for each in statements if any(_lists_holdings(table, options) for table in each.tables)]
    for other in (each for each in statements if held and not any(each is own for own in held)):
        held[0].tables += [table for table in other.tables if is_of_balances(table)]
    return held


def _declared_tables(statement: Statement) -> tuple[list[HoldingsTable], list[HoldingsTable]]:
    """Return the tables of positions and of cash, and those of trades."""
    held, cash, trades = (
        [table for table in statement.tables if table.declared.holds == holds]
        for holds in ("positions", "cash", "trades")
    )
    return held + cash if held or not trades else [], trades


def _general_tables(
    statement: Statement, options: HoldingsOptions, found: Reconciliation
) -> tuple[list[HoldingsTable], list[HoldingsTable]]:
    tables = [table for table in statement.tables if _lists_holdings(table, options)]
    for table in tables:
        if rivals := rival_quantities(table):
            labels = listing(map(repr, [table.label("quantity"), *rivals]))
            raise columns_error(table, f"In {table.grid.place}, each of {labels} may be the quantity.")
    trades = [table for table in tables if is_ledger(table, options.form)]
    held = [table for table in tables if not any(table is each for each in trades)]
    if not held and len(trades) > 1 and any(table.header != trades[0].header for table in trades):
        fault = f"{trades[1].where(0)} starts a second table of trades, which may repeat the first or add to it."
        found.failed([fault], "Keep one table, or declare the file's layout", "add the tables up")
    return tables_to_read(statement, held, found) if held else [], trades


def _positions(
    statement: Statement,
    tables: Sequence[HoldingsTable],
    file: File,
    source: Source,
    options: HoldingsOptions,
    found: Reconciliation,
) -> list[HoldingRow]:
    for table in tables:
        _describe(table, found)
    entries, place, layout = positions_of(statement, tables, found), statement.sheet.grid.place, tables[0].layout
    if tables[0].is_general:
        settle_dates(entries, place, options.form)
    dated = {entry.day for entry in entries if entry.day}
    for entry in (entry for entry in entries if len(dated) > 1 and not entry.day):
        raise InputError(f"{entry.where} has no date, and other rows do. Fill it in.")
    day = max(dated, default=None)
    if not day and (spelled := statement.fact("date")):
        day = day_of(spelled, "", place, source.date_format or layout.date_format)
    if not day and entries:
        day = day_in([*(statement.text if tables[0].is_general else ()), file.stem], place, source.date_format)
    for entry in entries:
        entry.day = entry.day or day
    kinds = Counter(entry.kind for entry in entries)
    found.passed(f"Read as held: {listing((f'{count:,} {kind}' for kind, count in kinds.items()), 10)}.")
    return entries


def _describe(table: HoldingsTable, found: Reconciliation) -> None:
    found.passed(f"A table of {counted(len(table.rows), 'row')} starts at {table.where(0)}:")
    for line in describe_columns(table, table.columns):
        found.passed(line)


def _lists_holdings(table: HoldingsTable, options: HoldingsOptions) -> bool:
    """A history of prices may have a ticker and a quantity too, which is then the volume."""
    if not is_of_holdings(table) or (any(options.columns.values()) and not table.declared.columns):
        return False
    if options.form or table.declared.columns:
        return True
    if table.has("high") and len(set(table.texts("date"))) > len(set(table.texts("symbol"))):
        return False
    if table.has("value", "amount", "fee", "account", "currency") or not _may_be_prices(table):
        return True
    # No volume is negative, or the same on most days.
    cells = [pair for pair in zip(table.texts("symbol"), table.texts("quantity"), strict=True) if pair[1].strip("0.,")]
    return 2 * len(set(cells)) < len(cells) or any(re.match(r"-\d", quantity) for _, quantity in cells)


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
        statements = [general_statement(sheet, source, {}) for sheet in _sheets(file, source, {})]
        tables = (table for each in statements for table in each.tables if is_of_holdings(table))
        return any(not (table.has("high") or _may_be_prices(table) or _names_nothing(table)) for table in tables)
    except InputError:
        return False


def _names_nothing(table: HoldingsTable) -> bool:
    """In a sheet of closes, headers such as "HSBC Holdings" and "Security" stand over prices."""
    names = [name for name in table.texts("symbol" if table.has("symbol") else "name") if name]
    return 2 * sum(bool(re.fullmatch(r"-?\d[\d.,' ]*[.,]\d+", name)) for name in names) >= len(names)


def _may_be_prices(table: HoldingsTable) -> bool:
    days = Counter(zip(table.texts("symbol"), (cell[:10] for cell in table.texts("date")), strict=True))
    longest = max(Counter(symbol for symbol, _ in days).values(), default=0)
    return table.has("price") and longest >= _HISTORY_ROWS and not is_ledger(table, None)
