"""The fit of `sav` and `as`: a search over β2 alone, since for a given β2 they are linear quantile regressions.

β2 moves on a fixed grid, and the regression is exact, so a difference in the last bit cannot grow.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, head
from ...numerics.compiled import gil_kernel, kernel
from ...numerics.elementary import fused
from ...tails.empirical import deviation
from ..pinball import has_var, static_var
from .recursions import HIGHEST_PERSISTENCE, fill_linear_path, start_up_var
from .regression import FREE, WORK_ROWS, regress

# From one grid point to the next, 1 − β2 shrinks by 1.6 %.
_LAST_POINT = 288
_GRID_STEP = -math.log(1 - HIGHEST_PERSISTENCE) / _LAST_POINT
_SURVEY_STRIDE = 8
_WARM_STRIDE = 16
_POLISHED = 3
_GAIN = 1e-9
# Each warm fit also tries one far grid point, in this order, in case another dip has become the deepest.
_FAR_POINTS = (288, 144, 216, 72, 264, 120, 192, 0, 240, 96, 168, 48)


class GridFit(NamedTuple):
    """The best fit at one β2. The coefficients are the other β over 1 − β2, which change little between grid points."""

    loss: float
    number: int
    coefficients: Floats
    age: int = 0

    @property
    def beta(self) -> Floats:
        beta = np.empty(self.coefficients.size + 1)
        _fill_beta(self.number, self.coefficients, beta)
        return beta


class GridBatch(NamedTuple):
    """A row for each window: the fields of its GridFit, and then its β, VaR and static VaR in the data's units."""

    sizes: Ints
    minima: Floats
    numbers: Ints
    coefficients: Floats
    betas: Floats
    paths: Floats
    static_var: Floats

    def point(self, row: int, previous: GridFit) -> GridFit:
        return GridFit(self.minima.item(row), self.numbers.item(row), self.coefficients[row], previous.age + row + 1)


class _ScaledWindow(NamedTuple):
    """A standardised window that starts on day `start`, and for each grid point the days that its last fit met exactly.

    Those days seldom change as the window moves, so a regression that starts from them needs hardly a pivot.
    """

    losses: Floats
    first_var: float
    tail: float
    start: int
    bases: Ints


