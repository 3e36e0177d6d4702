"""What declustering stores."""

import pandera.polars as pa
import polars as pl

from .base import Table


class Maxima(Table):
    """The largest loss of each block or cluster, and its date. `size` counts a block's days or a cluster's losses."""

    __table__ = "maxima"
    __key__ = ("series", "method", "start")

    series: str
    method: str
    start: pl.Date
    end: pl.Date
    date: pl.Date
    loss: float
    size: int = pa.Field(ge=1)
