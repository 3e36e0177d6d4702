"""Any dated file as a frame: the way in for tables that are not prices, such as someone else's VaR."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from .sources.locating import read_local
from .sources.source_files import source_of
from .sources.unpacking import unpack
from .table import tables_of


def read_columns(
    path: str | Path,
    date_format: str | None = None,
    *,
    keep_text: bool = False,
    accounting: bool = False,
    **options: object,
) -> pl.DataFrame:
    """Return `date`, and every numeric column under its header, from a file in any format that `ingest` reads.

    Rows are sorted by date and none is dropped, so a date may repeat; a missing value is null. A column with no header
    is called "column 3". With `keep_text` the columns of text come too. With `accounting` a dash is zero, where the
    column is in a format that writes it so. `options` are those of a source.
    """
    source = source_of(path, date_format=date_format, **options)
    with explained(str(path)):
        tables = [table for file in unpack(read_local(Path(path))) for table in tables_of(file, source)]
        if len(tables) > 1:
            raise InputError(f"{path} holds {len(tables)} tables, each with its own dates. Give a file with one.")
        table = tables[0]
        table.settle_days()
        for line in table.undated[:1]:
            raise InputError(f"{table.layout.grid.where(line)} has numbers and no date. Fill it in, or remove the row.")
        wanted = [column for column in table.columns if table.filled[column]] if keep_text else table.numeric
        table.load(wanted)
        columns = {"date": table.dates.days}
        for column in wanted:
            label = table.label(column)
            name = f"{label} (column {column + 1})" if label in columns else label
            if accounting and column in table.numeric:
                table.dashes_to_zero(column)
            columns[name] = table.numbers(column) if column in table.numeric else table.text(column)
    return pl.DataFrame(columns).sort("date", maintain_order=True)


@contextmanager
def explained(place: str) -> Iterator[None]:
    """Large files are read lazily, so their damage can show at any step."""
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.PanicException) as error:
        reason = str(error).strip().splitlines()[0][:200]
        raise InputError(f"{place} cannot be read as a table ({reason}). Check its quotes, or save it again.") from None
