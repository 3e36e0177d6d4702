"""Whether a series' prices have stopped coming."""

from datetime import date

import numpy as np

from ...models.arrays import Days
from ...models.calendar import usual_weekdays


def missed_days(days: Days, today: date) -> int:
    """Count the series' usual days after its last one, up to today. A usual weekday is one that it has lately had."""
    recent = days[days <= np.datetime64(today)]
    if not recent.size:
        return 0
    return int(np.busday_count(recent[-1] + 1, np.datetime64(today) + 1, weekmask=usual_weekdays(recent)))
