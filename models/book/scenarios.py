"""Sets of scenarios: the factors' filtered past for a forecast, and the moves of a stress."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import lru_cache
from typing import Self

import numpy as np
import scipy

from ...schemas.digests import checksum
from ..arrays import Floats, Ints
from .factors import Factor, Price, Scenarios
from .filters import FilteredReturns

_PATHS, _RUN, _MOST_STOPS_KEPT = 10_000, 5, 20
_MAGNIFIED, _MAGNIFIED_COUNT = 4.0, 250
# Those of the noise's distribution, and the number of its values among which its end is sought.
_FREEDOM, _ENDS = 5.0, 600
_AVERAGES = [rate * (1 - rate) ** np.arange(120) for rate in (0.3, 0.06, 0.015)]
# A spike's two moves are each this many times the median size of those around them, and this many percent.
_SPIKE_SIZE, _LEAST_SPIKE, _AROUND = 4.0, 24.0, 15


class Unmoved(Scenarios):
    """One scenario in which only time passes."""

    def __getitem__(self, key: Price | Factor) -> Floats:
        return np.zeros(1)


UNMOVED = Unmoved(1, {})


class FilteredScenarios(Scenarios):
    """Each factor's past at today's volatility, over trading days that lie `ahead` by so many calendar days each.

    For one day the scenarios are the window's days. For more they are strung from runs of whole days, which keeps what
    one market does a day after another. `filtered` gives a factor's past, which has `size` days.
    """

    def __init__(
        self, filtered: Callable[[Factor], FilteredReturns], size: int, ahead: list[int], picks: Ints | None = None
    ) -> None:
        self._filtered, self._size, self._ahead = filtered, size, ahead
        self._picks = _picks(size, len(ahead)) if picks is None and len(ahead) > 1 else picks
        self._stopped = dict[int, Self]()
        super().__init__(size if self._picks is None else self._picks.shape[1], {}, ahead[-1], len(ahead))

    def until(self, days: int) -> Self:
        if (steps := max(bisect_right(self._ahead, days), 1)) == self.trading_days or self._picks is None:
            return self
        if steps not in self._stopped:
            if len(self._stopped) >= _MOST_STOPS_KEPT:
                self._stopped.clear()
            self._stopped[steps] = type(self)(self._filtered, self._size, self._ahead[:steps], self._picks[:steps])
        return self._stopped[steps]

    def _moves_of(self, factor: Factor) -> Floats:
        if not factor.prices:
            return factor.moves(self)
        return self._filtered(factor).next_day() if self._picks is None else self._filtered(factor).paths(self._picks)


class Magnified(Scenarios):
    """A few of other scenarios, with each price's move several times as large."""

    def __init__(self, scenarios: Scenarios) -> None:
        rows = np.arange(0, scenarios.count, max(scenarios.count // _MAGNIFIED_COUNT, 1))
        super().__init__(rows.size, {}, scenarios.days, scenarios.trading_days)
        self._scenarios, self._rows = scenarios, rows

    def _moves_of(self, factor: Factor) -> Floats:
        if not factor.prices:
            return factor.moves(self)
        return np.expm1(_MAGNIFIED * np.log1p(self._scenarios[factor][self._rows]))


def noise(name: str, count: int) -> Floats:
    """Return evenly spaced quantiles of Student's t with a variance of 1, in an order that the name decides."""
    # The top-down half reads the last ones as the market's present state, so they end where they are most ordinary.
    return np.roll(_shuffled(name, count), -1 - _most_ordinary(name, count))


def _shuffled(name: str, count: int) -> Floats:
    return np.random.default_rng(checksum(name.encode())).permutation(_quantiles(count))


@lru_cache(maxsize=2**15)
def _most_ordinary(name: str, count: int) -> int:
    shuffled = _shuffled(name, count)
    some = shuffled[:_ENDS]
    sizes, first = np.abs(some) - np.abs(shuffled).mean(), some.size // 2
    averages = [np.convolve(each, weights)[first : some.size] for each in (some, sizes) for weights in _AVERAGES]
    return first + int(np.abs(averages).sum(axis=0).argmin())


@lru_cache(maxsize=8)
def _quantiles(count: int) -> Floats:
    quantiles = scipy.special.stdtrit(_FREEDOM, (np.arange(count) + 0.5) / count)
    return np.asarray(quantiles * math.sqrt((_FREEDOM - 2) / _FREEDOM))


@lru_cache(maxsize=4)
def _picks(size: int, horizon: int) -> Ints:
    """Return the rows of the history that make up each path, in the shape (horizon, paths). They are shared."""
    # Every day starts a run equally often, so the paths add little noise to the window's own.
    random, starts = np.random.default_rng(horizon), np.arange(size * math.ceil(_PATHS / size))
    runs, wrapped = [random.permutation(starts) for _ in range(0, horizon, _RUN)], np.arange(starts.size + _RUN) % size
    return np.array([wrapped[day % _RUN :].take(runs[day // _RUN]) for day in range(horizon)])


def spike(returns: Floats, row: int) -> float:
    """Return by how much the close after a row's return, in percent, lies off its neighbours if it is a spike; else 0.

    A period's result rests on two closes, and periods end in markets too wild for a forecast to tell a bad tick. With
    hindsight the days on both sides can, if the spike is larger than any real fall that one day has undone.
    """
    if not 0 <= row < returns.size - 1 or abs(returns.item(row)) <= _LEAST_SPIKE:
        return 0.0
    there, back = returns[row : row + 2]
    around = np.abs(np.append(returns[max(row - _AROUND, 0) : row], returns[row + 2 : row + 2 + _AROUND]))
    size, moved = min(abs(there), abs(back)), around[around > 0]
    is_large = moved.size >= _AROUND and size > max(_SPIKE_SIZE * np.median(moved), _LEAST_SPIKE)
    return float(there - back) / 2 if is_large and abs(there + back) <= size / 2 else 0.0


def spread_shocks(shocked: Floats, moves: Floats, others: Floats) -> Floats:
    """Return the others' expected moves, from their regression on the shocked rows. None falls below −100 %."""
    centred = shocked - shocked.mean(axis=1, keepdims=True)
    scale = np.maximum(centred.std(axis=1), 1e-12)
    # Rows that are nearly one and the same share their slope, where least squares would set them against each other.
    days = np.linalg.lstsq(centred / scale[:, None], moves / scale, rcond=0.02)[0]
    return np.asarray(np.maximum(others @ days, -1.0))
