"""What declustering stores."""

import pandera.polars as pa
import polars as pl

from .base import Table


class Maxima(Table):
    """The largest loss of each block or cluster, and its date. `size` counts a block's days or a cluster's losses.

    A span is not `complete` if the data begin or end within it. Where a portfolio's holdings are declustered together,
    the method begins with "joint", and each span has a row for each `holding`.
    """

    __table__ = "maxima"
    __key__ = ("series", "method", "start", "holding")

    series: str
    method: str
    start: pl.Date
    end: pl.Date
    date: pl.Date
    loss: float
    size: int = pa.Field(ge=1)
    complete: bool
    threshold: float = pa.Field(nullable=True)
    holding: str = pa.Field(nullable=True)
