"""Declustering as a Prefect task."""

import polars as pl

from ..caching import computing_task
from .maxima import decluster


@computing_task("decluster", "decluster {series}")
def decluster_task(series: str, returns: pl.DataFrame) -> pl.DataFrame:
    return decluster(returns)
