"""What a run has to tell at its end: its warnings, events and artifacts all read this."""

from dataclasses import dataclass
from datetime import date

import polars as pl


@dataclass(frozen=True)
class RunResults:
    """`watched` are the latest forecasts that raise events, with their zones, and `recent` their last year's outcomes.

    `breaches` are the last year's forecasts that are over a position's limit.
    """

    latest: pl.DataFrame
    watched: pl.DataFrame
    recent: pl.DataFrame
    breaches: pl.DataFrame
    issues: pl.DataFrame
    last_days: dict[str, date]
    stale: dict[str, str]
