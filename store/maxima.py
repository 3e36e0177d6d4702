"""Keeping the `maxima` table up to date."""

from datetime import date

import polars as pl

from ..schemas.tables.maxima import Maxima
from .reader import condition, literal, same
from .writer import Writer

# Records a digest of each series' earlier maxima, which on most evenings stay as they are.
_EARLIER = "decluster, earlier"
_SAMPLE = ("series", "method", "holding")


def write_maxima(writer: Writer, series: list[str], maxima: pl.DataFrame) -> None:
    """Make these the maxima of the series, and leave alone the rows that are the same already."""
    columns = [name for name in Maxima.dtypes() if name != "threshold"]
    cut = date(maxima.select(pl.max("end")).item().year - 1, 1, 1)
    is_earlier = pl.col("start") < cut
    hashes = maxima.group_by("series").agg(hashed=pl.struct(columns).hash().filter(is_earlier).sum())
    digests = {name: f"{cut} {hashed}" for name, hashed in hashes.iter_rows()}
    changed = writer.due(_EARLIER, digests)
    scope = f"{condition({'series': series})} AND (start >= {literal(cut)} OR {condition({'series': changed})})"
    with writer.staged(maxima.filter(~is_earlier | pl.col("series").is_in(changed))):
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
    writer.finish(_EARLIER, {name: digests[name] for name in changed})
