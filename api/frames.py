"""Taking in users' frames: polars or pandas, long or wide, or a dated Series."""

from datetime import time
from typing import Any

import numpy as np
import polars as pl

from tailcast.models.arrays import Days, Floats
from tailcast.readers.prices.checks.ranges import checked_ranges
from tailcast.readers.prices.columns.shapes import looks_like_prices, looks_like_returns, wanders
from tailcast.readers.prices.reading import read_frame
from tailcast.readers.tables.dates import Dates
from tailcast.readers.tables.midnights import local_dates
from tailcast.readers.tables.words import Role, bar_part, is_field_label, looks_like_ticker, meaning
from tailcast.return_units import warn_of_fractions
from tailcast.schemas.arguments import RANGE
from tailcast.schemas.errors import InputError, warn
from tailcast.tasks.ingest.merge.returns import sound_range

UNNAMED = "series"
_TIME = "%Y-%m-%d %H:%M:%S"
# Fewer values than this may all be positive, and returns.
_LEAST_JUDGED = 100


def to_polars(data: Any) -> pl.DataFrame:
    """Return a polars frame. A pandas index of dates becomes the column `date`, and NaN becomes null."""
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    elif type(data).__module__.partition(".")[0] == "pandas":
        data = _from_pandas(data)
    if not isinstance(data, pl.DataFrame):
        raise InputError(f"Expected a polars or pandas frame with dates, and got a {type(data).__name__}.")
    return data.with_columns(pl.selectors.float().fill_nan(None))


def _from_pandas(data: Any) -> pl.DataFrame:
    import pandas as pd

    frame = data.to_frame(UNNAMED if data.name is None else data.name) if isinstance(data, pd.Series) else data
    if frame.columns.nlevels > 1:
        frame = _one_row_for_each_ticker(frame)
    if frame.index.nlevels > 1:
        frame = _with_levels_as_columns(frame)
    frame = frame.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame
    if "date" not in frame.columns and frame.index.inferred_type in ("datetime64", "datetime", "date", "string"):
        frame = frame.rename_axis("date").reset_index()
    columns = {}
    # Column by column, so that times keep their own zone's day and a column may hold mixed objects.
    for name, column in frame.items():
        if str(name) in columns:
            raise InputError(f"The frame has more than one column called {str(name)!r}. Give each a name of its own.")
        if column.dtype.kind == "M":
            local = column.dt.tz_localize(None)
            columns[str(name)] = pl.Series(local.to_numpy(dtype="datetime64[us]"))
            if column.dt.tz and not local.equals(local.dt.normalize()):
                # As text, since polars knows only some of the zones that pandas takes. A missing time has the code -1.
                codes, times = column.factorize()
                columns[str(name)] = pl.Series([*times.strftime(f"{_TIME}%z"), None]).gather(codes)
        elif column.dtype.kind in "fiu":
            plain = isinstance(column.dtype, np.dtype)
            columns[str(name)] = pl.Series(column.to_numpy() if plain else column.to_numpy(float, na_value=np.nan))
        else:
            columns[str(name)] = pl.Series(column.astype(object).where(column.notna(), None).tolist(), strict=False)
    return pl.DataFrame(columns)


def _one_row_for_each_ticker(frame: Any) -> Any:
    """Turn columns of two levels, a field and a ticker in either order, into a column for each field and `series`."""
    levels = [frame.columns.unique(level).astype(str) for level in range(frame.columns.nlevels)]
    shares = [np.mean([is_field_label(label) or label == "ret" for label in labels]) for labels in levels]
    # SON is a ticker, and Turkish for the last price.
    ranks = [
        (share, max(meaning(label).role for label in labels)) for share, labels in zip(shares, levels, strict=True)
    ]
    if len(levels) > 2 or not max(shares) or frame.columns.has_duplicates:
        raise InputError(
            "The frame's columns have several levels, which must be two: a field such as Close, and a ticker, each "
            "pair once. Select the columns to use."
        )
    tickers = 1 - ranks.index(max(ranks))
    # `reset_index` leaves the dates in a column that has no ticker.
    if keys := [pair for pair in frame.columns if pair[1] == ""][:1]:
        frame = frame.set_index(keys)
    return frame.stack(tickers).rename_axis(["date", "series"]).reset_index().dropna(subset="date")


