"""The latest forecasts, as people read them."""

from collections.abc import Sequence
from datetime import date

import polars as pl

_HEADLINE_MODELS = ("blend", "ewma")


def with_headline(latest: pl.DataFrame, models: Sequence[str] = ()) -> pl.DataFrame:
    """Mark each series' headline: among the forecasts from its newest origin, `blend`, else `ewma`, else the first."""
    order = {name: rank for rank, name in enumerate(dict.fromkeys([*_HEADLINE_MODELS, *models]))}
    rank = pl.col("model").replace_strict(order, default=len(order), return_dtype=pl.Int64)
    best = pl.col("model").sort_by(
        "origin", pl.col("var").is_null(), rank, "model", descending=[True, False, False, False]
    )
    return latest.with_columns(headline=pl.col("model") == best.first().over("series"))


def with_age(latest: pl.DataFrame, today: date) -> pl.DataFrame:
    return latest.with_columns(age_days=(pl.lit(today) - pl.col("origin")).dt.total_days())
