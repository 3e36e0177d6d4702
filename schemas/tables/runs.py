"""What the pipeline stores about itself."""

import pandera.polars as pa
import polars as pl

from .base import Table


class Stages(Table):
    """The digest of what a stage last read for a series. While that stays the same, the stage has nothing to do."""

    __table__ = "stages"
    __key__ = ("series", "stage")

    series: str
    stage: str
    digest: str


class Runs(Table):
    """How each run went. The stamps give its id, and the time of its last change of state."""

    __table__ = "runs"
    __key__ = ("started_at", "flow")

    started_at: pl.Datetime("us")  # type: ignore[valid-type]
    flow: str
    as_of: pl.Date = pa.Field(nullable=True)
    state: str = pa.Field(isin=["running", "completed", "failed", "interrupted"])
    message: str = pa.Field(nullable=True)


class Retired(Table):
    """Series that keep their history, and that runs pass over."""

    __table__ = "retired"
    __key__ = ("series",)

    series: str
