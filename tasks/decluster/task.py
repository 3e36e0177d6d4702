"""Declustering as a Prefect task."""

from collections.abc import Mapping

import polars as pl

from ...schemas.settings.declustering import Declustering
from ..batches import SeriesNames
from ..caching import quick_task
from .maxima import stored_maxima
from .panel import Panel


@quick_task("decluster", "decluster {series}")
def decluster_task(
    series: SeriesNames, own: Mapping[str, Panel], rule: Declustering, holdings: Mapping[str, Panel]
) -> pl.DataFrame | None:
    return stored_maxima(own, rule, holdings)
