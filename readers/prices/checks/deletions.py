"""Stored days that a file lacks inside its own period. The vendor has deleted them, or else the file is not whole."""

from collections.abc import Callable
from datetime import date

import numpy as np

from ....models.arrays import Bools, Days, Floats
from ....schemas.settings.sources import Source
from ....schemas.wording import listing
from ..issues import Issue

_LONGEST_RUN = 5


def deleted_days(
    series: str,
    stored: Days,
    values: Floats,
    new: Days,
    source: Source,
    accept: bool,
    shared_until: Callable[[], date] = lambda: date.min,
) -> tuple[Bools, list[Issue]]:
    """Return which of the `stored` days are to be withdrawn, and an issue that names those withdrawn or kept.

    `values` are those of the stored days. Days up to `shared_until()` may be another file's, which has them.
    """
    is_inside = (stored >= new[0]) & (stored <= new[-1])
    is_lacking = is_inside & (new[np.searchsorted(new, stored).clip(max=new.size - 1)] != stored)
    if not is_lacking.any():
        return is_lacking, []
    days, shared = stored[is_lacking], int((is_inside & ~is_lacking).sum())
    named, first = listing(days), days[0].item()
    if days.size >= shared:
        # A list of corrections, or a weekly file, says nothing of the days between its rows.
        message = f"the file has only some days of its period, and the others were kept: {named}."
        return np.zeros_like(is_lacking), [Issue(series, "days_kept", message, first, "note")]
    # A filled-in holiday holds nothing that could be lost.
    is_unmoved = (values if source.returns else np.diff(values, prepend=np.nan)) == 0
    may_be_shared = first <= shared_until()
    if accept or (not may_be_shared and _are_few(is_lacking & ~is_unmoved, shared)):
        message = f"the file has deleted these days, so they were withdrawn: {named}."
        return is_lacking, [Issue(series, "days_withdrawn", message, first)]
    why = "another file may have given them" if may_be_shared else "the file may be incomplete"
    message = (
        f"the file lacks these days, which were kept because {why}: {named}. If the vendor has deleted them, "
        "ingest the file with --accept."
    )
    return np.zeros_like(is_lacking), [Issue(series, "days_kept", message, first)]


def _are_few(is_lacking: Bools, shared: int) -> bool:
    """One day in five may go, five in fifty, or 2 % of a long file, and never more than a week in a row."""
    edges = np.flatnonzero(np.diff(is_lacking, prepend=False, append=False))
    most = max(int(shared >= 4), min(_LONGEST_RUN, shared // 9), shared // 50)
    return bool(is_lacking.sum() <= most and (edges[1::2] - edges[::2] <= _LONGEST_RUN).all())
