"""Reading prices, and turning them into returns."""

from pathlib import Path
from typing import Any, Literal

import polars as pl

from tailcast.frames import dated_values
from tailcast.schemas.errors import InputError
from tailcast.schemas.settings.sources import Source
from tailcast.tasks.ingest import returns
from tailcast.tasks.ingest.reading import read_source


def read_prices(
    path: str | Path, *, name: str | None = None, column: str | None = None, date_format: str | None = None
) -> pl.DataFrame:
    """Read a file of prices as series, date and close. One unnamed series takes the file's stem as its name."""
    return read_source(Source(path=str(path), name=name, column=column, date_format=date_format), Path.cwd())


def read_returns(
    path: str | Path,
    unit: Literal["percent", "fraction"] = "percent",
    *,
    name: str | None = None,
    column: str | None = None,
    date_format: str | None = None,
) -> pl.DataFrame:
    """Read a file of log returns as series, date and ret, in percent."""
    source = Source(path=str(path), name=name, column=column, date_format=date_format, returns=unit)
    return read_source(source, Path.cwd())


def log_returns(prices: Any) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before). A missing price is skipped over."""
    frame = dated_values(prices, "close")
    for series, day, close in frame.filter(pl.col("close") <= 0).head(1).rows():
        raise InputError(f"{series} has the price {close} on {day}, which has no log return. Drop that row.")
    return returns.log_returns(frame)
