"""Broken adjusted closes. One wrong dividend in a vendor's data makes all the days before it negative or infinite."""

import numpy as np
import polars as pl

from ....models.arrays import Bools, Floats
from ..issues import Issue

_SHORTEST_RUN = 5
# Returns change their sign on every other day.
_ROWS_FOR_A_TURN = 50


def without_broken(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Issue]]:
    """Take adjusted closes that are sorted by series and date, and leave out those that cannot be trusted."""
    values = rows["value"].to_numpy()
    if ((values > 0) & np.isfinite(values)).all():
        return rows, []
    parts, issues = [], []
    for (series,), own in rows.group_by("series", maintain_order=True):
        is_broken = _broken(own["value"].to_numpy())
        parts.append(own.filter(~is_broken))
        if days := own["date"].filter(is_broken).to_list():
            message = (
                f"the adjusted close is infinite or negative, or precedes such a break, on {len(days):,} days from "
                f"{days[0]} to {days[-1]}, which are left out. To read the plain close, name it with --column."
            )
            issues.append(Issue(series, "broken_adjustment", message, days[0]))
    return pl.concat(parts), issues


def _broken(values: Floats) -> Bools:
    is_broken = np.isinf(values)
    runs = np.flatnonzero(np.diff(is_broken | (values < 0), prepend=False, append=False)).reshape(-1, 2)
    if len(runs) > 1 + values.size / _ROWS_FOR_A_TURN:
        return is_broken
    for start, end in runs[runs[:, 1] - runs[:, 0] >= _SHORTEST_RUN]:
        is_broken[start:end] = True
        # Two negative factors make a positive one, on a scale that has nothing to do with today's.
        if start and end < values.size and not 0.5 < values[start - 1] / values[end] < 2:
            is_broken[:start] = True
    return is_broken
