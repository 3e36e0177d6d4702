"""Keeping the `maxima` table up to date."""

import polars as pl

from ..schemas.tables.maxima import Maxima
from .reader import condition, quoted
from .writer import Writer


def write_maxima(writer: Writer, series: list[str], maxima: pl.DataFrame) -> None:
    """Make these the maxima of the series, and leave alone the rows that are the same already."""
    scope, columns = condition({"series": series}), [name for name in Maxima.dtypes() if name != "threshold"]
    same = " AND ".join(f"old.{name} IS NOT DISTINCT FROM new.{name}" for name in map(quoted, columns))
    with writer.staged(maxima):
        writer.execute(f"DELETE FROM maxima old WHERE {scope} AND NOT EXISTS (FROM incoming new WHERE {same})")
        # A quantile of the losses moves a little on most days, while the clusters stay.
        writer.execute(f"""
            UPDATE maxima old SET threshold = new.threshold FROM incoming new
            WHERE {same} AND old.threshold IS DISTINCT FROM new.threshold
        """)
        new = writer.query(f"FROM incoming new ANTI JOIN (FROM maxima WHERE {scope}) old ON {same}")
    if new.height:
        writer.append(Maxima, new.sort("series", "method", "start", "holding"))
