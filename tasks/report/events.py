"""The events that the overview lists."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from ...readers.event_times import AFTER, BEFORE
from ...schemas.settings.root import Settings
from ...store.reader import Reader
from ...store.returns import return_extents
from ..fit.inputs import StoredInputs

_AHEAD = timedelta(weeks=2)


def coming_events(reader: Reader, settings: Settings, as_of: date | None) -> list[dict[str, Any]]:
    """Return date, time, kind and a list of series, for the events that are still to move the newest prices."""
    if (events := StoredInputs(reader, settings, reader.series()).events()).is_empty():
        return []
    today = max((extent.last for extent in return_extents(reader, as_of).values()), default=date.min)
    first = pl.when(time=BEFORE).then(today + timedelta(days=1)).otherwise(today)
    coming = events.filter(pl.col("date").is_between(first, today + _AHEAD))
    groups = coming.group_by("date", "time", "kind", is_own=pl.col("series").is_not_null())
    rows = groups.agg(pl.col("series").drop_nulls().sort())
    return rows.sort("date", pl.col("time").eq_missing(AFTER), "time", "kind", "is_own").to_dicts()
