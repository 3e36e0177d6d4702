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
from .compiled import brief, kernel, template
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


@brief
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
    gradient, trial_gradient, trial, step = known[:size], np.zeros(size), np.empty(size), np.empty(size)
    value, evaluations = known[size], 0
    if not finite(value):
        value, evaluations = objective(x, data, gradient), 1
    if not finite(value + dot(gradient, gradient)):
        return math.inf, False, evaluations
    cold = curvature[0, 0] == 0.0
    measure, age, converged, stalls = cold, 1, False, 0
    for _ in range(_MOST_ITERATIONS):
        if measure or age > _CURVATURE_LIFE:
            for i in range(size):
                for j in range(size):
                    trial[j] = x[j]
                    curvature[i, j] = 0.0
                shift = 1e-6 * max(abs(x[i]), 1e-2)
                trial[i] += shift if x[i] + shift <= upper[i] else -shift
                if lower[i] < upper[i]:
                    evaluations += 1
                    if finite(objective(trial, data, trial_gradient)):
                        for j in range(size):
                            if lower[j] < upper[j]:
                                curvature[i, j] = (trial_gradient[j] - gradient[j]) / (trial[i] - x[i])
            make_positive_definite(curvature)
            measure, age = False, 0
        gain = bounded_step(x, gradient, curvature, lower, upper, step)
        if gain < tolerance:
            # After a long way the updated curvature may mislead, so a measured one has the last word.
            converged = age == 0 or not cold
            if converged:
                break
            measure = True
            continue
        slope, share, accepted, trial_value = dot(gradient, step), 1.0, False, value
        while not accepted and share * gain > 1e-3 * tolerance and share > 1e-12:
            take_step(x, step, share, lower, upper, trial)
            trial_value = objective(trial, data, trial_gradient)
            evaluations += 1
            if not finite(trial_value + dot(trial_gradient, trial_gradient)):
                share *= 0.2
            elif trial_value <= value + 1e-4 * share * slope:
                accepted = True
            else:
                share *= min(max(-0.5 * share * slope / (trial_value - value - share * slope), 0.1), 0.5)
        stalls = 0 if accepted and value - trial_value > 0.1 * tolerance else stalls + 1
        if accepted:
            accept_step(x, gradient, trial, trial_gradient, curvature)
            value = trial_value
            age += 1
        if not accepted or stalls >= 5:
            if age == 0 or stalls > 5:
                converged = gain < _STALLED_TOLERANCE
                break
            measure = True
    known[size] = value
    return value, converged, evaluations
