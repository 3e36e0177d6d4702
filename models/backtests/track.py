"""A track is one model's forecasts of one series, at one side, level and horizon. Each is tested by itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...schemas.limits import is_violation
from ..arrays import Bools, Days, Floats, Ints
from .periods import disjoint_sets
from .traffic_light import LIGHT_DAYS


class Labels(NamedTuple):
    series: str
    model: str
    side: str
    level: float
    horizon: int


@dataclass(frozen=True)
class Track:
    """Forecasts whose outcomes are known, in order of date, from the model's first. A missing VaR or ES is NaN."""

    labels: Labels
    origins: Days | None
    dates: Days
    losses: Floats
    var: Floats
    es: Floats
    settings: Ints | None

    def __getitem__(self, rows: slice | Ints | Bools) -> "Track":
        arrays: dict[str, Any] = {name: a[rows] for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **arrays)

    @property
    def hits(self) -> Bools:
        return np.asarray(is_violation(self.losses, self.var))

    @property
    def gaps(self) -> Bools:
        return np.isnan(self.var)

    def sets(self) -> list["Track"]:
        """Part the periods into sets within which none overlap: h sets for daily h-day forecasts."""
        if self.labels.horizon == 1:
            return [self]
        return [self[rows] for rows in disjoint_sets(self.origins, self.dates, self.labels.horizon)]

    def apart(self) -> "Track":
        """Return the set of periods whose last 250 decide the traffic light."""
        sets = self.sets()
        return sets[median_set([track[-LIGHT_DAYS:] for track in sets])]


def median_set(sets: Sequence[Track]) -> int:
    """Return the position of the set with the median number of violations; of two in the middle, the one with more."""
    return median_count([(int((s.hits | s.gaps).sum()), s.dates.size, s.dates[-1:].tolist()) for s in sets])


def median_count(sets: Sequence[tuple[int, int, Any]]) -> int:
    """Do the same from each set's violations, days and last day."""
    order = [(violations, -days, last) for violations, days, last in sets]
    return order.index(sorted(order)[len(order) // 2])
