"""The rows of the `backtests` table."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ...models.backtests.coverage import binomial, conditional_coverage, independence, kupiec
from ...models.backtests.traffic_light import LIGHT_DAYS, traffic_light
from ...schemas.tables.backtests import Backtests

LINE = ("series", "model", "side", "level", "horizon")


def backtest(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Test each line of forecasts whose outcomes are known, over all its days and over the last 250."""
    rows = []
    known = forecasts.filter(pl.col("loss").is_not_null()).sort("date")
    for key, line in sorted(known.partition_by(LINE, as_dict=True).items()):
        labels = dict(zip(LINE, key, strict=True))
        # Periods of h days must not overlap.
        line = line.filter(pl.col("var").is_not_null().cum_sum() > 0).gather_every(labels["horizon"])
        for period, days in (("all", line), ("last_250", line.tail(LIGHT_DAYS))):
            rows += [{**labels, "period": period, **row} for row in _tests(days, labels["level"])]
    return Backtests.frame(rows)


def _tests(days: pl.DataFrame, level: float) -> Iterator[dict[str, Any]]:
    violated = days["loss"] > days["var"]
    hits = violated.drop_nulls().to_numpy()
    count = int(hits.sum())
    results = {
        "binomial": binomial(count, hits.size, level),
        "kupiec": kupiec(count, hits.size, level),
        "independence": independence(hits),
        "conditional_coverage": conditional_coverage(hits, level),
    }
    for name, result in results.items():
        yield {"days": hits.size, "violations": count, "test": name, **vars(result)}
    count += violated.null_count()
    light = traffic_light(count, days.height, level)
    yield {"days": days.height, "violations": count, "test": "traffic_light", **vars(light)}
