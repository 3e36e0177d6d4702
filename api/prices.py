"""Reading prices, and turning them into returns."""

from pathlib import Path
from typing import Any, Literal

import polars as pl

from tailcast.frames import dated_values
from tailcast.schemas.errors import InputError
from tailcast.tasks.ingest.merge import returns
from tailcast.tasks.ingest.reading import read_source
from tailcast.tasks.ingest.sources.origins import source_of


def read_prices(
    path: str | Path,
    *,
    name: str | None = None,
    column: str | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    accept: bool = False,
) -> pl.DataFrame:
    """Read a file, a folder, a glob or an address as series, date and close, the way `tailcast ingest` does.

    One unnamed series takes the file's stem as its name. Warnings about the data are `DataWarning`s. A series whose
    units seem mixed is left out unless `accept` is set, and it is an error if no series remains.
    """
    spelling = {"date_format": date_format, "date_column": date_column, "decimal": decimal, "encoding": encoding}
    return read_source(source_of(path, name=name, column=column, sheet=sheet, **spelling), Path.cwd(), accept)


def read_returns(
    path: str | Path,
    unit: Literal["percent", "fraction"] = "percent",
    *,
    simple: bool = False,
    name: str | None = None,
    column: str | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    accept: bool = False,
) -> pl.DataFrame:
    """Read log returns, or `simple` ones, as series, date and ret: log returns in percent. See `read_prices`."""
    written = {"date_format": date_format, "date_column": date_column, "decimal": decimal, "encoding": encoding}
    source = source_of(path, returns=unit, simple=simple, name=name, column=column, sheet=sheet, **written)
    return read_source(source, Path.cwd(), accept)


def log_returns(prices: Any) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before). A missing price is skipped over."""
    frame = dated_values(prices, "close")
    for series, day, close in frame.filter(pl.col("close") <= 0).head(1).rows():
        raise InputError(f"{series} has the price {close} on {day}, which has no log return. Drop that row.")
    return returns.log_returns(frame)
