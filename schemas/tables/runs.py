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
    """How each run ended. `id` is the `run_id` of the rows that it wrote, and its id in Prefect. Times are in UTC."""

    __table__ = "runs"
    __key__ = ("id",)

    id: str
    flow: str
    day: pl.Date = pa.Field(nullable=True)
    started_at: pl.Datetime("us")  # type: ignore[valid-type]
    ended_at: pl.Datetime("us") = pa.Field(nullable=True)  # type: ignore[valid-type]
    state: str = pa.Field(isin=["completed", "failed", "interrupted", "refused"])
    message: str = pa.Field(nullable=True)


class Watches(Table):
    """What runs last saw of the things that raise events, so that none is raised twice.

    `subject` is a track (a model, side, level and horizon) or "book", and `seen` a day or a zone. A limit has the last
    origin that was over it, and under the subject "checked" the last that was checked. `live` marks what a daily run
    saw, which a backfill leaves alone.
    """

    __table__ = "watches"
    __key__ = ("series", "kind", "subject")

    series: str
    kind: str = pa.Field(isin=["violation", "zone", "limit", "stale"])
    subject: str
    seen: str
    live: bool


class Failures(Table):
    """What failed when it was last tried. `series` and `model` are null where it was not theirs, as for a source."""

    __table__ = "failures"
    __key__ = ("series", "model", "message")

    series: str = pa.Field(nullable=True)
    model: str = pa.Field(nullable=True)
    message: str


class Retired(Table):
    """Series that keep their history, and that runs pass over."""

    __table__ = "retired"
    __key__ = ("series",)

    series: str
