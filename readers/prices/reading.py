"""Reading a file's prices or returns, and saying how it was read."""

import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from ...models.arrays import Days, Floats
from ...schemas.arguments import RANGE
from ...schemas.errors import InputError, warn
from ...schemas.settings.sources import Source
from ...schemas.wording import listing
from ..holdings.reading import refuse_holdings
from ..tables.decoding import encoding_note
from ..tables.formats import read_each
from ..tables.sources.source_files import SourceFile, source_files_of
from ..tables.sources.unpacking import File
from ..tables.table import TextTable, tables_of
from .account import account_of, table_warnings
from .checks.adjusted import without_broken
from .checks.anomalies import check_series
from .checks.completeness import missing_pages, without_cut_row
from .checks.deletions import deleted_days
from .checks.ranges import BAD_RANGE, checked_ranges
from .checks.tidying import tidy, without_negatives, without_stray_future
from .columns.bars import BarColumns
from .columns.choosing import bars_of, block_name, choose_columns, returns_for_prices
from .columns.headers import ChosenColumn, ask, no_such_column
from .columns.keys import key_column
from .columns.reshaping import reshaped
from .columns.shapes import looks_like_prices, looks_like_returns
from .issues import Issue


@dataclass
class Reading:
    rows: pl.DataFrame
    """Sorted series, date and value, which is a close or a log return in percent; then open, high and low.

    Those are prices on the scale of the close. High and low are null together, and the open is null at least then.
    """
    issues: list[Issue] = field(default_factory=list)
    account: list[str] = field(default_factory=list)
    """What was chosen, in lines for the terminal."""

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.spans()]

    def each_series(self) -> Iterator[tuple[str, pl.DataFrame]]:
        return ((name, self.rows[span]) for name, span in self.spans())

    def spans(self) -> Iterator[tuple[str, slice]]:
        """Yield where each series' rows lie."""
        series, start = self.rows["series"], 0
        # Asking polars costs more than most files' one name is worth.
        is_one = series.len() and series[0] == series[-1]
        for length, name in [(series.len(), series[0])] if is_one else series.rle().struct.unnest().iter_rows():
            yield name, slice(start, start := start + length)


def read_source(source: Source, folder: Path, accept: bool = False, ranges: bool = False) -> pl.DataFrame:
    """Return series, date and close; or ret, in percent. Issues become warnings, and a held-back series is left out."""
    readings = [
        read_price_file(source_file, source_file.load(), source, accept)
        for source_file in source_files_of(source, folder)
    ]
    reading = _without_deleted(_together(readings), readings, source, accept)
    issues = reading.issues
    for series, rows in reading.each_series():
        days, values = rows["date"].to_numpy(), rows["value"].to_numpy()
        issues += check_series(series, days, values, np.ones(days.size, bool), source, accept)
    held = [issue for issue in issues if issue.severity == "error"]
    rows = reading.rows.filter(~pl.col("series").is_in([issue.series for issue in held]))
    if rows.is_empty():
        raise InputError(f"{readings[0].account[0]} {held[0]}")
    for issue in issues:
        if issue.severity != "note" or (ranges and issue.kind == BAD_RANGE):
            warn(str(issue))
    return (rows if ranges else rows.drop(RANGE)).rename({"value": "ret" if source.returns else "close"})


def _without_deleted(whole: Reading, files: list[Reading], source: Source, accept: bool) -> Reading:
    """Leave out the days that a later file has deleted, as a store does that takes the files in turn."""
    if len(files) == 1:
        return whole
    known, reach, has_deleted = defaultdict[str, list[tuple[Days, Floats]]](list), dict[str, np.datetime64](), False
    for file in files:
        days, values = file.rows["date"].to_numpy(), file.rows["value"].to_numpy()
        for series, span in file.spans():
            new, parts = days[span], known[series]
            # A file of one day, or of later days, lacks none inside its period.
            if parts and new.size > 1 and new[0] <= reach[series]:
                old, old_values = _latest(parts)
                is_deleted, issues = deleted_days(series, old, old_values, new, source, accept)
                whole.issues += issues
                has_deleted |= bool(is_deleted.any())
                parts[:] = [(old[~is_deleted], old_values[~is_deleted])]
            parts.append((new, values[span]))
            reach[series] = max(reach.get(series, new[-1]), new[-1])
    if has_deleted:
        left = pl.concat(pl.DataFrame({"series": name, "date": _latest(parts)[0]}) for name, parts in known.items())
        whole.rows = whole.rows.join(left, on=["series", "date"], how="semi", maintain_order="left")
    return whole


