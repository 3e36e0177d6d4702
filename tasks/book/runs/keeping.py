"""Keeping the holdings as they were on each day, whatever becomes of the files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from ....readers.holdings.layouts.schema import known_layouts
from ....readers.holdings.reading import HoldingsOptions, HoldingsRead, read_holdings_files
from ....readers.net_assets import read_net_assets
from ....readers.tables.sources.source_files import SourceFile, source_files_of
from ....schemas.books import IDENTITY_COLUMNS, TERM_COLUMNS
from ....schemas.digests import short_digest
from ....schemas.settings.books import BookSettings
from ....schemas.tables.books import Holdings
from ....schemas.version import VERSION
from ..held_rows import HOLDING_COLUMNS

_READING = {"holdings", "columns", "layout", "form", "date_format", "decimal", "encoding", "sheet", "accept"}
_CONTENT = [name for name in (*HOLDING_COLUMNS, *IDENTITY_COLUMNS) if name != "date"]
_DETAILS = (
    "multiplier",
    "kind_assumed",
    "total",
    "total_currency",
    "cash_unknown",
    "notional",
    *TERM_COLUMNS,
    *IDENTITY_COLUMNS,
)


@dataclass(frozen=True)
class HoldingsFiles:
    """What a book's files hold now, in the columns of `holdings`. `date` is null if they have none.

    `days` has the days of each of several files of positions, under its digest. `net_assets` are those of the
    settings: a number, or their file's date and value.
    """

    rows: pl.DataFrame
    notes: list[str]
    is_ledger: bool
    days: dict[str, list[str]]
    net_assets: float | pl.DataFrame | None = None

    @property
    def dated(self) -> bool:
        return not self.rows["date"].has_nulls()


class KnownFiles(NamedTuple):
    """The `days` of the files that the last run read, and the stored holdings."""

    days: dict[str, list[str]]
    rows: pl.DataFrame


@dataclass(frozen=True)
class KeptHoldings:
    """All the holdings, and the days on which they differ from those stored."""

    rows: pl.DataFrame
    changed: list[date] = field(default_factory=list)


def read_files(name: str, settings: BookSettings, folder: Path, known: KnownFiles | None = None) -> HoldingsFiles:
    """Of many files of positions, read only those of days that have changed: an evening then costs one file."""
    source_files, digests = source_files_of(settings.source, folder), dict[str, str]()
    options = holdings_options(settings, folder)
    if len(source_files) > 1:
        # Another version may read the same file better.
        layouts = short_digest(repr(options.layouts))
        how = f"{VERSION} {settings.model_dump_json(include=_READING)} {layouts}".encode()
        digests = {
            each.place: short_digest(how + Path(each.place).name.encode() + each.load().data) for each in source_files
        }
    read = partial(_read, name, settings, options, digests)
    files = _read_changed(read, source_files, digests, known) if digests and known and known.days else None
    files = files or read(source_files)
    if source := settings.net_assets_source:
        return replace(files, net_assets=read_net_assets(source, folder))
    return replace(files, net_assets=None if isinstance(settings.net_assets, str) else settings.net_assets)


def holdings_options(settings: BookSettings, folder: Path) -> HoldingsOptions:
    return HoldingsOptions(settings.form, settings.accept, settings.columns, settings.layout, known_layouts(folder))


def account_of(settings: BookSettings, folder: Path) -> HoldingsRead:
    """Read a book's files afresh, to tell how they were read."""
    source_files = source_files_of(settings.source, folder)
    return read_holdings_files(source_files, settings.source, holdings_options(settings, folder))


def _read(
    name: str,
    settings: BookSettings,
    options: HoldingsOptions,
    digests: dict[str, str],
    source_files: Sequence[SourceFile],
) -> HoldingsFiles:
    rows, notes, is_ledger, days, _ = read_holdings_files(source_files, settings.source, options)
    source = short_digest(settings.holdings.encode())
    rows = rows.with_columns(series=pl.lit(name), dated=pl.col("date").is_not_null(), source=pl.lit(source))
    record = {digests[place]: own for place, own in days.items()} if digests and not is_ledger else {}
    return HoldingsFiles(pl.concat([Holdings.frame(), rows], how="diagonal"), notes, is_ledger, record)


def _read_changed(
    read: Callable[[Sequence[SourceFile]], HoldingsFiles],
    source_files: Sequence[SourceFile],
    digests: dict[str, str],
    known: KnownFiles,
) -> HoldingsFiles | None:
    """Take the other days from the store. Return None where only all the files together can tell."""
    days = {digest: known.days[digest] for digest in digests.values() if digest in known.days}
    changed = {day for digest in known.days.keys() - days.keys() for day in known.days[digest]}
    files = HoldingsFiles(Holdings.frame(), [], False, {})
    # A day may have a file for each account, and a file several days.
    while True:
        due = [
            each for each in source_files if (own := days.get(digests[each.place])) is None or changed.intersection(own)
        ]
        if {digests[each.place] for each in due} == files.days.keys():
            break
        files = read(due)
        # A file that names no currency takes that of the others.
        lacks_currency = files.rows["currency"].has_nulls() and known.rows["currency"].count()
        if files.is_ledger or not files.dated or lacks_currency:
            return None
        changed.update(*files.days.values())
    others = {date.fromisoformat(day) for own in days.values() for day in own if day not in changed}
    rows = pl.concat([known.rows.filter(pl.col("date").is_in(list(others))), files.rows])
    return HoldingsFiles(rows, files.notes, False, days | files.days)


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
    return {day: short_digest(_without_unused(rows).write_csv().encode()) for (day,), rows in days.items()}


def format_2_day_digests(holdings: pl.DataFrame) -> dict[date, str]:
    """Return the digests of the columns that format 2 had. Reading more of a file is no correction of it."""
    return day_digests(holdings.with_columns(pl.lit(None, holdings.schema[name]).alias(name) for name in _DETAILS))


def _without_unused(rows: pl.DataFrame) -> pl.DataFrame:
    """Stored digests of holdings that have none of these details must stay valid."""
    return rows.drop(name for name in _DETAILS if not rows[name].count())


def _content(holdings: pl.DataFrame) -> str:
    return holdings.select(_CONTENT).sort(pl.all()).write_csv()
