"""The fit of `adaptive`, `igarch` and `artgarch`: seeded starts, and the polytope search of Nelder and Mead.

The search only compares losses, and stops long before they differ by a rounding error. So a difference in the last bit
does not change its path.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from ..pinball import pinball
from .recursions import ADAPTIVE, ARTGARCH, HIGHEST_PERSISTENCE, IGARCH, fill_path

_SEED = 2004
_STARTS = {ADAPTIVE: 200, IGARCH: 600, ARTGARCH: 1000}
_POLISHED = 6
_MOST_STEPS = 2000
_MOST_RESTARTS = 20
_TOLERANCE = 1e-6
# For `adaptive` the coordinate is β1/s: much above 1 the recursion is chaotic, and its loss full of false minima.
# For `artgarch` the last coordinate is β4 + β5, the weight of a fall, which keeps the root real.
BOUNDS = {
    ADAPTIVE: (np.array([0.0]), np.array([1.0])),
    IGARCH: (np.array([1e-8, 0.0, 0.0]), np.array([np.inf, HIGHEST_PERSISTENCE, np.inf])),
    ARTGARCH: (np.array([-1.0, 1e-8, 0.0, 0.0, 0.0]), np.array([1.0, np.inf, HIGHEST_PERSISTENCE, np.inf, np.inf])),
}


class PinballProblem(NamedTuple):
    """What is fitted, in units of the window's standard deviation."""

    spec: int
    losses: Floats
    first_var: float
    scale: float
    tail: float


class Vertex(NamedTuple):
    loss: float
    point: Floats
    beta: Floats


def search_polytope(problem: PinballProblem, static_var: float, previous: Vertex | None) -> Vertex:
    """Polish the previous fit if there is one, and else the best few of many seeded starts."""
    if previous:
        return _polish(problem, previous.point)
    path, starts = np.empty(problem.losses.size + 1), _starts(problem.spec, static_var)
    losses = [_loss(problem, start, *BOUNDS[problem.spec], path) for start in starts]
    best = starts[np.argsort(losses, kind="stable")[:_POLISHED]]
    corners = [_polish(problem, start) for start in best]
    least = min(corner.loss for corner in corners)
    return next(corner for corner in corners if corner.loss <= least * (1 + 1e-9))


def _starts(spec: int, static_var: float) -> Floats:
    """Draw points whose VaR is about the static one on average, with a memory of 1 to 100 days."""
    memory, news, falls, mean = np.random.default_rng(_SEED).random((4, _STARTS[spec]))
    if spec == ADAPTIVE:
        return np.column_stack([memory])
    renewal = (1 - HIGHEST_PERSISTENCE) ** memory
    constant, slope = renewal * static_var**2 * (1 - news), renewal * static_var**2 * news
    if spec == IGARCH:
        return np.column_stack([constant, 1 - renewal, slope])
    return np.column_stack([0.6 * (mean - 0.5), constant, 1 - renewal, 2 * slope * (1 - falls), 2 * slope * falls])


def _polish(problem: PinballProblem, start: Floats) -> Vertex:
    """A polytope collapses on the creases of the loss, so open a new one until that gains next to nothing."""
    point, loss = start.copy(), np.inf
    for _ in range(_MOST_RESTARTS):
        before, loss = loss, _nelder_mead(problem, point, *BOUNDS[problem.spec])
        if before - loss < 10 * _TOLERANCE * loss:
            break
    beta = np.empty(point.size)
    _fill_beta(problem, point, *BOUNDS[problem.spec], beta)
    return Vertex(loss, np.clip(point, *BOUNDS[problem.spec]), beta)


@kernel
def _fill_beta(problem: PinballProblem, point: Floats, lower: Floats, upper: Floats, beta: Floats) -> float:
    """Write the β of the nearest point within bounds, and return the distance to that point."""
    outside = 0.0
    for j in range(point.size):
        beta[j] = min(max(point[j], lower[j]), upper[j])
        outside += abs(point[j] - beta[j])
    if problem.spec == ADAPTIVE:
        beta[0] *= problem.scale
    elif problem.spec == ARTGARCH:
        beta[4] -= beta[3]
    return outside


@kernel
def _loss(problem: PinballProblem, point: Floats, lower: Floats, upper: Floats, path: Floats) -> float:
    """Return the loss at the nearest point within bounds, plus the distance to it, which leads the search back."""
    beta = np.empty(point.size)
    outside = _fill_beta(problem, point, lower, upper, beta)
    fill_path(problem.spec, beta, problem.losses, problem.first_var, problem.scale, problem.tail, path)
    loss = pinball(problem.losses, path, problem.tail) + outside
    return loss if loss < np.inf else np.inf


@kernel
def _nelder_mead(problem: PinballProblem, point: Floats, lower: Floats, upper: Floats) -> float:
    """Move `point` to the best corner of a polytope that starts around it, and return its loss."""
    size, path = point.size, np.empty(problem.losses.size + 1)
    corners, losses = np.empty((size + 1, size)), np.empty(size + 1)
    centre, trial = np.empty(size), np.empty(size)
    for i in range(size + 1):
        for j in range(size):
            corners[i, j] = point[j] + (i == j) * (0.002 + 0.05 * min(abs(point[j]), abs(upper[j] - point[j])))
        losses[i] = _loss(problem, corners[i], lower, upper, path)
    best = 0
    for _ in range(_MOST_STEPS):
        best, second, worst = _rank(losses)
        if losses[worst] - losses[best] <= _TOLERANCE * losses[best]:
            break
        for j in range(size):
            centre[j] = -corners[worst, j] / size
            for i in range(size + 1):
                centre[j] += corners[i, j] / size
        # Each move scales the worst corner about the centre of the others: reflect it, then expand or contract.
        factor = -1.0
        for _move in range(2):
            for j in range(size):
                trial[j] = centre[j] + factor * (corners[worst, j] - centre[j])
            loss = _loss(problem, trial, lower, upper, path)
            improved = loss < losses[worst]
            if improved:
                losses[worst] = loss
                for j in range(size):
                    corners[worst, j] = trial[j]
            if factor == 0.5 and not improved:
                for i in range(size + 1):
                    if i != best:
                        for j in range(size):
                            corners[i, j] = 0.5 * (corners[i, j] + corners[best, j])
                        losses[i] = _loss(problem, corners[i], lower, upper, path)
            if losses[best] <= loss < losses[second]:
                break
            factor = 2.0 if loss < losses[best] else 0.5
    for j in range(size):
        point[j] = corners[best, j]
    return float(losses[best])


@kernel
def _rank(losses: Floats) -> tuple[int, int, int]:
    """Return the places of the least, the second greatest and the greatest."""
    best = worst = 0
    for i in range(losses.size):
        best = i if losses[i] < losses[best] else best
        worst = i if losses[i] >= losses[worst] else worst
    second = best
    for i in range(losses.size):
        second = i if i != worst and losses[i] > losses[second] else second
    return best, second, worst
