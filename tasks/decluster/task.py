"""Declustering as a Prefect task."""

from collections.abc import Mapping

import polars as pl

from ...schemas.settings.declustering import Declustering
from ..batches import SeriesNames, for_each
from ..caching import computing_task
from .maxima import stored_maxima
from .panel import Panel


@computing_task("decluster", "decluster {series}")
def decluster_task(
    series: SeriesNames, own: Mapping[str, Panel], rule: Declustering, holdings: Mapping[str, Panel]
) -> dict[str, pl.DataFrame]:
    return for_each(series, lambda name: stored_maxima(own[name], rule, holdings.get(name)))
