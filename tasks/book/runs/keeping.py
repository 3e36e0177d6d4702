"""Keeping the holdings as they were on each day, whatever becomes of the files."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from ....schemas.settings.books import BookSettings
from ....schemas.tables.books import Holdings
from ..holdings.reading import read_holdings_files
from ..ledger import HOLDING_COLUMNS

_CONTENT = [name for name in HOLDING_COLUMNS if name != "date"]


@dataclass(frozen=True)
class HoldingsFiles:
    """What a book's files hold now, in the columns of `holdings`. `date` is null if they have none."""

    rows: pl.DataFrame
    notes: list[str]
    is_ledger: bool

    @property
    def dated(self) -> bool:
        return not self.rows["date"].has_nulls()


@dataclass(frozen=True)
class KeptHoldings:
    """All the holdings, and the days on which they differ from those stored."""

    rows: pl.DataFrame
    changed: list[date] = field(default_factory=list)


def read_files(name: str, settings: BookSettings, folder: Path) -> HoldingsFiles:
    rows, notes, is_ledger = read_holdings_files(settings.source, folder, settings.form, settings.accept)
    source = short_digest(settings.holdings.encode())
    rows = rows.with_columns(series=pl.lit(name), dated=pl.col("date").is_not_null(), source=pl.lit(source))
    return HoldingsFiles(pl.concat([Holdings.frame(), rows], how="diagonal"), notes, is_ledger)


def keep(stored: pl.DataFrame, files: HoldingsFiles, today: date) -> KeptHoldings:
    """Join the files with the stored holdings. `today` is the book's last day with prices.

    A ledger tells the whole history. Positions replace their own days and leave the others, so old files may be moved
    away; only a day that still lies ahead goes with its file. A file with no date is of `today`, once it has changed.
    """
    day, new = pl.col("date"), files.rows
    if not files.dated:
        past = stored.filter(day <= today)
        latest = past.filter(day == day.max(), ~pl.col("dated"))
        if past.height == stored.height and _content(latest) == _content(new):
            return KeptHoldings(stored)
        new, left = new.with_columns(date=pl.lit(today)), stored.filter(day < today)
    elif files.is_ledger:
        left = stored.clear()
    else:
        is_replaced = (pl.col("source") != new["source"][0]) | ~pl.col("dated") | (day > today)
        left = stored.remove(day.is_in(new["date"].implode()) | (is_replaced & (day >= new["date"].min())))
    rows = pl.concat([left, new]).sort("date", maintain_order=True)
    before, after = day_digests(stored), day_digests(rows)
    return KeptHoldings(rows, sorted(each for each in before | after if before.get(each) != after.get(each)))


def day_digests(holdings: pl.DataFrame) -> dict[date, str]:
    """Return a digest of each day's holdings, whatever the order of their rows."""
    ordered = holdings.select("date", *_CONTENT, "dated").sort(pl.all())
    days = ordered.partition_by("date", as_dict=True, include_key=False)
    return {day: short_digest(rows.write_csv().encode()) for (day,), rows in days.items()}


def short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _content(holdings: pl.DataFrame) -> str:
    return holdings.select(_CONTENT).sort(pl.all()).write_csv()