def _latest(parts: list[tuple[Days, Floats]]) -> tuple[Days, Floats]:
    """Return the days of all parts in order, each with its value in the last part that has it."""
    days, values = (np.concatenate(column[::-1]) for column in zip(*parts, strict=True))
    distinct, firsts = np.unique(days, return_index=True)
    return distinct, values[firsts]


def read_frame(frame: pl.DataFrame, name: str) -> Reading:
    """Read the prices in a frame as those of a file that has this `name`."""
    frame.select(column for column in frame if column.dtype != pl.Object).write_parquet(data := io.BytesIO())
    source = Source(path=name, decimal=".", series_column="series" if "series" in frame.columns else None)
    return _read_file(File("The frame", name, data.getvalue()), source, accept=False)


def read_price_file(source_file: SourceFile, file: File, source: Source, accept: bool = False) -> Reading:
    reading = _together(read_each(source_file, file, source, partial(_read_whole, source=source, accept=accept)))
    if source_file.address:
        names = set(reading.names)
        source_file.check_names(names - {source.name})
        reading.account = [source_file.masked(line, names) for line in reading.account]
        reading.issues = [replace(issue, message=source_file.masked(issue.message, names)) for issue in reading.issues]
    if source_file.unfinished_from:
        _drop_unfinished(reading, source_file.unfinished_from, file.place, source)
    return reading


def _read_whole(file: File, source: Source, accept: bool) -> Reading:
    """Read an unpacked file, and check that it is all there."""
    reading = _read_file(file, source, accept)
    if note := encoding_note(file.data, source.encoding):
        reading.issues.append(Issue(reading.names[0], "guessed_encoding", note[0].lower() + note[1:]))
    reading.issues += missing_pages(file, reading.rows["series"][0])
    if not accept:
        reading.rows, cut = without_cut_row(file, reading.rows)
        reading.issues += cut
    return reading


def _together(parts: list[Reading]) -> Reading:
    if len(parts) == 1:
        return parts[0]
    issues = [issue for part in parts for issue in part.issues]
    account = [line for part in parts for line in part.account]
    names = [name for part in parts for name in part.names]
    if len(set(names)) == len(names) > 0:
        apart = {name: rows for part in parts for name, rows in part.each_series()}
        return Reading(pl.concat(apart[name] for name in sorted(apart)).rechunk(), issues, account)
    rows = pl.concat(part.rows for part in parts).sort("series", "date", maintain_order=True)
    clashes = rows.group_by("series", "date", maintain_order=True).agg(pl.col("value").n_unique())
    for series, days in clashes.filter(pl.col("value") > 1).group_by("series").agg("date").sort("series").iter_rows():
        if len(days) > 3:
            raise InputError(
                f"{listing([part.account[0] for part in parts], 3)} These give {series} different values on "
                f"{listing(days, 3)}. Read or ingest them one at a time."
            )
        issues.append(
            Issue(series, "duplicate_date", f"two files differ on {listing(days)}; the last was kept.", days[0])
        )
    rows = rows.unique(["series", "date"], keep="last", maintain_order=True)
    return Reading(rows, issues, account)


