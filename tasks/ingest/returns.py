"""From prices to log returns."""

import polars as pl


def log_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before), from positive prices."""
    ret = 100 * (pl.col("close") / pl.col("close").shift().over("series")).log()
    return prices.sort("series", "date").select("series", "date", ret=ret).drop_nulls()