def _with_levels_as_columns(frame: Any) -> Any:
    """An index of a date and a ticker, in either order, becomes `date` and `series`."""
    is_date = [level.inferred_type in ("datetime64", "datetime", "date") for level in frame.index.levels]
    if sorted(is_date) == [False, True] and not {"date", "series"} & set(frame.columns):
        frame = frame.rename_axis(["date" if dated else "series" for dated in is_date])
    return frame.reset_index(allow_duplicates=True)


def as_dates(column: pl.Series, series: pl.Series | None = None) -> pl.Series:
    """Return dates from dates, times or ISO text. A time is of its market's day, as in a file."""
    if isinstance(column.dtype, pl.Datetime) and (column.dt.time() != time()).any():
        column = column.dt.to_string(_TIME + ("%:z" if column.dtype.time_zone else ""))
    if column.dtype == pl.Date or column.dtype == pl.Datetime:
        return column.dt.date()
    if column.dtype != pl.String:
        raise InputError(f"The column {column.name!r} holds {column.dtype}, and must hold dates.")
    days = column.str.head(10).str.to_date("%Y-%m-%d", strict=False)
    for text in column.filter(days.is_null() & column.is_not_null()).head(1):
        raise InputError(f"The {column.name} {text!r} is not a date. Write dates as YYYY-MM-DD.")
    if (rows := days.is_not_null().arg_true()).is_empty():
        return days
    dates = local_dates(Dates(days[rows], "ISO"), column[rows], keys=None if series is None else series[rows])
    if dates.may_be_early:
        warn(
            "The times are midnight in a zone further east, and the dates do not show whether the next day is meant. "
            "They were taken as written. Convert them to the market's own zone, or to dates."
        )
    return days.scatter(rows, dates.days)


def dated_values(data: Any, value: str, ranges: bool = False) -> pl.DataFrame:
    """Return series, date and `value` ("close" or "ret"), sorted. Without that column, each other one is a series.

    With `ranges`, closes that have a high and a low come with open, high and low, checked as those of a file are.
    """
    frame = to_polars(data)
    for name in frame.columns:
        if name.lower() in ("date", "close", "ret") and name.lower() not in frame.columns:
            frame = frame.rename({name: name.lower()})
    if value == "close" and _is_a_vendors(frame):
        return _as_a_file(frame, ranges)
    if "date" not in frame.columns:
        raise InputError(f"The frame has no `date` column or index; it has {', '.join(frame.columns)}.")
    frame = frame.with_columns(as_dates(frame["date"], frame.get_column("series", default=None)))
    if value == "ret" and "ret" not in frame.columns:
        frame = _returns_under_a_price_header(frame)
    given = frame
    if value not in frame.columns:
        wide = frame.drop("date")
        if not wide.width or not all(dtype.is_numeric() for dtype in wide.dtypes):
            raise InputError(f"The frame has no `{value}` column; it has {', '.join(frame.columns)}.")
        frame = pl.concat(
            pl.DataFrame({"date": frame["date"], value: column.cast(pl.Float64), "series": column.name})
            for column in wide
        )
    elif "series" not in frame.columns:
        frame = frame.with_columns(series=pl.lit(UNNAMED))
    if not frame[value].dtype.is_numeric():
        raise InputError(f"The column `{value}` holds {frame[value].dtype}, and must hold numbers.")
    frame = frame.select(pl.col("series").cast(pl.String), "date", pl.col(value).cast(pl.Float64))
    frame = _complete(frame.sort("series", "date"), value)
    if ranges and (bars := given_ranges(given, value)) is not None and (frame[value] > 0).all():
        rows = frame.rename({value: "value"}).join(bars, on=["series", "date"], how="left", maintain_order="left")
        frame = checked_ranges(rows)[0].rename({"value": value})
    return frame