def _drop_unfinished(reading: Reading, first: date, place: str, source: Source) -> None:
    remedy = "" if source.closes_at else " To take it on the same evening, give the source's `closes_at`."
    for series, day, *_ in reading.rows.filter(pl.col("date") >= first).unique("series", keep="first").iter_rows():
        message = f"{day} may still be trading, so it is left out.{remedy}"
        reading.issues.append(Issue(series, "still_trading", message, day, "warning" if remedy else "note"))
    reading.rows = reading.rows.filter(pl.col("date") < first)
    if reading.rows.is_empty():
        raise InputError(f"{place} has no day before {first}, which may still be trading.{remedy}")


def _read_file(file: File, source: Source, accept: bool) -> Reading:
    if not source.column:
        refuse_holdings(file, source)
    tables = [reshaped(table) for table in tables_of(file, source)]
    for table in tables:
        table.key = key_column(table)
        table.settle_days()
    chosen = [(table, choose_columns(table, source.column)) for table in tables]
    for table, choices in chosen:
        is_guess = any(choice.warning for choice in choices) and not "".join(table.layout.header or []).isascii()
        if is_guess and encoding_note(file.data, source.encoding):
            raise ask(table, table.numeric, "no header says which column is the close, and they may be garbled.")
    if len(tables) > 1:
        chosen = _name_blocks(chosen, source)
    elif not chosen[0][1]:
        return _read_table(tables[0], choose_columns(tables[0], None), file.stem, accept, only=source.column)
    return _together([_read_table(table, choices, file.stem, accept) for table, choices in chosen])


def _name_blocks(
    chosen: list[tuple[TextTable, list[ChosenColumn]]], source: Source
) -> list[tuple[TextTable, list[ChosenColumn]]]:
    first = chosen[0][0]
    by_title = not any(choices for _, choices in chosen)
    named = []
    for table, choices in chosen:
        choices = choose_columns(table, None) if by_title else choices
        choices = [ChosenColumn(choice.column, choice.name or block_name(table, choice.column)) for choice in choices]
        if choices := [choice for choice in choices if not by_title or choice.name == source.column]:
            named.append((table, choices))
    names = [choice.name for _, choices in named for choice in choices]
    if not names:
        raise no_such_column(first, str(source.column))
    if len(names) > 1 and (not all(names) or len(set(names)) < len(names) or source.name):
        raise InputError(
            f"{first.place} has {len(chosen)} tables side by side, and each needs a name of its own. Put a ticker "
            "above each, or choose one by its position with --column."
        )
    return named


def _read_table(
    table: TextTable, choices: list[ChosenColumn], stem: str, accept: bool, only: str | None = None
) -> Reading:
    source, columns = table.source, [choice.column for choice in choices]
    bars = bars_of(table, choices)
    table.load([*columns, *(column for bar in bars if bar for column in bar.columns)])
    tickers = None if table.key in columns else table.key
    rows = _long_form(table, choices, bars, tickers, stem)
    if only:
        rows = rows.filter(series=only)
        if tickers is None or rows.is_empty():
            raise no_such_column(table, only)
    if source.name:
        if len(names := rows["series"].unique(maintain_order=True).to_list()) > 1:
            raise InputError(
                f"{table.place} holds {len(names)} series ({listing(names)}), so it cannot take the one name "
                f"{source.name!r}. Drop --name, or choose one with --column."
            )
        rows = rows.with_columns(series=pl.lit(source.name))
    elif (rows["series"] == "").any():
        raise InputError(f"{table.place} does not name its series. Give it a `name` (--name).")
    found = rows.height
    rows, issues = tidy(table, rows)
    if any(map(table.is_adjusted, columns)):
        rows, broken = without_broken(rows)
        if broken and rows.is_empty():
            raise InputError(f"{table.place}: {broken[0].message}")
        issues += broken
    if not accept:
        rows, mistyped = without_stray_future(rows)
        issues += mistyped
    reading = Reading(rows, issues)
    named, values = {choice.name: choice.column for choice in choices}, rows["value"].to_numpy()
    for series, span in reading.spans():
        _check_kind(table, named.get(series, columns[0]), values[span], accept)
    if source.returns:
        reading.rows = _in_percent(table, rows)
    elif not source.differences:
        reading.rows, negative = without_negatives(rows)
        reading.rows, unsound = checked_ranges(reading.rows)
        issues += negative + unsound
    if reading.rows.is_empty():
        raise InputError(f"{table.place} has no values under {table.label(columns[0])!r}. Check the file, or --column.")
    issues += table_warnings(table, choices, reading.rows["series"][0])
    reading.account = account_of(
        table, choices, bars, reading.rows.height, found - reading.rows.height + len(table.undated)
    )
    return reading


