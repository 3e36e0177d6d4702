"""The linear algebra of one quasi-Newton step. Matrices are small, so plain loops beat LAPACK and compile faster."""

import math

import numpy as np

from ..arrays import Bools, Floats
from .compiled import kernel
from .elementary import finite


@kernel
def _factor(matrix: Floats, held: Bools, ridge: float, factor: Floats) -> bool:
    """Write the Cholesky factor of the rows that are not held; return False if they are not positive definite."""
    for i in range(held.size):
        for j in range(i + 1):
            if held[i] or held[j]:
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            total = matrix[i, j] * (1.0 + ridge) if i == j else matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = total / factor[j, j]
            elif total > 1e-13 * matrix[i, i]:
                factor[i, i] = math.sqrt(total)
            else:
                return False
    return True


@kernel
def _solve(factor: Floats, vector: Floats) -> None:
    for i in range(vector.size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(vector.size - 1, -1, -1):
        for k in range(i + 1, vector.size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]


@kernel
def make_positive_definite(matrix: Floats) -> None:
    """Symmetrise a matrix in place, and enlarge its diagonal until it is positive definite."""
    size = matrix.shape[0]
    for i in range(size):
        for j in range(i + 1):
            mean = 0.5 * (matrix[i, j] + matrix[j, i])
            matrix[i, j] = matrix[j, i] = mean if finite(mean) else 0.0
        matrix[i, i] = max(abs(matrix[i, i]), 1e-3)
    factor, held, ridge = np.empty((size, size)), np.zeros(size, np.bool_), 0.0
    while ridge < 1e300 and not _factor(matrix, held, ridge, factor):
        ridge = max(4.0 * ridge, 1e-8)
    for i in range(size):
        matrix[i, i] *= 1.0 + 2.0 * ridge


@kernel
def bounded_step(x: Floats, gradient: Floats, curvature: Floats, lower: Floats, upper: Floats, step: Floats) -> float:
    """Minimise the quadratic model inside the bounds, by an active set. Write the step; return the predicted gain."""
    size = x.size
    factor, move, held = np.empty((size, size)), np.empty(size), np.zeros(size, np.bool_)
    slope = gradient.copy()
    for i in range(size):
        step[i] = 0.0
        held[i] = (x[i] <= lower[i] and gradient[i] >= 0.0) or (x[i] >= upper[i] and gradient[i] <= 0.0)
    for _ in range(4 * size):
        ridge = 0.0
        while not _factor(curvature, held, ridge, factor):
            ridge = max(10.0 * ridge, 1e-10)
            if ridge > 1e10:
                return math.nan
        for i in range(size):
            move[i] = 0.0 if held[i] else -slope[i]
        _solve(factor, move)
        share, blocked = 1.0, -1
        for i in range(size):
            room = (upper[i] if move[i] > 0.0 else lower[i]) - x[i] - step[i]
            if move[i] != 0.0 and room / move[i] < share:
                share, blocked = max(room / move[i], 0.0), i
        for i in range(size):
            step[i] += share * move[i]
            for j in range(size):
                slope[j] += curvature[j, i] * share * move[i]
        if blocked >= 0:
            held[blocked] = True
            continue
        keenest, released = 1e-14, -1
        for i in range(size):
            nearer_lower = x[i] + step[i] - lower[i] < upper[i] - x[i] - step[i]
            pulled_inward = (slope[i] < 0.0) == nearer_lower
            if held[i] and lower[i] < upper[i] and pulled_inward and slope[i] ** 2 / curvature[i, i] > keenest:
                keenest, released = slope[i] ** 2 / curvature[i, i], i
        if released < 0:
            break
        held[released] = False
    gain = 0.0
    for i in range(size):
        gain -= 0.5 * step[i] * (gradient[i] + slope[i])
    return gain


@kernel
def take_step(x: Floats, step: Floats, share: float, lower: Floats, upper: Floats, trial: Floats) -> None:
    """Write x + share·step, landing exactly on a bound that it reaches but for rounding."""
    for i in range(x.size):
        value = x[i] + share * step[i]
        slack = 1e-12 * abs(share * step[i])
        trial[i] = lower[i] if value <= lower[i] + slack else upper[i] if value >= upper[i] - slack else value


@kernel
def accept_step(x: Floats, gradient: Floats, trial: Floats, trial_gradient: Floats, curvature: Floats) -> None:
    """Move to the trial point, and update the curvature by BFGS with Powell's damping, which keeps it positive."""
    size = x.size
    expected, observed = np.zeros(size), np.empty(size)
    along_expected = along_observed = 0.0
    for i in range(size):
        for j in range(size):
            expected[i] += curvature[i, j] * (trial[j] - x[j])
        observed[i] = trial_gradient[i] - gradient[i]
        along_expected += expected[i] * (trial[i] - x[i])
        along_observed += observed[i] * (trial[i] - x[i])
    if along_observed < 0.2 * along_expected:
        weight = 0.8 * along_expected / (along_expected - along_observed)
        for i in range(size):
            observed[i] = weight * observed[i] + (1.0 - weight) * expected[i]
        along_observed = 0.2 * along_expected
    for i in range(size):
        x[i], gradient[i] = trial[i], trial_gradient[i]
        if along_expected > 0.0:
            for j in range(size):
                curvature[i, j] += observed[i] * observed[j] / along_observed
                curvature[i, j] -= expected[i] * expected[j] / along_expected


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total
