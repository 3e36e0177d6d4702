"""Series that are measured in differences, such as yields. Their levels are kept, and their changes are the returns."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ....schemas.dated import DatedValues
from ....schemas.errors import InputError
from ....schemas.wording import listing
from .merging import Merged, merge_returns, other_instrument, returns_disagree


def merge_levels(series: str, old: DatedValues | None, new: DatedValues, accept: bool) -> Merged:
    """Merge levels as they stand. A changed one changes its own day's difference, and the next day's."""
    if old is None:
        if new.days.size < 2:
            raise InputError(f"The file has one day of {series}, and a difference needs two. Give more days.")
        return Merged.of_new(new)
    merged = merge_returns(series, old, new, accept=True)
    fresh = merged.changed | np.append(False, merged.changed[:-1])
    # A level that is far from zero hides a disagreement, so the instrument is judged by the changes.
    shared = np.isfinite(merged.stored) & np.isin(merged.days, new.days)
    if shared.sum() > 1:
        days, stored, incoming = merged.days[shared], merged.stored[shared], merged.values[shared]
        if not accept and returns_disagree(np.diff(stored), np.diff(incoming)):
            return replace(merged, issues=[other_instrument(series, days, stored, incoming)])
    return replace(merged, fresh=fresh)


def refuse_other_unit(
    names: Collection[str], stored: Collection[str], measured: Collection[str], is_wanted: bool, place: str
) -> None:
    """`measured` are those of the `stored` series that are in differences."""
    if not is_wanted and (clash := [name for name in names if name in measured]):
        raise InputError(f"{place}: {listing(clash)} is stored in differences. Give --differences, or another --name.")
    if is_wanted and (clash := [name for name in names if name in stored and name not in measured]):
        raise InputError(
            f"{place}: {listing(clash)} is stored with log returns, and cannot change to differences. Give another "
            "--name, or first run `tailcast remove --purge` on it."
        )