def _values(table: TextTable, column: int, bar: BarColumns | None, blank: pl.Series) -> dict[str, pl.Series]:
    """Return a column's numbers, and its open, high and low on the same scale."""
    values = table.numbers(column)
    found = {"value": values} | dict.fromkeys(RANGE, blank)
    if bar:
        scale = None if bar.close == column else values / table.numbers(bar.close, lenient=True).replace(0, None)
        for name, part in zip(RANGE, (bar.open, bar.high, bar.low), strict=True):
            if part is not None:
                numbers = table.numbers(part, lenient=True)
                found[name] = numbers if scale is None else numbers * scale
    return found


def _long_form(
    table: TextTable, choices: list[ChosenColumn], bars: list[BarColumns | None], tickers: int | None, stem: str
) -> pl.DataFrame:
    dated = pl.DataFrame({"date": table.dates.days}).with_row_index("row")
    blank = pl.Series(dtype=pl.Float64).clear(dated.height)
    if tickers is None:
        parts = [_values(table, choice.column, bar, blank) for choice, bar in zip(choices, bars, strict=True)]
        names = pl.Series([choice.name or stem for choice in choices])
        return dated[np.tile(np.arange(dated.height, dtype=np.uint32), len(parts))].with_columns(
            series=names.gather(np.arange(len(parts), dtype=np.uint32).repeat(dated.height)),
            **{name: pl.concat([part[name] for part in parts], rechunk=True) for name in parts[0]},
        )
    if len(choices) > 1:
        labels = listing([repr(table.label(choice.column)) for choice in choices])
        raise InputError(f"{table.place}: several columns could be the price. Name one with --column: {labels}.")
    rows = dated.with_columns(
        series=table.text(tickers).str.strip_chars("'"), **_values(table, choices[0].column, bars[0], blank)
    )
    for row in rows.filter(pl.col("series").is_null() & pl.col("value").is_not_null())["row"].head(1):
        raise InputError(f"{table.layout.grid.where(table.lines[row])} has no {table.label(tickers)}. Fill it in.")
    return rows.drop_nulls("series")


def _check_kind(table: TextTable, column: int, values: np.ndarray, accept: bool) -> None:
    """Refuse returns that are read as prices, prices that are read as returns, and the wrong unit."""
    unit, named = table.source.returns, f"{table.place}: {table.label(column)!r}"
    has_percent_signs = any(cell.endswith("%") for cell in table.filled[column])
    if accept or table.source.differences:
        return
    if not unit:
        if has_percent_signs or looks_like_returns(values):
            raise returns_for_prices(table, column)
    elif values.size >= 10 and looks_like_prices(values):
        raise InputError(f"{named} is always positive, like prices. Drop --returns, or give --accept.")
    elif unit == "fraction" and (has_percent_signs or np.median(np.abs(values)) > 0.15):
        raise InputError(f"{named} is in percent, to judge by its values. Give --returns percent, or --accept.")


def _in_percent(table: TextTable, rows: pl.DataFrame) -> pl.DataFrame:
    percent = pl.col("value") * (100 if table.source.returns == "fraction" else 1)
    if table.source.simple:
        for series, day, value, *_ in rows.filter(percent <= -100).head(1).iter_rows():
            raise InputError(
                f"{table.place}: the simple return {value:g} of {series} on {day} loses everything, and has no log "
                "return. Check the unit, or remove that row."
            )
        percent = 100 * (percent / 100).log1p()
    return rows.with_columns(value=percent)
