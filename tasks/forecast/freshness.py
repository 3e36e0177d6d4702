"""Whether a series' prices have stopped coming."""

from datetime import date

import numpy as np

from ...models.arrays import Days

_DAYS_OBSERVED = 60


def missed_days(days: Days, today: date) -> int:
    """Count the series' usual days after its last one, up to today. A usual weekday is one that it has lately had."""
    recent = days[days <= np.datetime64(today)][-_DAYS_OBSERVED:]
    if not recent.size:
        return 0
    # Day 0 was a Thursday.
    counts = np.bincount((recent.astype(np.int64) + 3) % 7, minlength=7)
    usual = (counts * 3 >= counts.max()).tolist()
    return int(np.busday_count(recent[-1] + 1, np.datetime64(today) + 1, weekmask=usual))
