"""Keeping the `maxima` table up to date."""

import polars as pl

from ..schemas.tables.maxima import Maxima
from .reader import condition, same
from .writer import Writer

_SAMPLE = ("series", "method", "holding")


def write_maxima(writer: Writer, series: list[str], maxima: pl.DataFrame) -> None:
    """Make these the maxima of the series, and leave alone the rows that are the same already."""
    columns = [name for name in Maxima.dtypes() if name != "threshold"]
    scope = condition({"series": series})
    with writer.staged(maxima):
        unchanged = same(columns)
        writer.execute(f"DELETE FROM maxima old WHERE {scope} AND NOT EXISTS (FROM incoming new WHERE {unchanged})")
        new = writer.query(f"FROM incoming new ANTI JOIN (FROM maxima WHERE {scope}) old ON {unchanged}")
    # A quantile of the losses moves a little on most days, while the clusters stay.
    with writer.staged(maxima.drop_nulls("threshold").select(*_SAMPLE, "threshold").unique()):
        writer.execute(f"""
            UPDATE maxima old SET threshold = new.threshold FROM incoming new
            WHERE {same(_SAMPLE)} AND old.threshold != new.threshold
        """)
    if new.height:
        writer.append(Maxima, new.sort("series", "method", "start", "holding"))
