"""A run's results, which its warnings, events and artifacts all read."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..schemas.arguments import TRACK

MOST_CHARTS = 6


def light_zone() -> pl.Expr:
    """The zone in a traffic light's row of `backtests`. The note of an undefined light gives the reason instead."""
    return pl.when(pl.col("statistic").is_not_null()).then("note")


def zone_rank() -> pl.Expr:
    return pl.col("zone").replace_strict({"red": 0, "amber": 1, "green": 2}, default=3)


def charted_tracks(watched: pl.DataFrame) -> pl.DataFrame:
    """Return the few watched tracks that get a chart, the worst zones first."""
    return watched.sort(zone_rank(), *TRACK).head(MOST_CHARTS)


@dataclass(frozen=True)
class RunResults:
    """`watched` are the latest forecasts that raise events, with their zones.

    `recent` are their outcomes: the last year's for those that get a chart, else those that no run has seen yet.
    `limited` are the last year's forecasts of those that have a limit.
    """

    latest: pl.DataFrame
    watched: pl.DataFrame
    recent: pl.DataFrame
    limited: pl.DataFrame
    issues: pl.DataFrame
    last_days: dict[str, date]
    stale: dict[str, str]
