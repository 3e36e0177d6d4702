"""Reading a file of a fund's net assets by day."""

from functools import partial
from pathlib import Path

import polars as pl

from ..schemas.errors import InputError
from ..schemas.settings.sources import Source
from .tables.formats import read_each
from .tables.sources.source_files import source_files_of
from .tables.sources.unpacking import File
from .tables.table import dated_frame
from .tables.vocabulary import Terms, Vocabulary

# A NAV may be that of one share, so assets come before it.
_HEADERS = Vocabulary({
    "per share": Terms("per share shares unit units price anteil part change %"),
    "assets": Terms("assets tna aum fondsvermogen actif patrimonio"),
    "value": Terms("nav value total equity amount"),
})  # fmt: skip


def read_net_assets(source: Source, folder: Path) -> pl.DataFrame:
    """Return date and value, oldest first."""
    read = partial(_read_file, source=source)
    parts = [part for each in source_files_of(source, folder) for part in read_each(each, each.load(), source, read)]
    rows = pl.concat(parts).drop_nulls().unique(["date", "value"], maintain_order=True)
    for day, _, place in rows.filter(~pl.col("date").is_first_distinct()).head(1).iter_rows():
        raise InputError(f"{place} gives other net assets for {day}. Keep one row a day.")
    return rows.drop("place").sort("date")


def _read_file(file: File, source: Source) -> pl.DataFrame:
    table = dated_frame(file, source)
    roles = {column.name: _HEADERS.role(column.name) for column in table if column.dtype.is_float()}
    named = ([name for name in roles if roles[name] == role] for role in ("assets", "value", None))
    if len(chosen := next(filter(None, named), [])) != 1:
        raise InputError(f"{file.place} must have the whole book's net assets by day. Head them `date`, `net assets`.")
    return table.select("date", value=table[chosen[0]], place=pl.lit(file.place))
