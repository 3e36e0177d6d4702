"""Reading a file of a fund's net assets by day."""

from pathlib import Path

import polars as pl

from ..schemas.errors import InputError
from ..schemas.settings.sources import Source
from .holdings.cells import SheetRows, sheets_of
from .holdings.tables import HoldingsTable
from .tables.frames import explained
from .tables.numbers import is_number
from .tables.sources.source_files import source_files_of
from .tables.sources.unpacking import unpack
from .tables.spellings import is_spelled_date
from .tables.words import Words, words_of

# The better words first. A NAV may be that of one share.
_HEADERS = (Words("assets tna aum fondsvermogen actif patrimonio"), Words("nav value total equity amount"))
_PER_SHARE = Words("per share shares unit units price anteil part change %")


def read_net_assets(source: Source, folder: Path) -> pl.DataFrame:
    """Return date and value, oldest first."""
    found = dict[object, float]()
    for source_file in source_files_of(source, folder):
        file = source_file.load()
        with source_file.discreet(file), explained(file.place):
            for plain in unpack(file):
                table = _table(sheets_of(plain, source)[0], source)
                for row, (day, value) in enumerate(zip(table.dates(), table.numbers("value"), strict=True)):
                    if day and value is not None and found.setdefault(day, value) != value:
                        raise InputError(f"{table.where(row)} gives other net assets for {day}. Keep one row a day.")
    return pl.DataFrame(list(found.items()), {"date": pl.Date, "value": pl.Float64}, orient="row").sort("date")


def _table(sheet: SheetRows, source: Source) -> HoldingsTable:
    def dated(cells: list[str]) -> int | None:
        return next((column for column, cell in enumerate(cells) if is_spelled_date(cell, source.date_format)), None)

    rows = [row for row in sheet.rows if dated(row.cells) is not None and any(map(is_number, row.cells))]
    header, numbers, day = list[str](), list[int](), None
    if rows:
        header = next((row.cells for row in reversed(sheet.rows[: sheet.rows.index(rows[0])]) if any(row.cells)), [])
        day = dated(rows[0].cells)
        numbers = [column for column, cell in enumerate(rows[0].cells) if column != day and is_number(cell)]
    words = {column: words_of(" ".join(header[column : column + 1])) for column in numbers}
    whole = [column for column in numbers if not _PER_SHARE.among(words[column])]
    named = [[column for column in whole if known.among(words[column])] for known in _HEADERS]
    chosen = next(filter(None, named), whole)
    if len(chosen) != 1:
        raise InputError(f"{sheet.place} must have the whole book's net assets by day. Head them `date`, `net assets`.")
    labels = [{day: "date", chosen[0]: "value"}.get(column, "-") for column in range(len(rows[0].cells))]
    return HoldingsTable(sheet, source, "", labels, rows)
