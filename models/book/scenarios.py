"""Sets of scenarios: the factors' filtered past for a forecast, and the moves of a stress."""

import math

import numpy as np

from ..arrays import Floats
from .factors import Factor, Price, Scenarios
from .filters import FilteredReturns, filter_returns

_PATHS, _RUN = 10_000, 5
# Instruments on one underlying are revalued in a row, so its paths need not be kept for long.
_MOST_FACTORS_KEPT = 200
# A spike's two moves are each this many times the median size of those around them, and this many percent.
_SPIKE_SIZE, _LEAST_SPIKE, _AROUND = 4.0, 24.0, 15


class _Unmoved(Scenarios):
    def __getitem__(self, key: Price | Factor) -> Floats:
        return np.zeros(1)


UNMOVED = _Unmoved(1, {})


class FilteredScenarios(Scenarios):
    """Each factor's `history` at today's volatility, over a horizon of trading days. Horizons share the `filters`.

    For one day the scenarios are the window's days. For more they are strung from runs of whole days, which keeps what
    one market does a day after another.
    """

    def __init__(self, history: Scenarios, filters: dict[Factor, FilteredReturns], horizon: int, days: int) -> None:
        self._history, self._filters, self._moves, size = history, filters, dict[Factor, Floats](), history.count
        self._picks = np.arange(size)[None, :]
        if horizon > 1:
            # Every day starts a run equally often, so the paths add little noise to the window's own.
            random, starts = np.random.default_rng(horizon), np.arange(size * math.ceil(_PATHS / size))
            runs = [random.permutation(starts) for _ in range(0, horizon, _RUN)]
            self._picks = np.array([(runs[day // _RUN] + day % _RUN) % size for day in range(horizon)])
        super().__init__(self._picks.shape[1], self._moves, days)

    def __getitem__(self, key: Price | Factor) -> Floats:
        if isinstance(key, Factor) and key.prices and key not in self._moves:
            if key not in self._filters:
                self._filters[key] = filter_returns(self._history[key])
            if len(self._moves) >= _MOST_FACTORS_KEPT:
                self._moves.clear()
            self._moves[key] = self._filters[key].paths(self._picks)
        return super().__getitem__(key)


def spike(returns: Floats, row: int) -> float:
    """Return by how much the close after a row's return, in percent, lies off its neighbours if it is a spike; else 0.

    A period's result rests on two closes, and periods end in markets too wild for a forecast to tell a bad tick. With
    hindsight the days on both sides can, if the spike is larger than any real fall that one day has undone.
    """
    if not 0 <= row < returns.size - 1:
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
