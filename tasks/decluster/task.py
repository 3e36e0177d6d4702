"""Declustering as a Prefect task."""

import polars as pl

from ...schemas.settings.declustering import Declustering
from ..caching import computing_task
from .maxima import stored_maxima
from .panel import Panel


@computing_task("decluster", "decluster {series}")
def decluster_task(series: str, returns: pl.DataFrame, rule: Declustering, holdings: Panel | None) -> pl.DataFrame:
    return stored_maxima(returns, rule, holdings)
