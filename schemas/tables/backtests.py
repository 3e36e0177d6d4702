"""What backtesting stores."""

import pandera.polars as pa
import polars as pl

from .base import Table


class Backtests(Table):
    """One test or measure of one track of forecasts over one period.

    `verdict` follows `p_value_mc`, exact or simulated, at 5 %. `settings_count` counts the forecasts' settings.
    """

    __table__ = "backtests"
    __key__ = ("series", "model", "side", "level", "horizon", "period", "test")

    series: str
    model: str
    side: str = pa.Field(isin=["long", "short"])
    level: float = pa.Field(gt=0.5, lt=1)
    horizon: int = pa.Field(ge=1)
    period: str = pa.Field(isin=["all", "last_250"])
    days: int = pa.Field(ge=0)
    violations: int = pa.Field(ge=0)
    test: str
    statistic: float = pa.Field(nullable=True)
    p_value: float = pa.Field(ge=0, le=1, nullable=True)
    p_value_mc: float = pa.Field(ge=0, le=1, nullable=True)
    verdict: str = pa.Field(isin=["pass", "reject"], nullable=True)
    note: str = pa.Field(nullable=True)
    finding: str
    first_day: pl.Date = pa.Field(nullable=True)
    last_day: pl.Date = pa.Field(nullable=True)
    settings_count: int = pa.Field(ge=0, nullable=True)
