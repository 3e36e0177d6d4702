"""Judging forecasts."""

from typing import Any

import polars as pl

from tailcast.frames import UNNAMED, as_dates, to_polars
from tailcast.schemas.arguments import check_level
from tailcast.schemas.errors import InputError
from tailcast.tasks.backtest import verdicts

_DEFAULTS = {"series": UNNAMED, "model": "external", "side": "long", "horizon": 1}


def backtest(forecasts: Any) -> pl.DataFrame:
    """Test VaR forecasts. They need the columns date, level, loss and var, with losses and VaR positive."""
    frame = to_polars(forecasts)
    if missing := [name for name in ("date", "level", "loss", "var") if name not in frame.columns]:
        raise InputError(f"The forecasts have no column {missing[0]!r}. They need date, level, loss and var.")
    for level in frame["level"].unique():
        check_level(level)
    defaults = {name: pl.lit(value) for name, value in _DEFAULTS.items() if name not in frame.columns}
    return verdicts.backtest(frame.with_columns(as_dates(frame["date"]), **defaults))
