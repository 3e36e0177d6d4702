"""What is stored of the joint tails of portfolios."""

import pandera.polars as pa
import polars as pl

from .base import Table


class JointTails(Table):
    """The probability, in one block, that the holdings' worst days pass `loss`: weighted and added, or all of them.

    `lower` and `upper` bound it at 95 %. `rate` is per year and `return_period` in years. `record` marks the largest
    such loss so far. The estimate rests on `points` of the `maxima` blocks; where there is none, `note` says why.
    That is the estimate of Dias (2008), which errs low. The `adjusted_` columns hold the bias-reduced one.
    """

    __table__ = "joint_tails"
    __key__ = ("series", "event", "loss")

    series: str
    event: str = pa.Field(isin=["weighted", "all"])
    loss: float
    record: bool
    probability: float = pa.Field(ge=0, le=1, nullable=True)
    lower: float = pa.Field(ge=0, le=1, nullable=True)
    upper: float = pa.Field(ge=0, le=1, nullable=True)
    rate: float = pa.Field(ge=0, nullable=True)
    return_period: float = pa.Field(gt=0, nullable=True)
    points: int = pa.Field(ge=0, nullable=True)
    scaling: float = pa.Field(ge=1, nullable=True)
    method: str
    start: pl.Date
    end: pl.Date
    maxima: int = pa.Field(ge=1)
    k: int = pa.Field(ge=2)
    note: str = pa.Field(nullable=True)
    adjusted_probability: float = pa.Field(ge=0, le=1, nullable=True)
    adjusted_lower: float = pa.Field(ge=0, le=1, nullable=True)
    adjusted_upper: float = pa.Field(ge=0, le=1, nullable=True)
    adjusted_rate: float = pa.Field(ge=0, nullable=True)
    adjusted_return_period: float = pa.Field(gt=0, nullable=True)
