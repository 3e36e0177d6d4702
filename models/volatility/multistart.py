"""Climbing from several starts, and giving up each climb that is heading for a peak already known."""

import math

import numpy as np

from ..arrays import Floats
from ..numerics.compiled import kernel
from ..numerics.optimiser import WARM_TOLERANCE, Optima, Optimum, copy_start, unknown
from .kernels.likelihood import Sample, minimiser
from .specification import Specification

# The first only measures the start. After each but the last, a climb may be given up.
_TOLERANCES = (math.inf, 0.3, 0.02, WARM_TOLERANCE)


def multistart(spec: Specification, sample: Sample, starts: list[Floats], known: list[Optimum]) -> list[Optimum]:
    """Return the known peaks, and the others that the starts lead to."""
    if not starts:
        return known
    unmeasured = np.zeros((starts[0].size, starts[0].size))
    rows = [*known, *(Optimum(start.clip(*spec.bounds), unmeasured, math.inf, False, 0) for start in starts)]
    peaks = Optima(*map(np.array, zip(*rows, strict=True)))
    count = _multistart(sample, *spec.bounds, peaks, len(known))
    return [peaks.at(row) for row in range(count)]


@kernel
def _multistart(sample: Sample, lower: Floats, upper: Floats, peaks: Optima, count: int) -> int:
    """Climb from each row after the first `count`, move the new peaks up behind those, and count them all."""
    for row in range(count, peaks.value.size):
        x, curvature = peaks.x[count], peaks.curvature[count]
        copy_start(peaks.x[row], peaks.curvature[row], x, curvature)
        known = unknown(x)
        for tolerance in _TOLERANCES:
            outcome = minimiser(sample, x, curvature, lower, upper, tolerance, known)
            peaks.value[count], peaks.converged[count], peaks.evaluations[count] = outcome
            if tolerance == WARM_TOLERANCE:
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
