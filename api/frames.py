"""Taking in users' frames: polars or pandas, long or wide, or a dated Series."""

import warnings
from typing import Any

import numpy as np
import polars as pl

from tailcast.models.arrays import Days, Floats
from tailcast.models.window import Window
from tailcast.return_units import warn_of_fractions
from tailcast.schemas.arguments import RANGE
from tailcast.schemas.errors import DataWarning, InputError
from tailcast.tasks.forecast.jobs import window_of
from tailcast.tasks.ingest.columns.shapes import looks_like_prices, wanders
from tailcast.tasks.ingest.merge.returns import sound_range

UNNAMED = "series"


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
    frame = frame.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame
    if "date" not in frame.columns and frame.index.inferred_type in ("datetime64", "datetime", "date", "string"):
        frame = frame.rename_axis("date").reset_index()
    columns = {}
    # Column by column, so that times keep their own zone's day and a column may hold mixed objects.
    for name, column in frame.items():
        if column.dtype.kind == "M":
            columns[str(name)] = pl.Series(column.dt.tz_localize(None).to_numpy(dtype="datetime64[us]"))
        elif column.dtype.kind in "fiu":
            plain = isinstance(column.dtype, np.dtype)
            columns[str(name)] = pl.Series(column.to_numpy() if plain else column.to_numpy(float, na_value=np.nan))
        else:
            columns[str(name)] = pl.Series(column.astype(object).where(column.notna(), None).tolist(), strict=False)
    return pl.DataFrame(columns)


def as_dates(column: pl.Series) -> pl.Series:
    """Return dates from dates, times (in their own zone) or ISO text."""
    if column.dtype == pl.String:
        dates = column.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        for text in column.filter(dates.is_null() & column.is_not_null()).head(1):
            raise InputError(f"The {column.name} {text!r} is not a date. Write dates as YYYY-MM-DD.")
        return dates
    if column.dtype == pl.Date or column.dtype == pl.Datetime:
        return column.dt.date()
    raise InputError(f"The column {column.name!r} holds {column.dtype}, and must hold dates.")


def dated_values(data: Any, value: str) -> pl.DataFrame:
    """Return series, date and `value` ("close" or "ret"), sorted. Without that column, each other one is a series."""
    frame = to_polars(data)
    frame = frame.rename({name: name.lower() for name in frame.columns if name.lower() in ("date", "close", "ret")})
    if "date" not in frame.columns:
        raise InputError(f"The frame has no `date` column or index; it has {', '.join(frame.columns)}.")
    if value == "ret" and "close" in frame.columns and "ret" not in frame.columns:
        raise InputError("These are prices, and returns are needed. Pass them through `tailcast.log_returns` first.")
    if value not in frame.columns:
        wide = frame.drop("date")
        if not wide.width or not all(dtype.is_numeric() for dtype in wide.dtypes):
            raise InputError(f"The frame has no `{value}` column; it has {', '.join(frame.columns)}.")
        frame = pl.concat(
            frame.select("date", pl.col(name).cast(pl.Float64).alias(value)).with_columns(series=pl.lit(name))
            for name in wide.columns
        )
    elif "series" not in frame.columns:
        frame = frame.with_columns(series=pl.lit(UNNAMED))
    if not frame[value].dtype.is_numeric():
        raise InputError(f"The column `{value}` holds {frame[value].dtype}, and must hold numbers.")
    frame = frame.select(pl.col("series").cast(pl.String), as_dates(frame["date"]), pl.col(value).cast(pl.Float64))
    return _complete(frame.sort("series", "date"), value)


def _complete(frame: pl.DataFrame, value: str) -> pl.DataFrame:
    if frame["date"].has_nulls() or frame["series"].has_nulls():
        raise InputError("Some rows have no date or no series. Fill them in, or drop them.")
    for series, day, _ in frame.filter(pl.struct("series", "date").is_duplicated()).head(1).rows():
        raise InputError(f"{series} has {day} more than once. Keep one row for each day.")
    for series, day, number in frame.filter(pl.col(value).is_infinite()).head(1).rows():
        raise InputError(f"{series} has the value {number} on {day}. Correct it, or drop that row.")
    # Missing values before a series begins or after it ends are no gaps.
    known = pl.col(value).is_not_null()
    gaps = frame.filter(
        ~known & (known.cum_sum() > 0).over("series") & (known.cum_sum(reverse=True) > 0).over("series")
    )
    if gaps.height:
        message = f"{gaps.height} missing values were left out, the first of {gaps['series'][0]} on {gaps['date'][0]}."
        warnings.warn(message, DataWarning, stacklevel=5)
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


def one_window(data: Any, ranges: bool) -> tuple[str, Window]:
    """Return the name of the one series, and all that is known of its days."""
    series, days, returns = one_series(data)
    if days is None:
        return series, Window(returns)
    frame = pl.DataFrame({"series": series, "date": days, "ret": returns})
    return series, window_of(with_ranges(frame, data) if ranges else frame)


def given_ranges(given: pl.DataFrame, beside: str) -> pl.DataFrame | None:
    """Return series, date, open, high and low, if the frame has a high and a low `beside` that column."""
    names = {name.lower(): name for name in sorted(given.columns)}
    if not {beside, "high", "low"} <= names.keys():
        return None
    return given.select(
        series=(pl.col("series") if "series" in given.columns else pl.lit(UNNAMED)).cast(pl.String),
        date=as_dates(given[names["date"]]),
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
        message = (
            f"The high and low of {', '.join(unlike[:5])} mostly do not enclose the return, so closes alone were used. "
            "If they are prices, pass the prices through `tailcast.log_returns`."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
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
    if values.size < 100 or not 0 < values.min() < values.max():
        return
    if looks_like_prices(values):
        raise InputError(
            f"Every value of {series} is positive, so these look like prices. Pass them through `tailcast.log_returns`."
        )
    if wanders(values):
        message = f"Every value of {series} is positive. They were taken for a cash fund's returns, and not for prices."
        warnings.warn(message, DataWarning, stacklevel=4)
