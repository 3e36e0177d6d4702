"""The rows of the `maxima` table."""

import numpy as np
import polars as pl

from ...models.extremes.decluster import Spans, blocks, runs

_THRESHOLD_QUANTILE = 0.9


def decluster(returns: pl.DataFrame) -> pl.DataFrame:
    """Return the quarterly maxima and the runs clusters of one series' losses."""
    losses = -returns["ret"].to_numpy()
    quarters = returns["date"].dt.truncate("1q").cast(pl.Int64).to_numpy()
    spans = {"quarter": blocks(quarters), "runs": runs(losses > np.quantile(losses, _THRESHOLD_QUANTILE))}
    return pl.concat(_rows(returns, method, found) for method, found in spans.items())


def _rows(returns: pl.DataFrame, method: str, spans: Spans) -> pl.DataFrame:
    peaks = returns[spans.peaks(-returns["ret"].to_numpy())]
    return peaks.select(
        "series",
        method=pl.lit(method),
        start=returns["date"].gather(spans.first),
        end=returns["date"].gather(spans.last),
        date="date",
        loss=-pl.col("ret"),
        size=pl.Series(spans.size),
    )