def _is_a_vendors(frame: pl.DataFrame) -> bool:
    """Whether it takes the reader of files to tell which columns hold the dates, the series and their prices."""
    others = [name for name in frame.columns if name not in ("date", "series", "close")]
    has_text = any(not frame[name].dtype.is_numeric() for name in others)
    best = max((meaning(name).role for name in others), default=Role.UNKNOWN)
    has_range = {"high", "low"} <= set(map(bar_part, others))
    if "date" not in frame.columns:
        return has_text and ("close" in frame.columns or best >= Role.PRICE)
    if "close" not in frame.columns:
        is_fields = best >= Role.PRICE and (has_text or has_range or "series" in frame.columns)
        return is_fields or best == Role.ADJUSTED or (best == Role.CLOSE and len(others) > 1)
    is_long = has_text and "series" not in frame.columns
    return best == Role.ADJUSTED or is_long or (has_range and not {"high", "low"} <= set(map(str.lower, others)))


def _as_a_file(frame: pl.DataFrame, ranges: bool) -> pl.DataFrame:
    columns = [name for name in frame.columns if name != "date"]
    reading = read_frame(frame, columns[0] if len(columns) == 1 else UNNAMED)
    for issue in reading.issues:
        if issue.severity != "note":
            warn(str(issue))
    rows = reading.rows.rename({"value": "close"})
    return rows if ranges and rows["high"].count() else rows.drop(RANGE)


def _returns_under_a_price_header(frame: pl.DataFrame) -> pl.DataFrame:
    """pandas keeps the name Close through `pct_change` and `diff`, so the numbers must say which they are."""
    # CLS and ADJ are tickers too.
    labels = [name for name in frame.columns if is_field_label(name) and not looks_like_ticker(name.replace("_", " "))]
    fields = [name for name in labels if meaning(name).role >= Role.CLOSE]
    if not fields or (frame.width == 2 and fields != ["close"]):
        return frame
    best = max(fields, key=lambda name: meaning(name).role)
    values = frame[best].cast(pl.Float64, strict=False).drop_nulls().to_numpy()
    # A cash fund's returns are all positive, and so are a few days of a cheap coin's price.
    is_cash = values.size >= _LEAST_JUDGED and np.median(values) < 1 and not looks_like_prices(values)
    if is_cash or ((values < 0).any() and (values.size < _LEAST_JUDGED or looks_like_returns(values))):
        return frame.select(*(name for name in ("date", "series") if name in frame.columns), ret=best)
    raise InputError("These are prices, and returns are needed. Pass them through `tailcast.log_returns` first.")


def _complete(frame: pl.DataFrame, value: str) -> pl.DataFrame:
    """Check a sorted frame, and drop its missing values."""
    if frame["date"].has_nulls() or frame["series"].has_nulls():
        raise InputError("Some rows have no date or no series. Fill them in, or drop them.")
    keys = pl.col("series", "date")
    for series, day, _ in frame.filter(pl.all_horizontal(keys == keys.shift())).head(1).rows():
        raise InputError(f"{series} has {day} more than once. Keep one row for each day.")
    for series, day, number in frame.filter(pl.col(value).is_infinite()).head(1).rows():
        raise InputError(f"{series} has the value {number} on {day}. Correct it, or drop that row.")
    if frame.height and not frame[value].has_nulls():
        return frame
    # Missing values before a series begins or after it ends are no gaps.
    known = pl.col(value).is_not_null()
    gaps = frame.filter(
        ~known & (known.cum_sum() > 0).over("series") & (known.cum_sum(reverse=True) > 0).over("series")
    )
    if gaps.height:
        warn(f"{gaps.height} missing values were left out, the first of {gaps['series'][0]} on {gaps['date'][0]}.")
    if frame[value].null_count() == frame.height:
        raise InputError("The frame has no values.")
    return frame.drop_nulls()


