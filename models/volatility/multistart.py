"""Climbing the likelihood: from one start, from several, or from each window's peak to the next window's."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import gil_kernel, kernel
from ..numerics.optimiser import WARM_TOLERANCE, Optima, Optimum, copy_start, minimise, unknown
from .kernels.likelihood import Sample, objective
from .specification import Specification

# The first only measures the start. After each but the last, a climb that heads for a known peak is given up.
_TOLERANCES = np.array([math.inf, 0.3, 0.02, WARM_TOLERANCE])


def climb(
    spec: Specification, sample: Sample, x: Floats, curvature: Floats | None = None, tolerance: float = WARM_TOLERANCE
) -> Optimum:
    """Return the peak that one start leads to. Without a curvature, that is measured first."""
    peak = Optima.blank(1, x.size)
    peak.x[0], peak.curvature[0] = x, 0.0 if curvature is None else curvature
    _climb_rows(sample, np.array([[0, sample.returns.size]]), *spec.bounds, np.array([tolerance]), peak, 0, False)
    return peak.at(0)


def multistart(spec: Specification, sample: Sample, starts: list[Floats], known: list[Optimum]) -> list[Optimum]:
    """Return the known peaks, and the others that the starts lead to."""
    if not starts:
        return known
    unmeasured = np.zeros((starts[0].size, starts[0].size))
    rows = [*known, *(Optimum(start.clip(*spec.bounds), unmeasured, math.inf, False, 0) for start in starts)]
    peaks = Optima(*map(np.array, zip(*rows, strict=True)))
    spans = np.array([(0, sample.returns.size)] * len(rows))
    count = _climb_rows(sample, spans, *spec.bounds, _TOLERANCES, peaks, len(known), False)
    return [peaks.at(row) for row in range(count)]


def follow_peak(spec: Specification, sample: Sample, spans: Ints, first: int, start: Optimum, peaks: Optima) -> int:
    """Fit each span from row `first` on, starting at the peak before it. Return the row that failed, or the end."""
    peaks.put(first, start)
    return _climb_rows(sample, spans, *spec.bounds, np.array([WARM_TOLERANCE]), peaks, first, True)


@gil_kernel
def mostly_zero(returns: Floats) -> bool:
    zeros = 0
    for day in range(returns.size):
        zeros += returns[day] == 0.0
    return 2 * zeros > returns.size


@kernel
def _climb_rows(
    data: Sample, spans: Ints, lower: Floats, upper: Floats, tolerances: Floats, peaks: Optima, first: int, follow: bool
) -> int:
    """Climb each span from its row of `peaks`, from `first` on. Move the peaks found up, and count all the peaks.

    With `follow`, each later row starts at the peak before it, and the first failure ends the work. One kernel serves
    both uses, because each kernel that calls the likelihood takes seconds to compile.
    """
    count = first
    for row in range(first, spans.shape[0]):
        window = data.returns[spans[row, 0] : spans[row, 1]]
        if follow and mostly_zero(window):
            break
        start, x, curvature = max(row - 1, first) if follow else row, peaks.x[count], peaks.curvature[count]
        copy_start(peaks.x[start], peaks.curvature[start], x, curvature)
        sample, known = Sample(window, window.size, *data[2:]), unknown(x)
        for tolerance in tolerances:
            outcome = minimise(objective, sample, x, curvature, lower, upper, tolerance, known)
            peaks.value[count], peaks.converged[count], peaks.evaluations[count] = outcome
            if follow and not peaks.converged[count]:
                return count
            if tolerance == tolerances[-1]:
                count += 1
            elif _is_below_a_peak(peaks, count):
                break
    return count


@kernel
def _is_below_a_peak(peaks: Optima, row: int) -> bool:
    """Whether a row is near one of the peaks before it, and as far below it as that peak's curvature says."""
    x = peaks.x[row]
    for peak in range(row):
        top, expected = peaks.x[peak], 0.0
        for i in range(x.size):
            for j in range(x.size):
                expected += (x[i] - top[i]) * peaks.curvature[peak, i, j] * (x[j] - top[j]) / 2
        if peaks.converged[peak] and expected < 1 and 0.5 * expected <= peaks.value[row] - peaks.value[peak] < 2:
            return True
    return False
