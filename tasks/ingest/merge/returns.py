"""From prices to log returns."""

import polars as pl


def log_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before), from positive prices."""
    return sorted_log_returns(prices.sort("series", "date"))


def sorted_log_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """The same, for prices that are already in the order of series and date."""
    ret = 100 * (pl.col("close") / pl.col("close").shift()).log()
    continues = pl.col("series") == pl.col("series").shift()
    return prices.select("series", "date", ret=pl.when(continues).then(ret)).drop_nulls()
