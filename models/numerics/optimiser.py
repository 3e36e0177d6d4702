"""The one optimiser of all likelihood models: quasi-Newton within bounds, warm-started with its curvature.

A family writes `objective(x, data, gradient) -> value`, which fills in the gradient and returns NaN or infinity where
x is not feasible, and wraps `minimise` in a kernel of its own:

    @kernel
    def _minimise(data, x, curvature, lower, upper, tolerance):
        return minimise(objective, data, x, curvature, lower, upper, tolerance, unknown(x))

It then calls `search` with that kernel. Parameters should be of order one: fit on standardised returns.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Bools, Floats, Ints
from .compiled import gil_kernel, kernel, template
from .elementary import finite
from .newton_step import accept_step, bounded_step, dot, make_positive_definite, take_step

Data = TypeVar("Data")
Outcome = tuple[float, bool, int]
Minimiser = Callable[[Data, Floats, Floats, Floats, Floats, float], Outcome]

# Both are gains in log-likelihood that the next step is predicted to make.
COLD_TOLERANCE = 1e-9
WARM_TOLERANCE = 1e-4
# Where no step gains anything, as at a kink, a predicted gain under this still counts as converged.
_STALLED_TOLERANCE = 1e-2
_MOST_ITERATIONS = 600
_CURVATURE_LIFE = 40
# Why a point is tried: it is the start, it gives a row of the curvature, or it lies along the step.
_START, _MEASURE, _LINE_SEARCH = range(3)


class Optimum(NamedTuple):
    """Where a search ended. The curvature approximates the Hessian there, and is what makes the next search quick."""

    x: Floats
    curvature: Floats
    value: float
    converged: bool
    evaluations: int


class Optima(NamedTuple):
    """The fields of an Optimum with a row for each of many, for a kernel to fill."""

    x: Floats
    curvature: Floats
    value: Floats
    converged: Bools
    evaluations: Ints

    @classmethod
    def blank(cls, rows: int, size: int) -> "Optima":
        outcomes = np.empty(rows), np.zeros(rows, dtype=bool), np.zeros(rows, dtype=np.int64)
        return cls(np.empty((rows, size)), np.empty((rows, size, size)), *outcomes)

    def at(self, row: int) -> Optimum:
        outcome = self.value.item(row), self.converged.item(row), self.evaluations.item(row)
        return Optimum(self.x[row], self.curvature[row], *outcome)

    def put(self, row: int, optimum: Optimum) -> None:
        self.x[row], self.curvature[row], self.value[row], self.converged[row], self.evaluations[row] = optimum


def search(
    minimiser: Minimiser[Data],
    data: Data,
    lower: Floats,
    upper: Floats,
    starts: Callable[[], Iterable[Floats]],
    previous: Optimum | None = None,
) -> Optimum:
    """Continue from the previous optimum; without one, or if that fails, take the best search from the cold starts."""
    if previous is not None:
        x, curvature = previous.x.copy(), previous.curvature.copy()
        warm = Optimum(x, curvature, *minimiser(data, x, curvature, lower, upper, WARM_TOLERANCE))
        if warm.converged:
            return warm
    optima = []
    for start in starts():
        x, curvature = start.clip(lower, upper), np.zeros((start.size, start.size))
        optima.append(Optimum(x, curvature, *minimiser(data, x, curvature, lower, upper, COLD_TOLERANCE)))
    # Rounding keeps noise from choosing between starts that reached the same optimum.
    best = min(optima, key=lambda optimum: (not optimum.converged, round(optimum.value, 5)))
    return best._replace(evaluations=sum(optimum.evaluations for optimum in optima))


@kernel
def copy_start(x: Floats, curvature: Floats, next_x: Floats, next_curvature: Floats) -> None:
    for i in range(x.size):
        next_x[i] = x[i]
        for j in range(x.size):
            next_curvature[i, j] = curvature[i, j]


@gil_kernel
def unknown(x: Floats) -> Floats:
    known = np.zeros(x.size + 1)
    known[x.size] = np.nan
    return known


@template
def minimise(
    objective: Callable[[Floats, Data, Floats], float],
    data: Data,
    x: Floats,
    curvature: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: float,
    known: Floats,
) -> Outcome:
    """Minimise in place from x; a zero curvature is measured first. Return the value, convergence and evaluations.

    Bounds stay bounds, because real optima often lie on one: a transform would put them at infinity, where a warm
    start sticks. A parameter whose bounds are equal is fixed.

    `known` is the gradient at x and then the value, or `unknown(x)`. It is kept so, for a search that goes on from x.
    """
    size = x.size
    gradient, trial_gradient, trial, step = known[:size], np.zeros(size), np.empty(size), np.zeros(size)
    value, cold = known[size], curvature[0, 0] == 0.0
    phase, row, share, slope, gain = _START, 0, 1.0, 0.0, 0.0
    measure, age, converged, stalls, iterations, evaluations = cold, 1, False, 0, 0, 0
    # Each pass tries one point. The objective is called in one place only, because every call compiles a copy of it.
    while iterations < _MOST_ITERATIONS:
        if phase == _LINE_SEARCH:
            take_step(x, step, share, lower, upper, trial)
            needed = share * gain > 1e-3 * tolerance and share > 1e-12
        else:
            for j in range(size):
                trial[j] = x[j]
            needed = not finite(value) if phase == _START else lower[row] < upper[row]
            if phase == _MEASURE:
                shift = 1e-6 * max(abs(x[row]), 1e-2)
                trial[row] += shift if x[row] + shift <= upper[row] else -shift
        trial_value = objective(trial, data, trial_gradient) if needed else math.nan
        evaluations += needed

        if phase == _START:
            if needed:
                value = trial_value
                for j in range(size):
                    gradient[j] = trial_gradient[j]
            if not finite(value + dot(gradient, gradient)):
                return math.inf, False, evaluations
        elif phase == _MEASURE:
            for j in range(size):
                usable = finite(trial_value) and lower[j] < upper[j]
                curvature[row, j] = (trial_gradient[j] - gradient[j]) / (trial[row] - x[row]) if usable else 0.0
            row += 1
            if row < size:
                continue
            make_positive_definite(curvature)
            measure, age = False, 0
        else:
            feasible = finite(trial_value + dot(trial_gradient, trial_gradient))
            accepted = feasible and trial_value <= value + 1e-4 * share * slope
            if needed and not accepted:
                parabola = -0.5 * share * slope / (trial_value - value - share * slope)
                share *= min(max(parabola, 0.1), 0.5) if feasible else 0.2
                continue
            stalls = 0 if accepted and value - trial_value > 0.1 * tolerance else stalls + 1
            if accepted:
                accept_step(x, gradient, trial, trial_gradient, curvature)
                value = trial_value
                age += 1
            stalled = not accepted or stalls >= 5
            if stalled and (age == 0 or stalls > 5):
                converged = gain < _STALLED_TOLERANCE
                break
            measure = stalled or age > _CURVATURE_LIFE
            iterations += 1

        if not measure and iterations < _MOST_ITERATIONS:
            gain = bounded_step(x, gradient, curvature, lower, upper, step)
            if gain < tolerance:
                # After a long way the updated curvature may mislead, so a measured one has the last word.
                converged = age == 0 or not cold
                if converged:
                    break
                measure = True
                iterations += 1
        phase, row, share, slope = _MEASURE if measure else _LINE_SEARCH, 0, 1.0, dot(gradient, step)
    known[size] = value
    return value, converged, evaluations
