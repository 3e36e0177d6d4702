"""The realised loss of a forecast, and the day on which it is known."""

from datetime import timedelta

import numpy as np
import polars as pl

from ..models.calendar import rows_after_holes

# Returns from this long before the first origin show the series' pace, and so which gaps are holes.
LOOK_BACK = timedelta(days=190)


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
    """Return for each origin and side the horizon's last day, and the loss over the `loss_days` that end on it.

    A horizon that spans a hole has neither, since its loss is that of many more days.
    """
    crossed = pl.col("holes").shift(-horizon).over("series") != pl.col("holes")
    first, *rest = (pl.col("ret").shift(-day) for day in range(horizon - loss_days + 1, horizon + 1))
    short = returns.with_columns(holes=_holes_so_far(returns)).select(
        "series",
        origin="date",
        side=pl.lit("short"),
        horizon=pl.lit(horizon, pl.Int64),
        loss_days=pl.lit(loss_days, pl.Int64),
        date=pl.when(~crossed).then(pl.col("date").shift(-horizon).over("series")),
        loss=pl.when(~crossed).then(sum(rest, first).over("series")),
    )
    return pl.concat([short.with_columns(side=pl.lit("long"), loss=-pl.col("loss")), short])


def _holes_so_far(returns: pl.DataFrame) -> pl.Series:
    days, is_after = returns["date"].to_numpy(), np.zeros(returns.height, dtype=bool)
    for rows in returns.select("series").with_row_index().group_by("series").agg("index")["index"]:
        own = rows.to_numpy()
        is_after[own[rows_after_holes(days[own])]] = True
    return pl.Series(is_after.cumsum())
