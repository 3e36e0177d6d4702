"""The latest forecasts, as people read them."""

from datetime import date

import polars as pl


def with_age(latest: pl.DataFrame, today: date) -> pl.DataFrame:
    return latest.with_columns(age_days=(pl.lit(today) - pl.col("origin")).dt.total_days())
