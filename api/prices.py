"""Reading prices, and turning them into returns."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from tailcast.frames import dated_values
from tailcast.readers.prices.checks.anomalies import check_series
from tailcast.readers.prices.reading import Reading, read_source
from tailcast.readers.tables.sources.source_files import source_of
from tailcast.schemas.errors import InputError, warn
from tailcast.tasks.ingest.merge import returns

# The findings of a file that make every forecast wrong.
_WARNED_OF = ("unit_change", "not_daily")


def read_prices(
    path: str | Path,
    *,
    name: str | None = None,
    column: str | None = None,
    series_column: str | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    timezone: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    accept: bool = False,
    ranges: bool = False,
) -> pl.DataFrame:
    """Read a file, a folder, a glob or an address as series, date and close, the way `tailcast ingest` does.

    There is a row for each series and day, and closes keep the file's unit. One unnamed series takes the file's stem
    as its name. Warnings about the data are `DataWarning`s. A series whose units seem mixed is left out unless
    `accept` is set, and it is an error if no series remains.

    `ranges` adds open, high and low, on the scale of the close. They are null where the file has none, or bad ones.
    """
    spelling = {"date_format": date_format, "date_column": date_column, "decimal": decimal, "encoding": encoding}
    source = source_of(
        path, name=name, column=column, series_column=series_column, sheet=sheet, timezone=timezone, **spelling
    )
    return read_source(source, Path.cwd(), accept, ranges)


def read_returns(
    path: str | Path,
    unit: Literal["percent", "fraction"] = "percent",
    *,
    simple: bool = False,
    name: str | None = None,
    column: str | None = None,
    series_column: str | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    timezone: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    accept: bool = False,
) -> pl.DataFrame:
    """Read log returns, or `simple` ones, as series, date and ret: log returns in percent. See `read_prices`."""
    written = {"date_format": date_format, "date_column": date_column, "decimal": decimal, "encoding": encoding}
    source = source_of(
        path,
        returns=unit,
        simple=simple,
        name=name,
        column=column,
        series_column=series_column,
        sheet=sheet,
        timezone=timezone,
        **written,
    )
    return read_source(source, Path.cwd(), accept)


def read_differences(path: str | Path, *, accept: bool = False, **options: str | None) -> pl.DataFrame:
    """Read values, such as yields or spreads, as series, date and ret: each day's change, in the file's own unit.

    The options are those of `read_prices`. Whatever is fitted or forecast from the result is in that unit too.
    """
    values = read_source(source_of(path, differences=True, **options), Path.cwd(), accept)
    return returns.first_differences(values.rename({"close": "value"})).rename({"value": "ret"})


def log_returns(prices: Any, *, accept: bool = False) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before). A missing price is skipped over.

    A frame is read as a file is, so an adjusted close comes before the close. With a high and a low it also gives
    open, high and low, each as 100·ln(price / the close before). They are null where they are missing or unsound.
    A series whose units seem mixed is left out unless `accept` is set, and it is an error if no series remains.
    """
    frame = dated_values(prices, "close", ranges=True)
    for series, day, close, *_ in frame.filter(pl.col("close") <= 0).head(1).rows():
        raise InputError(
            f"{series} has the price {close} on {day}, which has no log return. Drop that row, or take differences."
        )
    days, closes, source = frame["date"].to_numpy(), frame["close"].to_numpy(), source_of("frame")
    held: dict[str, str] = {}
    for series, own in Reading(frame).spans():
        for issue in check_series(series, days[own], closes[own], np.ones(days[own].size, bool), source, accept):
            if issue.kind == "unit_change" and not accept:
                held[series] = str(issue).replace("--accept", "accept=True")
            elif issue.kind in _WARNED_OF:
                warn(str(issue))
    if held and (frame := frame.filter(~pl.col("series").is_in(list(held)))).is_empty():
        raise InputError(" ".join(held.values()))
    warn(*held.values())
    return returns.log_returns(frame)