def dated_returns(data: Any) -> pl.DataFrame:
    """Return series, date and ret, sorted, and refuse what are plainly prices."""
    returns = dated_values(data, "ret")
    by_series = {name: rows["ret"].to_numpy() for (name,), rows in returns.group_by("series", maintain_order=True)}
    for series, values in by_series.items():
        _refuse_prices(series, values)
    warn_of_fractions(by_series)
    return returns


def one_series(data: Any) -> tuple[str, Days | None, Floats]:
    """Return the name, days and returns of a frame with one series. A plain array of returns has no days."""
    is_frame = isinstance(data, pl.DataFrame | pl.LazyFrame) or hasattr(data, "columns")
    if is_frame or getattr(getattr(data, "index", None), "inferred_type", "integer") != "integer":
        returns = dated_returns(data)
        names = returns["series"].unique(maintain_order=True).to_list()
        if len(names) > 1:
            raise InputError(
                f"One series is needed, and the frame has {len(names)}: {', '.join(names[:10])}. Filter it."
            )
        return names[0], returns["date"].to_numpy(), returns["ret"].to_numpy()
    values = plain_values(data)
    _refuse_prices(UNNAMED, values)
    warn_of_fractions({UNNAMED: values})
    return UNNAMED, None, values


def given_ranges(given: pl.DataFrame, beside: str) -> pl.DataFrame | None:
    """Return series, date, open, high and low, if the frame has a high and a low `beside` that column."""
    names = {name.lower(): name for name in sorted(given.columns)}
    if not {beside, "high", "low"} <= names.keys():
        return None
    return given.select(
        series=(pl.col("series") if "series" in given.columns else pl.lit(UNNAMED)).cast(pl.String),
        date=as_dates(given[names["date"]], given.get_column("series", default=None)),
        **{name: _as_number(given, names.get(name)) for name in RANGE},
    )


def _as_number(frame: pl.DataFrame, name: str | None) -> pl.Expr:
    if name and (frame[name].dtype.is_numeric() or frame[name].dtype == pl.String):
        return pl.col(name).cast(pl.Float64, strict=False)
    return pl.lit(None, pl.Float64)


def with_ranges(returns: pl.DataFrame, data: Any) -> pl.DataFrame:
    """Add to checked returns the sound ranges of the data that they were taken from."""
    if (ranges := given_ranges(to_polars(data), "ret")) is None:
        return returns
    joined = returns.join(ranges, on=["series", "date"], how="left", maintain_order="left")
    as_prices = joined.with_columns((pl.col(*RANGE) / 100).exp(), close=(pl.col("ret") / 100).exp())
    sound = as_prices.select(**sound_range())
    counts = joined.select("series", given=pl.col("high").is_not_null(), sound=sound["high"].is_not_null())
    # Prices would enclose a return now and then by chance.
    unlike = counts.group_by("series").sum().filter(2 * pl.col("sound") < pl.col("given"))["series"].sort().to_list()
    if unlike:
        warn(
            f"The high and low of {', '.join(unlike[:5])} mostly do not enclose the return, so closes alone were used. "
            "If they are prices, pass the prices through `tailcast.log_returns`."
        )
    kept = ~pl.col("series").is_in(unlike)
    return joined.with_columns(pl.when(kept & sound[name].is_not_null()).then(name).alias(name) for name in RANGE)


def plain_values(data: Any) -> Floats:
    """Return a sequence of finite numbers as an array."""
    try:
        values = np.array(data, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"Expected an array of numbers, and got {data!r:.60}.") from None
    if values.ndim != 1:
        raise InputError(f"The array must have one dimension, and this has the shape {values.shape}.")
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(f"The value at position {row} is {values[row]}. Drop or correct it.")
    return values


def _refuse_prices(series: str, values: Floats) -> None:
    if values.size < _LEAST_JUDGED or not 0 < values.min() < values.max():
        return
    if looks_like_prices(values):
        raise InputError(
            f"Every value of {series} is positive, so these look like prices. Pass them through `tailcast.log_returns`."
        )
    if wanders(values):
        warn(f"Every value of {series} is positive. They were taken for a cash fund's returns, and not for prices.")
