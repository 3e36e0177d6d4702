"""From a table's chosen columns to one value for each series and day, with a word about every row that goes."""

from collections.abc import Iterator

import polars as pl

from ....schemas.errors import InputError
from ..tables.dates import seconds_of_day
from ..tables.table import TextTable
from ..tables.words import TICKER, TIME, words_of
from .issues import Issue, listed
from .ranges import RANGES

_KEY = ("series", "date")
_REPEATED_SHARE = 0.3


def ticker_column(table: TextTable, taken: list[int]) -> int | None:
    """Return the column that tells several series apart in long form, if there is one."""
    free = [column for column in table.columns if column not in taken and table.filled[column]]
    named = [column for column in free if TICKER.among(words_of(table.label(column)))]
    named = [
        column
        for column in named
        if all(cell.isalnum() for cell in table.filled[column]) or column not in table.numeric
    ]
    days = table.dates.days
    if days.n_unique() == days.len():
        named = [column for column in named[:1] if column not in table.numeric or len(set(table.filled[column])) < 15]
        return next((column for column in named if table.text(column).drop_nulls().n_unique() > 1), None)
    unnamed = [column for column in free if column not in table.numeric + named and column != _clock_column(table)]
    unnamed = [
        column for column in unnamed if ":" not in table.filled[column][0] or table.filled[column][0][0].isalpha()
    ]
    best, most = None, days.n_unique()
    for column in named + (unnamed[:4] if days.n_unique() < (1 - _REPEATED_SHARE) * days.len() else []):
        distinct = pl.DataFrame([days.alias("date"), table.text(column)]).hash_rows().n_unique()
        if distinct > most and (best is None or distinct > 1.3 * most):
            best, most = column, distinct
        if most == days.len() or (best in named and most > 0.9 * days.len()):
            break
    return best


def _clock_column(table: TextTable) -> int | None:
    for column in table.columns:
        cells = table.filled[column]
        is_clock = all(len(cell) <= 15 and ":" in cell[1:3] and cell[0].isdigit() for cell in cells)
        is_packed = TIME.among(words_of(table.label(column))) and all(c.isdigit() and len(c) <= 6 for c in cells)
        if cells and (is_clock or is_packed):
            return column
    return None


def _times(table: TextTable) -> pl.Series:
    if (clock := _clock_column(table)) is not None:
        return seconds_of_day(table.text(clock))
    if table.dates.seconds is not None:
        return table.dates.seconds
    return seconds_of_day(table.text(table.layout.date))


def tidy(table: TextTable, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take series, date, value, ranges and `row`, the position in the table; return the rest, sorted and unique."""
    is_prices = not table.source.returns
    value, issues = pl.col("value"), list[Issue]()
    # Academic files mark a missing return with -99.99 or -999.
    absent = value.is_null() | (value == 0 if is_prices else value.is_in([-99.99, -999.0]))
    for series, days, _ in _by_series(rows.filter(absent & value.is_not_null())):
        message = (
            f"left out as missing, for a {'price of 0' if is_prices else 'return of -99.99 or -999'}: {listed(days)}."
        )
        issues.append(Issue(series, "missing_price", message, days[0], "note"))
    rows = rows.filter(~absent)
    issues += _unordered(rows)
    rows = rows.sort(_KEY, maintain_order=True)
    if rows.select(_same_day(1).any()).item():
        rows = _one_a_day(table, rows, issues)
    return rows.select("series", "date", "value", *RANGES), issues


def without_negatives(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    issues = [
        Issue(
            series, "negative_price", f"the price {value:g} on {day} has no log return, so that day is left out.", day
        )
        for series, day, value, *_ in rows.filter(pl.col("value") < 0).iter_rows()
    ]
    return rows.filter(pl.col("value") > 0), issues


def _same_day(shift: int) -> pl.Expr:
    same = (pl.col("date") == pl.col("date").shift(shift)) & (pl.col("series") == pl.col("series").shift(shift))
    return same.fill_null(False)


def _by_series(rows: pl.DataFrame) -> Iterator[tuple[str, list, list]]:  # type: ignore[type-arg]
    return rows.sort(_KEY).group_by("series", maintain_order=True).agg("date", "value").iter_rows()


def _unordered(rows: pl.DataFrame) -> list[Issue]:
    """A few dates that break the file's order are often mistyped."""
    step = pl.col("date").cast(pl.Int32).diff().sign()
    steps = rows.group_by("series").agg(
        ups=(step > 0).sum(), downs=(step < 0).sum(), up=pl.col("date").filter(step > 0).head(4),
        down=pl.col("date").filter(step < 0).head(4),
    )  # fmt: skip
    issues = []
    for series, ups, downs, up, down in steps.filter(pl.min_horizontal("ups", "downs") > 0).sort("series").iter_rows():
        days = down if ups >= downs else up
        message = f"the dates are out of order at {listed(days, 3)}. They were sorted; check that they are right."
        issues.append(Issue(series, "unordered", message, days[0]))
    return issues


def _one_a_day(table: TextTable, rows: pl.DataFrame, issues: list[Issue]) -> pl.DataFrame:
    rows = rows.with_columns(time=_times(table).gather(rows["row"]).fill_null(0)).sort(*_KEY, "time", "row")
    same_time = _same_day(-1) & (pl.col("time") == pl.col("time").shift(-1))
    clashes = rows.filter(same_time & (pl.col("value") != pl.col("value").shift(-1)))
    intraday = rows.filter(_same_day(-1) & ~same_time)
    if intraday.height and rows["high"].null_count() < rows.height:
        whole_day = pl.col("open").first(), pl.col("high").max(), pl.col("low").min()
        rows = rows.filter(~same_time.fill_null(False)).with_columns(part.over(_KEY) for part in whole_day)
    kept = rows.filter(~_same_day(-1))
    if clashes.height > max(3, _REPEATED_SHARE * kept.height) and intraday.height < kept.height:
        raise InputError(
            f"{table.layout.grid.where(table.lines[clashes['row'][0]])}: {clashes['date'][0]} is repeated with "
            f"different values, as do {clashes.height - 1:,} more rows. If these are several series, add a column "
            "headed `ticker`; if they are intraday, add their times."
        )
    for series in intraday["series"].unique(maintain_order=True):
        issues.append(Issue(series, "intraday", "the rows are intraday, so each day's last was taken.", None, "note"))
    for series, days, values in _by_series(clashes.join(intraday.select(_KEY).unique(), on=_KEY, how="anti")):
        shown = listed([f"{day} (not {value:g})" for day, value in zip(days, values, strict=True)])
        message = f"a date comes twice with different values, and the last row was kept: {shown}."
        issues.append(Issue(series, "duplicate_date", message, days[0]))
    return kept
