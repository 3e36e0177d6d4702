"""From prices to log returns."""

import polars as pl

from ....schemas.arguments import RANGE

# Rounding may leave a close this far outside its own day's high or low, relatively.
OUTSIDE = 1e-5


def log_returns(prices: pl.DataFrame) -> pl.DataFrame:
    """Return series, date and ret = 100·ln(close / the close before), from positive prices.

    An open, a high and a low become 100·ln(price / the close before), and null where they cannot be right.
    """
    columns = {"ret": pl.col("close")} | (sound_range() if set(RANGE) <= set(prices.columns) else {})
    before = pl.when(pl.col("series") == pl.col("series").shift()).then(pl.col("close").shift())
    returns = {name: 100 * (price / before).log() for name, price in columns.items()}
    return prices.sort("series", "date").select("series", "date", **returns).drop_nulls("ret")


def sound_range() -> dict[str, pl.Expr]:
    """Return the high and low where they are positive and enclose the close, and the open where they enclose it too."""
    high, low = pl.col("high"), pl.col("low")

    def encloses(name: str) -> pl.Expr:
        return pl.col(name).is_between(low * (1 - OUTSIDE), high * (1 + OUTSIDE))

    is_sound = (low > 0) & (high >= low) & high.is_finite() & encloses("close")
    return {
        "open": pl.when(is_sound & encloses("open")).then("open"),
        "high": pl.when(is_sound).then(high),
        "low": pl.when(is_sound).then(low),
    }


def first_differences(levels: pl.DataFrame) -> pl.DataFrame:
    """Replace `value` by its change from the row before, in rows that are in the order of series and date."""
    continues = pl.col("series") == pl.col("series").shift()
    return levels.with_columns(value=pl.when(continues).then(pl.col("value").diff())).drop_nulls("value")
