"""The realised loss of a forecast, and the day on which it is known."""

import polars as pl


def with_outcomes(forecasts: pl.DataFrame, returns: pl.DataFrame) -> pl.DataFrame:
    """Add `date` and `loss` to forecasts, from the sorted returns of their series; null where not yet known."""
    known = pl.concat(outcomes(returns, *span) for span in forecasts.select("horizon", "loss_days").unique().rows())
    key = ["series", "origin", "side", "horizon", "loss_days"]
    return forecasts.drop("date", "loss", strict=False).join(known, on=key, how="left", maintain_order="left")


def without_splits(returns: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """Return what a holder earns, given the series, date and ratio of splits. They cost nothing."""
    if splits.is_empty():
        return returns
    joined = returns.join(splits["series", "date", "ratio"], on=["series", "date"], how="left", maintain_order="left")
    return joined.with_columns(pl.col("ret") + 100 * pl.col("ratio").fill_null(1).log()).drop("ratio")


def outcomes(returns: pl.DataFrame, horizon: int, loss_days: int) -> pl.DataFrame:
    """Return for each origin and side the horizon's last day, and the loss over the `loss_days` that end on it."""
    first, *rest = (pl.col("ret").shift(-day) for day in range(horizon - loss_days + 1, horizon + 1))
    short = returns.select(
        "series",
        origin="date",
        side=pl.lit("short"),
        horizon=pl.lit(horizon, pl.Int64),
        loss_days=pl.lit(loss_days, pl.Int64),
        date=pl.col("date").shift(-horizon).over("series"),
        loss=sum(rest, first).over("series"),
    )
    return pl.concat([short.with_columns(side=pl.lit("long"), loss=-pl.col("loss")), short])
