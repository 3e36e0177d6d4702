"""The price files that a replication reads."""

from pathlib import Path

import polars as pl

from ...readers.prices.reading import read_source
from ...schemas.settings.sources import Source
from ...tasks.ingest.merge.returns import log_returns


def file_prices(folder: Path, name: str) -> pl.DataFrame:
    """Return series, date and close from `name`.csv."""
    return read_source(Source(path=f"{name}.csv", name=name), folder)


def file_returns(folder: Path, name: str) -> pl.DataFrame:
    return log_returns(file_prices(folder, name))
