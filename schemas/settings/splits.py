"""The user's answers about splits."""

import math
from collections.abc import Mapping
from datetime import date
from numbers import Real

from ..arguments import check_day
from ..errors import InputError

# For each series and day, the new shares for each old one. 1 says that the day's move is real.
Splits = Mapping[str, Mapping[date, float]]


def check_ratios(given: object) -> dict[date, float]:
    """Return one series' answers, with dates for keys and numbers for ratios."""
    if not isinstance(given, Mapping):
        raise InputError(f"The splits are {given!r}. Give each day its ratio, as in splits.2024-02-26 = 3.")
    for day, ratio in given.items():
        if isinstance(ratio, bool) or not isinstance(ratio, Real) or not 0 < float(ratio) < math.inf:
            raise InputError(
                f"The split on {day} is {ratio!r}. Give the new shares for each old one, such as 1.5 for a 3-for-2 "
                "split or 0.1 for a 1-for-10, or 1 for a real move."
            )
    return {check_day(str(day), "The split's day") or date.min: float(ratio) for day, ratio in given.items()}


def check_splits(given: object) -> Splits:
    if not isinstance(given, Mapping) or not all(isinstance(days, Mapping) for days in given.values()):
        raise InputError('Give the splits by series and day, such as {"walmart": {"2024-02-26": 3}}.')
    return {str(series): check_ratios(days) for series, days in given.items()}
