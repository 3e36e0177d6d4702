"""What fitting and forecasting store."""

import pandera.polars as pa
import polars as pl

from .base import Table


class Fits(Table):
    """One refit. `params` is a JSON object; `level` is null unless the model is fitted for each level."""

    __table__ = "fits"
    __key__ = ("series", "model", "side", "level", "origin")

    series: str
    model: str
    side: str = pa.Field(isin=["long", "short"])
    level: float = pa.Field(nullable=True)
    origin: pl.Date
    params: str
    loglik: float = pa.Field(nullable=True)
    converged: bool
    settings: str


class ChainStates(Table):
    """Where a chain of refits stands. It holds only for the models' source whose digest is `code`."""

    __table__ = "chain_states"
    __key__ = ("series", "model", "side", "level")

    series: str
    model: str
    side: str = pa.Field(isin=["long", "short"])
    settings: str
    level: float = pa.Field(nullable=True)
    code: str
    state: pl.Binary


class Forecasts(Table):
    """One forecast, with the digests of the settings and of the returns (`inputs`) that made it.

    `date` is the last day of the horizon, and `loss` is summed over the `loss_days` days that end on it. Both
    are null until that day has come. `for_date` is that day as the calendar foretold it at the origin.
    """

    __table__ = "forecasts"
    __key__ = ("series", "model", "side", "level", "horizon", "origin")

    series: str
    model: str
    origin: pl.Date
    side: str = pa.Field(isin=["long", "short"])
    level: float = pa.Field(gt=0.5, lt=1)
    horizon: int = pa.Field(ge=1)
    var: float = pa.Field(nullable=True)
    es: float = pa.Field(nullable=True)
    flag: str = pa.Field(nullable=True)
    date: pl.Date = pa.Field(nullable=True)
    loss: float = pa.Field(nullable=True)
    loss_days: int = pa.Field(ge=1)
    live: bool
    settings: str
    inputs: int
    for_date: pl.Date = pa.Field(nullable=True)

    @pa.dataframe_check(error="ordered so that es is at least var")
    @classmethod
    def es_covers_var(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("es") >= pl.col("var")).fill_null(True))


class ForecastChanges(Table):
    """The VaR of the day before a track's last `origin`, and what each cause added to it."""

    __table__ = "forecast_changes"
    __key__ = ("series", "model", "side", "level", "horizon", "cause")

    series: str
    model: str
    side: str = pa.Field(isin=["long", "short"])
    level: float
    horizon: int
    origin: pl.Date
    cause: str
    var: float


class Recipes(Table):
    """The settings behind each digest, as a JSON object."""

    __table__ = "recipes"
    __key__ = ("settings",)

    settings: str
    recipe: str