def search_grid(losses: Floats, first_var: float, tail: float, asymmetric: bool) -> GridFit:
    """Fit standardised losses from the best dips of the grid."""

    def descend(number: int, start: Floats, stride: int) -> GridFit:
        coefficients = start.copy()
        return GridFit(*_descend(sample, number, stride, coefficients), coefficients)

    size = 3 if asymmetric else 2
    sample = _ScaledWindow(losses, first_var, tail, 0, _no_bases(size))
    survey = [descend(0, np.zeros(size), 0)]
    for number in range(_SURVEY_STRIDE, _LAST_POINT + 1, _SURVEY_STRIDE):
        survey.append(descend(number, survey[-1].coefficients, 0))
    dips = [point for i, point in enumerate(survey) if point.loss <= min(r.loss for r in survey[max(i - 1, 0) : i + 2])]
    best = sorted(dips, key=lambda point: point.loss)[:_POLISHED]
    return min((descend(point.number, point.coefficients, _SURVEY_STRIDE // 2) for point in best), key=lambda r: r.loss)


def fit_grid_batch(losses: Floats, spans: Ints, tail: float, previous: GridFit) -> GridBatch | None:
    """Fit each span of the losses, standardised, near the fit before. Stop short of the first that fails."""
    sizes, size = spans[:, 1] - spans[:, 0], previous.coefficients.size
    coefficients, betas, paths = (np.empty((sizes.size, width)) for width in (size, size + 1, sizes.max() + 1))
    found = GridBatch(sizes, np.empty(sizes.size), sizes.copy(), coefficients, betas, paths, np.empty(sizes.size))
    count = _fill_batch(losses, spans, tail, previous.number, previous.coefficients, previous.age, found)
    return head(found, count) if count else None


@kernel
def _fill_batch(losses: Floats, spans: Ints, tail: float, point: int, last: Floats, age: int, found: GridBatch) -> int:
    bases = _no_bases(last.size)
    for day in range(found.sizes.size):
        window = losses[spans[day, 0] : spans[day, 1]]
        unit, static, scaled = deviation(window), static_var(window, tail), np.empty(window.size)
        if not has_var(unit, static):
            return day
        for i in range(window.size):
            scaled[i] = window[i] / unit
        first_var, near = start_up_var(window, tail), last.copy()
        sample = _ScaledWindow(scaled, first_var / unit, tail, spans[day, 0], bases)
        far_point, loss, coefficients = _FAR_POINTS[(age + day) % len(_FAR_POINTS)], np.inf, near
        # Search from the last point, try the far one, and search from there if it is better. This is a loop because
        # every call of a kernel compiles a copy of it.
        for stride, start in ((_WARM_STRIDE, point), (0, far_point), (_WARM_STRIDE, far_point)):
            coefficients = near.copy() if stride == 0 else coefficients
            trial_loss, trial_point = _descend(sample, start, stride, coefficients)
            if stride:
                loss, point, near = trial_loss, trial_point, coefficients
            if not (loss < np.inf and (stride or trial_loss < loss - _GAIN)):
                break
        if not loss < np.inf:
            return day
        found.minima[day], found.numbers[day], found.static_var[day], last = loss, point, static, near
        for j in range(near.size):
            found.coefficients[day, j] = near[j]
        beta = found.betas[day]
        _fill_beta(point, near, beta)
        beta[0] *= unit
        fill_linear_path(beta, window, first_var, found.paths[day])
    return found.sizes.size


@gil_kernel
def _fill_beta(point: int, coefficients: Floats, beta: Floats) -> None:
    beta[1] = 1.0 - math.exp(-_GRID_STEP * point)
    for j in range(coefficients.size):
        beta[j + (j > 0)] = (1.0 - beta[1]) * coefficients[j]


@gil_kernel
def _no_bases(size: int) -> Ints:
    return np.full((_LAST_POINT + 1, size), FREE)


@kernel
def _descend(sample: _ScaledWindow, point: int, stride: int, coefficients: Floats) -> tuple[float, int]:
    """Step along the grid while the loss falls, in ever shorter strides. Return the loss and the grid point."""
    losses, first_var, tail, start, bases = sample
    size, count = coefficients.size, losses.size - 1
    design, response, work = np.empty((size, count)), np.empty(count), np.empty((WORK_ROWS, count))
    trial, trial_basis, basis = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for j in range(size):
        basis[j] = FREE
    best, candidate, direction, may_turn = np.inf, point, 1, True
    while True:
        loss = np.inf
        if 0 <= candidate <= _LAST_POINT:
            for j in range(size):
                trial[j] = coefficients[j]
                trial_basis[j] = basis[j] if bases[candidate, 0] == FREE else max(bases[candidate, j] - start, FREE)
            _unroll(losses, first_var, 1.0 - math.exp(-_GRID_STEP * candidate), design, response)
            loss = regress(design, response, tail, trial, trial_basis, work)
            for j in range(size):
                bases[candidate, j] = FREE if trial_basis[j] == FREE else trial_basis[j] + start
        if loss < best - _GAIN:
            best, point, may_turn = loss, candidate, candidate == point
            for j in range(size):
                coefficients[j], basis[j] = trial[j], trial_basis[j]
        elif may_turn:
            direction, may_turn = -direction, False
        else:
            stride, may_turn = stride // 4, True
        if stride == 0:
            return best, point
        candidate = point + direction * stride


@kernel
def _unroll(losses: Floats, first_var: float, beta2: float, design: Floats, response: Floats) -> None:
    """Write the recursion from the second day on as a regression on smoothed gains and falls."""
    asymmetric = design.shape[0] == 3
    constant = gains = falls = 0.0
    for day in range(response.size):
        constant = beta2 * constant + (1.0 - beta2)
        gains = fused(beta2, gains, (1.0 - beta2) * max(-losses[day], 0.0))
        falls = fused(beta2, falls, (1.0 - beta2) * max(losses[day], 0.0))
        design[0, day] = constant
        if asymmetric:
            design[1, day], design[2, day] = gains, falls
        else:
            design[1, day] = gains + falls
    for day in range(response.size):
        # This breaks ties, on which a simplex can cycle. Being positive, it keeps the days that are fitted exactly
        # from counting as violations by a rounding error.
        turns = day * day * 0.6180339887498949
        nudge = 1e-10 * (1.0 + 4.0 * (turns - np.floor(turns)))
        response[day] = losses[day + 1] + nudge - (1.0 - design[0, day]) * first_var
