"""The fit of `sav` and `as`: a search over β2 alone, since for a given β2 they are linear quantile regressions.

β2 moves on a fixed ladder, and the regression is exact, so a difference in the last bit cannot grow.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...numerics.compiled import kernel
from ..pinball import deviation
from .recursions import HIGHEST_PERSISTENCE, start_up_var
from .regression import FREE, WORK_ROWS, regress

# From one rung to the next, 1 − β2 shrinks by 1.6 %.
_TOP_RUNG = 288
_RUNG = -math.log(1 - HIGHEST_PERSISTENCE) / _TOP_RUNG
_SURVEY_STRIDE = 8
_WARM_STRIDE = 16
_POLISHED = 3
_GAIN = 1e-9
# Each warm fit also tries one far rung, in this order, in case another dip has become the deepest.
_SCOUTED = (288, 144, 216, 72, 264, 120, 192, 0, 240, 96, 168, 48)


class Rung(NamedTuple):
    """The best fit at one β2. The coefficients are the other β over 1 − β2, which change little between rungs."""

    loss: float
    number: int
    coefficients: Floats
    age: int = 0

    @property
    def beta(self) -> Floats:
        beta2 = 1 - math.exp(-_RUNG * self.number)
        beta1, *slopes = ((1 - beta2) * self.coefficients).tolist()
        return np.array([beta1, beta2, *slopes])


def search_ladder(losses: Floats, first_var: float, tail: float, asymmetric: bool) -> Rung:
    """Fit standardised losses from the best dips of the ladder."""

    def descend(number: int, start: Floats, stride: int) -> Rung:
        coefficients = start.copy()
        return Rung(*_descend(losses, first_var, tail, number, stride, coefficients), coefficients)

    survey = [descend(0, np.zeros(3 if asymmetric else 2), 0)]
    for number in range(_SURVEY_STRIDE, _TOP_RUNG + 1, _SURVEY_STRIDE):
        survey.append(descend(number, survey[-1].coefficients, 0))
    dips = [rung for i, rung in enumerate(survey) if rung.loss <= min(r.loss for r in survey[max(i - 1, 0) : i + 2])]
    best = sorted(dips, key=lambda rung: rung.loss)[:_POLISHED]
    return min((descend(rung.number, rung.coefficients, _SURVEY_STRIDE // 2) for rung in best), key=lambda r: r.loss)


def follow_ladder(losses: Floats, spans: Ints, tail: float, previous: Rung) -> list[Rung]:
    """Fit each span of the losses, standardised, near the fit before. Stop short of the first that fails."""
    fits = zip(*_follow(losses, spans, tail, previous.number, previous.coefficients, previous.age), strict=True)
    return [Rung(float(loss), int(rung), found, age) for age, (loss, rung, found) in enumerate(fits, previous.age + 1)]


@kernel
def _follow(losses: Floats, spans: Ints, tail: float, rung: int, last: Floats, age: int) -> tuple[Floats, Ints, Floats]:
    days, size = spans.shape[0], last.size
    minima, rungs, found = np.empty(days), np.empty(days, np.int64), np.empty((days, size))
    for day in range(days):
        window = losses[spans[day, 0] : spans[day, 1]]
        unit, scaled = deviation(window), np.empty(window.size)
        for i in range(window.size):
            scaled[i] = window[i] / unit
        first_var, near = start_up_var(window, tail) / unit, last.copy()
        loss, rung = _descend(scaled, first_var, tail, rung, _WARM_STRIDE, near)
        if not loss < np.inf:
            days = day
            break
        far, far_rung = near.copy(), _SCOUTED[(age + day) % len(_SCOUTED)]
        if _descend(scaled, first_var, tail, far_rung, 0, far)[0] < loss - _GAIN:
            loss, rung = _descend(scaled, first_var, tail, far_rung, _WARM_STRIDE, far)
            near = far
        minima[day], rungs[day], last = loss, rung, near
        for j in range(size):
            found[day, j] = near[j]
    return minima[:days], rungs[:days], found[:days]


@kernel
def _descend(
    losses: Floats, first_var: float, tail: float, rung: int, stride: int, coefficients: Floats
) -> tuple[float, int]:
    """Step along the ladder while the loss falls, in ever shorter strides. Return the loss and the rung."""
    size, count = coefficients.size, losses.size - 1
    design, response, work = np.empty((size, count)), np.empty(count), np.empty((WORK_ROWS, count))
    trial, trial_basis, basis = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    for j in range(size):
        basis[j] = FREE
    best, candidate, direction, may_turn = np.inf, rung, 1, True
    while True:
        loss = np.inf
        if 0 <= candidate <= _TOP_RUNG:
            for j in range(size):
                trial[j], trial_basis[j] = coefficients[j], basis[j]
            _unroll(losses, first_var, 1.0 - math.exp(-_RUNG * candidate), design, response)
            loss = regress(design, response, tail, trial, trial_basis, work)
        if loss < best - _GAIN:
            best, rung, may_turn = loss, candidate, candidate == rung
            for j in range(size):
                coefficients[j], basis[j] = trial[j], trial_basis[j]
        elif may_turn:
            direction, may_turn = -direction, False
        else:
            stride, may_turn = stride // 4, True
        if stride == 0:
            return best, rung
        candidate = rung + direction * stride


@kernel
def _unroll(losses: Floats, first_var: float, beta2: float, design: Floats, response: Floats) -> None:
    """Write the recursion from the second day on as a regression on smoothed gains and falls."""
    asymmetric = design.shape[0] == 3
    constant = gains = falls = 0.0
    for day in range(response.size):
        constant = beta2 * constant + (1.0 - beta2)
        gains = beta2 * gains + (1.0 - beta2) * max(-losses[day], 0.0)
        falls = beta2 * falls + (1.0 - beta2) * max(losses[day], 0.0)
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
