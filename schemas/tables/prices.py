"""What ingestion stores."""

import pandera.polars as pa
import polars as pl

from ..units import DIFFERENCES
from .base import Table


class Prices(Table):
    __table__ = "prices"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    close: float = pa.Field(gt=0)


class Yields(Table):
    """Yields in percent, for a `tenor` in years."""

    __table__ = "curves"
    __key__ = ("currency", "date", "tenor")

    currency: str
    date: pl.Date
    tenor: float = pa.Field(ge=0)
    rate: float


class Returns(Table):
    """Log returns in percent; or first differences, for a series that `units` marks so."""

    __table__ = "returns"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    ret: float


class Ranges(Table):
    """A day's open, high and low, each as 100·ln(price / the close before)."""

    __table__ = "ranges"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    open: float = pa.Field(nullable=True)
    high: float
    low: float


class Rescalings(Table):
    """The prices from `start` to `end` that had been stored before this row were multiplied by `factor`."""

    __table__ = "rescalings"
    __key__ = ("series", "start")

    series: str
    start: pl.Date
    end: pl.Date
    factor: float = pa.Field(gt=0)


class SplitRatios(Table):
    """A split in unadjusted prices, which realised losses leave out. `ratio` is new shares to old."""

    __table__ = "splits"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    ratio: float = pa.Field(gt=0)


class CalendarEvents(Table):
    """Dates that are published ahead. `series` is the calendar's symbol, and null for an event of all series."""

    __table__ = "events"
    __key__ = ("series", "date", "kind", "source")

    series: str = pa.Field(nullable=True)
    date: pl.Date
    time: str = pa.Field(isin=["before", "after"], nullable=True)
    kind: str
    source: str


class Levels(Table):
    """The values of a series that is measured in differences. They may be zero or negative."""

    __table__ = "levels"
    __key__ = ("series", "date")

    series: str
    date: pl.Date
    value: float


class Units(Table):
    """The series whose returns are not log returns in percent."""

    __table__ = "units"
    __key__ = ("series",)

    series: str
    unit: str = pa.Field(isin=[DIFFERENCES])


class DataIssues(Table):
    """Findings about a series' data. An `error` held its data back; `date` is the first day concerned, if any."""

    __table__ = "data_issues"
    __key__ = ("series", "kind", "date", "message")

    series: str
    date: pl.Date = pa.Field(nullable=True)
    kind: str
    severity: str = pa.Field(isin=["note", "warning", "error"])
    message: str
    source: str = pa.Field(nullable=True)


class IngestedFiles(Table):
    """The file that last fed each series. While `series_count` rows share its digest, a run need not read it again."""

    __table__ = "ingested"
    __key__ = ("series", "source", "file")

    series: str
    source: str
    file: str
    digest: str
    series_count: int
