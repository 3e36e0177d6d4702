"""Exact linear quantile regression, by a simplex method that can start from an earlier answer.

A minimum fits as many observations exactly as there are coefficients: the basis. Each pivot lets one of them go, moves
along that edge for as long as the loss falls, and takes in the observation at which it stops. A slot of the basis that
is FREE holds a coefficient still instead, so the search can start from any point.
"""

import numpy as np

from ...arrays import Floats, Ints
from ...numerics.compiled import kernel

FREE = -1
WORK_ROWS = 5
_MOST_PIVOTS = 500
_FLAT = 1e-9


@kernel
def regress(design: Floats, response: Floats, tail: float, coefficients: Floats, basis: Ints, work: Floats) -> float:
    """Minimise the pinball loss, moving `coefficients` and `basis` in place. Return it; infinity on failure.

    `design` has a row for each regressor, and `work` is WORK_ROWS such rows. Responses must not tie.
    """
    size, count = design.shape
    residuals, along = work[0], work[1]
    edges, pull = np.zeros((size, size)), np.zeros(size)
    _enter_basis(design, response, coefficients, basis, edges)
    _combine(design, coefficients, along)
    for i in range(count):
        residuals[i] = response[i] - along[i]
    for _ in range(_MOST_PIVOTS):
        _pull(design, residuals, tail, basis, pull)
        leaving, sign, slope = _steepest_edge(edges, pull, basis, tail)
        if leaving == FREE:
            loss = 0.0
            for i in range(count):
                loss += (residuals[i] if residuals[i] > 0.0 else 0.0) - tail * residuals[i]
            return loss
        for j in range(size):
            edges[leaving, j] *= sign
        _combine(design, edges[leaving], along)
        entering = _line_search(residuals, along, basis, -slope, work)
        if entering == FREE:
            break
        length = residuals[entering] / along[entering]
        for i in range(count):
            residuals[i] -= length * along[i]
        for j in range(size):
            coefficients[j] += length * edges[leaving, j]
        _exchange(design, entering, leaving, edges)
        basis[leaving] = entering
    return np.inf


@kernel
def _steepest_edge(edges: Floats, pull: Floats, basis: Ints, tail: float) -> tuple[int, float, float]:
    """Return the slot, the sign and the slope of the edge to take; FREE for the slot if the loss falls along none.

    Free slots go first. A start at an old minimum fits observations exactly that are not yet in the basis, and trading
    those for one another would never end.
    """
    leaving, sign, slope = FREE, 0.0, -_FLAT
    for held in range(2):
        for slot in range(basis.size):
            if (basis[slot] != FREE) == held:
                gain = 0.0
                for j in range(basis.size):
                    gain += edges[slot, j] * pull[j]
                upward, downward = held * tail - gain, held * (1.0 - tail) + gain
                if upward < slope:
                    leaving, sign, slope = slot, 1.0, upward
                if downward < slope:
                    leaving, sign, slope = slot, -1.0, downward
        if leaving != FREE:
            break
    return leaving, sign, slope


@kernel
def _enter_basis(design: Floats, response: Floats, coefficients: Floats, basis: Ints, edges: Floats) -> None:
    """Move the coefficients to fit the basis, and find its edges. A slot that would make it singular is freed."""
    size = basis.size
    for slot in range(size):
        edges[slot, slot] = 1.0
    for slot in range(size):
        row = basis[slot]
        if row != FREE and _exchange(design, row, slot, edges):
            residual = response[row]
            for j in range(size):
                residual -= design[j, row] * coefficients[j]
            for j in range(size):
                coefficients[j] += residual * edges[slot, j]
        else:
            basis[slot] = FREE


@kernel
def _exchange(design: Floats, row: int, slot: int, edges: Floats) -> bool:
    """Put an observation in a slot, so that this slot's edge raises its fit by one and the other edges leave it."""
    size = edges.shape[0]
    rise = 0.0
    for j in range(size):
        rise += design[j, row] * edges[slot, j]
    if abs(rise) < 1e-12:
        return False
    for j in range(size):
        edges[slot, j] /= rise
    for other in range(size):
        if other != slot:
            rise = 0.0
            for j in range(size):
                rise += design[j, row] * edges[other, j]
            for j in range(size):
                edges[other, j] -= rise * edges[slot, j]
    return True


@kernel
def _combine(design: Floats, weights: Floats, combined: Floats) -> None:
    for i in range(combined.size):
        combined[i] = 0.0
    for j in range(weights.size):
        weight, regressor = weights[j], design[j]
        for i in range(combined.size):
            combined[i] += weight * regressor[i]


@kernel
def _pull(design: Floats, residuals: Floats, tail: float, basis: Ints, pull: Floats) -> None:
    """Write how fast the loss outside the basis falls as each coefficient rises."""
    for j in range(pull.size):
        total, regressor = 0.0, design[j]
        for i in range(residuals.size):
            total += regressor[i] * (1.0 - tail if residuals[i] > 0.0 else -tail)
        for slot in range(basis.size):
            row = basis[slot]
            if row != FREE:
                total -= regressor[row] * (1.0 - tail if residuals[row] > 0.0 else -tail)
        pull[j] = total


@kernel
def _line_search(residuals: Floats, along: Floats, basis: Ints, descent: float, work: Floats) -> int:
    """Return the observation at which the loss stops falling along an edge.

    Each residual that changes sign takes |along| off the descent. One pass keeps the nearest such crossings, in order,
    and only as many as use the descent up.
    """
    distances, nearest, rows = work[2], work[3], work[4]
    for i in range(residuals.size):
        crosses = (along[i] > 1e-11) if residuals[i] > 0.0 else (along[i] < -1e-11)
        distances[i] = residuals[i] / along[i] if crosses else np.inf
    for slot in range(basis.size):
        if basis[slot] != FREE:
            distances[basis[slot]] = np.inf
    kept, weight, reach = 0, 0.0, np.inf
    for i in range(residuals.size):
        if distances[i] < reach:
            place = kept
            while place > 0 and nearest[place - 1] > distances[i]:
                nearest[place], rows[place] = nearest[place - 1], rows[place - 1]
                place -= 1
            nearest[place], rows[place] = distances[i], i
            kept += 1
            weight += abs(along[i])
            while kept > 1 and weight - abs(along[int(rows[kept - 1])]) >= descent:
                kept -= 1
                weight -= abs(along[int(rows[kept])])
            if weight >= descent:
                reach = nearest[kept - 1]
    return int(rows[kept - 1]) if kept else FREE
