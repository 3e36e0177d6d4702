"""Many histories of violations at once, kept as lists of the violations, so that work grows with their number."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ...schemas.limits import is_violation
from ..arrays import Floats, Ints

MOST_LAGS = 5


@dataclass(frozen=True)
class Histories:
    """`size` histories of `days` days. Each violation has its history's number, its day and its depth, in that order.

    A depth is the loss beyond VaR, in units of ES − VaR: under a right forecast its mean is 1.
    """

    size: int
    days: int
    history: Ints
    day: Ints
    depth: Floats

    @classmethod
    def observed(cls, losses: Floats, var: Floats, es: Floats | None = None) -> "Histories":
        day = np.flatnonzero(is_violation(losses, var))
        depth = np.ones(day.size) if es is None else ((losses - var) / spread(var, es))[day]
        return cls(1, losses.size, np.zeros_like(day), day, depth)

    @classmethod
    def simulated(cls, size: int, days: int, level: float, random: np.random.Generator) -> "Histories":
        """Draw what a right forecast would meet: independent violations, with exponential depths.

        Every history's first violation is drawn before any one's second. So from one seed, longer histories continue
        the shorter ones, and a p-value does not jump when a quiet day is added.
        """
        expected = days * (1 - level)
        waits, depths = random.standard_exponential((int(expected + 6 * expected**0.5) + 10, 2, size)).T.swapaxes(0, 1)
        places = np.cumsum((waits / -np.log(level)).astype(np.int64) + 1, axis=1) - 1
        inside = places < days
        return cls(size, days, np.nonzero(inside)[0], places[inside], depths[inside])

    def with_shape(self, shape: float) -> "Histories":
        """Turn exponential depths into generalised Pareto ones of mean 1. The shape is under 1, and not 0."""
        return replace(self, depth=np.expm1(shape * self.depth) * (1 - shape) / shape)

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.history, minlength=self.size)

    def add(self, values: Floats, among: Ints | None = None) -> Floats:
        """Sum, for each history, values that belong to its violations: to all of them, or to those `among`."""
        owners = self.history if among is None else self.history[among]
        return np.asarray(np.bincount(owners, values, minlength=self.size), dtype=float)

    def total(self, daily: Floats, power: int = 0) -> Floats:
        """Sum daily·depth^power over each history's violations. `daily` has a row for each day; `power` is 0 to 2."""
        if self.size == 1:
            return np.asarray(self.depth[None] ** power @ daily[self.day])
        return np.asarray(self._matrices[power] @ daily)

    def pairs(self, lag: int) -> tuple[Ints, Ints]:
        """Return the positions of the violations that come `lag` days after another, and of those others."""
        later, earlier, apart = self._near_pairs
        return later[apart == lag], earlier[apart == lag]

    def count_pairs(self, lag: int, first: int, stop: int) -> Floats:
        """Count the violations on days `first` to `stop` − 1 that come `lag` days after another; at lag 0, all."""
        later = self.pairs(lag)[0] if lag else self._near_edges(first, stop)
        inside = ((self.day[later] >= first) & (self.day[later] < stop)).astype(float)
        return self.add(inside, later) if lag else self.counts - self.add(1 - inside, later)

    def _near_edges(self, first: int, stop: int) -> Ints:
        return np.flatnonzero((self.day < first) | (self.day >= stop))

    @cached_property
    def _near_pairs(self) -> tuple[Ints, Ints, Ints]:
        place = self.history * (self.days + MOST_LAGS) + self.day
        steps = range(1, MOST_LAGS + 1)
        found = [np.flatnonzero(place[step:] - place[:-step] <= MOST_LAGS) for step in steps]
        later, earlier = np.concatenate([rows + step for step, rows in enumerate(found, 1)]), np.concatenate(found)
        return later, earlier, place[later] - place[earlier]

    @cached_property
    def _matrices(self) -> "list[scipy.sparse.csr_array]":
        starts, day = np.concatenate([[0], np.cumsum(self.counts)]).astype(np.int32), self.day.astype(np.int32)
        return [scipy.sparse.csr_array((self.depth**power, day, starts), (self.size, self.days)) for power in range(3)]


def spread(var: Floats, es: Floats) -> Floats:
    """Return ES − VaR, kept just above zero so that depths stay finite."""
    return np.maximum(es - var, 1e-12 * (np.abs(es).mean() or 1.0))


def ratio(top: Floats, bottom: Floats | Ints) -> Floats:
    """Divide, giving NaN where the divisor is not positive: a statistic is undefined for that history."""
    return top / np.where(bottom > 0, bottom, np.nan)
