"""Checking forecasts that were made elsewhere."""

import polars as pl

from ...schemas.arguments import BACKTEST_COLUMNS, TRACK, check_horizon, check_level, check_side
from ...schemas.errors import InputError
from ...schemas.limits import is_violation

_NUMBERS = ("level", "loss", "var", "es")


def with_labels(frame: pl.DataFrame, series: str) -> pl.DataFrame:
    """Add the labels and the `es` that a frame lacks, and give its levels their full precision."""
    if frame["level"].dtype == pl.Float32:
        frame = frame.with_columns(pl.col("level").cast(pl.Float64).round(6))
    defaults = {"series": series, "model": "external", "side": "long", "horizon": 1, "es": None}
    return frame.with_columns(pl.lit(value).alias(name) for name, value in defaults.items() if name not in frame)


def checked_forecasts(frame: pl.DataFrame, series: str) -> pl.DataFrame:
    """Fill in the labels that a frame of date, level, loss and var lacks, and refuse what would mislead the tests."""
    if frame.is_empty():
        raise InputError("The forecasts have no rows.")
    frame = with_labels(frame, series)
    for name in _NUMBERS:
        if not frame[name].dtype.is_numeric() and frame[name].null_count() < frame.height:
            raise InputError(f"The column `{name}` holds {frame[name].dtype}, and must hold numbers.")
    for name in TRACK:
        if frame[name].has_nulls():
            raise InputError(f"Some forecasts have no {name}. Fill it in, or drop those rows.")
    frame = frame.with_columns(
        pl.col(_NUMBERS).cast(pl.Float64).fill_nan(None), pl.col("series", "model", "side").cast(pl.String)
    )
    for side in frame["side"].unique():
        check_side(side)
    for horizon in frame["horizon"].unique():
        check_horizon(horizon)
    levels = {level: check_level(level) for level in frame["level"].unique()}
    frame = frame.with_columns(pl.col("level").replace(levels), pl.col("horizon").cast(pl.Int64))
    if "origin" in frame and frame["origin"].has_nulls():
        frame = frame.drop("origin")
    _refuse_mistakes(frame)
    return frame.select(name for name in BACKTEST_COLUMNS if name in frame)


def _refuse_mistakes(frame: pl.DataFrame) -> None:
    mistakes = {
        "has a loss and no date. Fill it in, or drop that row": pl.col("date").is_null() & pl.col("loss").is_not_null(),
        "has {date} more than once. Keep one row for each day, or name the column of desks with --series-column": (
            pl.struct(*TRACK, "date").is_duplicated() & pl.col("date").is_not_null()
        ),
        "has an infinite number on {date}. Correct it, or drop that row": pl.any_horizontal(
            pl.col("loss", "var", "es").is_infinite()
        ),
        "has a VaR of {var} on {date}, and most losses pass it. Give VaR, ES and losses as positive numbers": (
            # A fund that only rises has a VaR below zero too, but its losses are lower still.
            (pl.col("var").median().over(TRACK) < 0)
            & (is_violation(pl.col("loss"), pl.col("var")).mean().over(TRACK) > 0.5)
            & (pl.col("var") < 0)
        ),
        "has an ES of {es} on {date}, below its VaR of {var}. Check their signs, their levels and their columns": (
            pl.col("es") < pl.col("var") - 1e-9 * pl.col("var").abs()
        ),
    }
    for wording, found in mistakes.items():
        for row in frame.filter(found).head(1).to_dicts():
            raise InputError(f"{row['series']} ({row['model']}, {row['level']:g}) {wording.format(**row)}.")
