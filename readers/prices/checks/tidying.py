"""From a table's chosen columns to one value for each series and day, with a word about every row that goes."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import combinations

import polars as pl

from ....schemas.arguments import RANGE
from ....schemas.errors import InputError
from ....schemas.wording import listing
from ...tables.dates import seconds_of_day
from ...tables.table import TextTable
from ..columns.keys import REPEATED_SHARE, clock_column
from ..issues import Issue

_KEY = ("series", "date")
# Academic files mark a missing return so.
_MISSING_RETURNS = (-99.99, -999.0)
_FAR_AHEAD, _MOST_STRAY = timedelta(days=7), 3


def _times(table: TextTable) -> pl.Series:
    if (clock := clock_column(table)) is not None:
        return seconds_of_day(table.text(clock))
    if table.dates.seconds is not None:
        return table.dates.seconds
    return seconds_of_day(table.text(table.layout.date))


def tidy(table: TextTable, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take series, date, value, ranges and `row`, the position in the table; return the rest, sorted and unique."""
    is_prices = not (table.source.returns or table.source.differences)
    marks = (0.0,) if is_prices else _MISSING_RETURNS
    value, issues = pl.col("value"), list[Issue]()
    absent = value.is_null() | value.is_in(marks)
    for series, days, _ in _by_series(rows.filter(absent & value.is_not_null())):
        message = (
            f"left out as missing, for a {'price of 0' if is_prices else 'value of -99.99 or -999'}: {listing(days)}."
        )
        issues.append(Issue(series, "missing_price", message, days[0], "note"))
    rows = _grouped(rows.filter(~absent))
    goes_back = (pl.col("date") <= pl.col("date").shift()) & (pl.col("series") == pl.col("series").shift())
    if rows.select(goes_back.any()).item():
        issues += _unordered(rows)
        rows = rows.sort(_KEY, maintain_order=True)
        if rows.select(_same_day(1).any()).item():
            rows = _one_a_day(table, rows, issues)
    return rows.select("series", "date", "value", *RANGE), issues


def without_negatives(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    if (rows["value"].to_numpy() > 0).all():
        return rows, []
    issues = [
        Issue(
            series,
            "negative_price",
            f"the price {value:g} on {day} has no log return, so that day is left out. To keep it, give --differences.",
            day,
        )
        for series, day, value, *_ in rows.filter(pl.col("value") < 0).iter_rows()
    ]
    return rows.filter(pl.col("value") > 0), issues


def without_stray_future(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Leave out a few days that lie far ahead of a series. A mistyped year would stay the origin of every forecast."""
    is_far = rows["date"] > date.today() + _FAR_AHEAD
    if not is_far.any():
        return rows, []
    is_future = pl.col("date") > date.today() + timedelta(days=1)
    is_stray = pl.lit(is_far) & ((is_future.sum() <= _MOST_STRAY) & ~is_future.all()).over("series")
    issues = [
        Issue(
            series, "future_date", f"left out for lying far in the future: {listing(days)}. Correct the date.", days[0]
        )
        for series, days, _ in _by_series(rows.filter(is_stray))
    ]
    return rows.filter(~is_stray), issues


def _grouped(rows: pl.DataFrame) -> pl.DataFrame:
    """Sort by series, and keep the file's order within each. Numbers sort several times as fast as text."""
    return rows.sort(pl.col("series").cast(pl.Enum(rows["series"].unique().sort())), maintain_order=True)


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
        message = f"the dates are out of order at {listing(days, 3)}. They were sorted; check that they are right."
        issues.append(Issue(series, "unordered", message, days[0]))
    return issues


def _remedy(table: TextTable) -> str:
    """Name the columns that would leave one row for each series and day."""
    days = table.dates.days.alias("date")
    columns = [c for c in table.columns[:60] if 2 * table.text(c).n_unique() <= days.len() and table.filled[c]]
    columns = [column for column in columns if table.text(column).n_unique() > 1 and not table.text(column).has_nulls()]

    def tell_apart(groups: Iterable[tuple[int, ...]]) -> list[str]:
        found = (g for g in groups if pl.DataFrame([days, *map(table.text, g)]).n_unique() > 0.95 * days.len())
        return [repr("+".join(map(table.label, group))) for group in found]

    keys = tell_apart(combinations(columns, 1)) or tell_apart(combinations(columns[:8], 2))
    if keys:
        return (
            f"If these are several series, name the column that tells them apart with --series-column: {listing(keys)}."
        )
    return "If these are several series, add a column headed `ticker`; if they are intraday, add their times."


def _one_a_day(table: TextTable, rows: pl.DataFrame, issues: list[Issue]) -> pl.DataFrame:
    rows = rows.with_columns(time=_times(table).gather(rows["row"]).fill_null(0)).sort(*_KEY, "time", "row")
    same_time = _same_day(-1) & (pl.col("time") == pl.col("time").shift(-1))
    clashes = rows.filter(same_time & (pl.col("value") != pl.col("value").shift(-1)))
    intraday = rows.filter(_same_day(-1) & ~same_time)
    if intraday.height and rows["high"].null_count() < rows.height:
        whole_day = pl.col("open").first(), pl.col("high").max(), pl.col("low").min()
        rows = rows.filter(~same_time.fill_null(False)).with_columns(part.over(_KEY) for part in whole_day)
    kept = rows.filter(~_same_day(-1))
    if clashes.height > max(3, REPEATED_SHARE * kept.height) and intraday.height < kept.height:
        raise InputError(
            f"{table.layout.grid.where(table.lines[clashes['row'][0]])}: {clashes['date'][0]} is repeated with "
            f"different values, as do {clashes.height - 1:,} more rows. {_remedy(table)}"
        )
    for series in intraday["series"].unique(maintain_order=True):
        issues.append(Issue(series, "intraday", "the rows are intraday, so each day's last was taken.", None, "note"))
    for series, days, values in _by_series(clashes.join(intraday.select(_KEY).unique(), on=_KEY, how="anti")):
        shown = listing([f"{day} (not {value:g})" for day, value in zip(days, values, strict=True)])
        message = f"a date comes twice with different values, and the last row was kept: {shown}."
        issues.append(Issue(series, "duplicate_date", message, days[0]))
    return kept
