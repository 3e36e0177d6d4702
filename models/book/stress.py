"""Shocks that spread, a period's doubtful end, the worst stretch of a history, and the causes of a change."""

from collections.abc import Callable
from itertools import permutations, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from ..tails.empirical import empirical_risk

STRESSED_DAYS = 250
# A spike's two moves are each this many times the median size of those around them, and this many percent.
_SPIKE_SIZE, _LEAST_SPIKE, _AROUND = 4.0, 24.0, 15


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


def worst_stretch(losses: Floats, level: float) -> tuple[slice, float, float]:
    """Return the STRESSED_DAYS in a row with the highest VaR by historical simulation, with that VaR and their ES.

    Of several with the same VaR it is the first with the highest ES.
    """
    length, levels = min(STRESSED_DAYS, losses.size), np.array([level])
    risks = [empirical_risk(np.sort(stretch), levels) for stretch in sliding_window_view(losses, length)]
    figures = [(float(risk.var[0]), float(risk.es[0])) for risk in risks]
    first = figures.index(max(figures))
    return slice(first, first + length), *figures[first]


def shapley(figures: Callable[..., Floats], causes: int) -> Floats:
    """Split figures(1, 1, …) − figures(0, 0, …) among the causes, averaging over every order of applying them."""
    known = {state: figures(*state) for state in product((0, 1), repeat=causes)}
    orders = list(permutations(range(causes)))
    parts = np.zeros((causes, known[(0,) * causes].size))
    for order in orders:
        state = [0] * causes
        for cause in order:
            before, state[cause] = known[tuple(state)], 1
            parts[cause] += known[tuple(state)] - before
    return parts / len(orders)
