"""What backtesting stores."""

import pandera.polars as pa

from .base import Table


class Backtests(Table):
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
    note: str = pa.Field(nullable=True)
