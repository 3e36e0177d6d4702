"""The convolution in which the long-memory models spend their time, and its derivatives, by Fourier transforms.

The series is cut into overlapping blocks, so the cost is linear in its length, and two blocks ride in each transform,
as its real and imaginary parts. The transform is Pease's (1968), whose stages are all the same loop, which vectorises.
It leaves a spectrum in bit-reversed order, which a product does not mind. An array holds real parts, then imaginary.
"""

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel

LAGS = 1000
_STAGES = 11
_SIZE = 2**_STAGES
_HALF = _SIZE // 2
_OUTPUTS = _SIZE - LAGS + 1
_ANGLES = np.array([np.arange(_HALF) >> stage << stage for stage in range(_STAGES)]) * (-2 * np.pi / _SIZE)
_TWIDDLES = np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)])


@kernel
def _stage(source: Floats, target: Floats, twiddles: Floats) -> None:
    for j in range(_HALF):
        a, b, c, d = source[j], source[j + _SIZE], source[j + _HALF], source[j + _HALF + _SIZE]
        cos, sin = twiddles[j], twiddles[j + _HALF]
        target[2 * j], target[2 * j + 1] = a + c, (a - c) * cos - (b - d) * sin
        target[2 * j + _SIZE], target[2 * j + 1 + _SIZE] = b + d, (a - c) * sin + (b - d) * cos


@kernel
def _undo_stage(source: Floats, target: Floats, twiddles: Floats) -> None:
    for j in range(_HALF):
        a, b, c, d = source[2 * j], source[2 * j + _SIZE], source[2 * j + 1], source[2 * j + 1 + _SIZE]
        cos, sin = twiddles[j], twiddles[j + _HALF]
        c, d = c * cos + d * sin, d * cos - c * sin
        target[j], target[j + _HALF] = a + c, a - c
        target[j + _SIZE], target[j + _HALF + _SIZE] = b + d, b - d


@kernel
def _aligned() -> Floats:
    """Return room for a spectrum that starts on a cache line. Vectors that straddle two take twice as long."""
    room = np.empty(2 * _SIZE + 8)
    first = (8 - np.int64(room.ctypes.data) // 8 % 8) % 8
    return room[first : first + 2 * _SIZE]


@kernel
def _inverse_of_product(left: Floats, right: Floats, sign: float) -> Floats:
    """Transform back the product of two spectra. A sign of −1 conjugates the right one, which correlates."""
    source, target = _aligned(), _aligned()
    for j in range(_SIZE):
        a, b, c, d = left[j], left[j + _SIZE], right[j] / _SIZE, sign * right[j + _SIZE] / _SIZE
        source[j], source[j + _SIZE] = a * c - b * d, a * d + b * c
    for stage in range(_STAGES - 1, -1, -1):
        _undo_stage(source, target, _TWIDDLES[stage])
        source, target = target, source
    return source


@kernel
def _add(source: Floats, target: Floats) -> None:
    for i in range(min(source.size, target.size)):
        target[i] += source[i]


@kernel
def _two_blocks(values: Floats, skip: np.int64) -> Floats:
    """Return the spectrum of the first two blocks of the values, each after `skip` zeros."""
    source, target = _aligned(), _aligned()
    for j in range(2 * _SIZE):
        source[j] = 0.0
    _add(values, source[skip:_SIZE])
    _add(values[_OUTPUTS:], source[_SIZE + skip :])
    for stage in range(_STAGES):
        _stage(source, target, _TWIDDLES[stage])
        source, target = target, source
    return source


@kernel
def convolve(series: Floats, weights: Floats, out: Floats) -> None:
    """Add Σ weights[k]·series[t + LAGS − 1 − k] to each out[t]."""
    response = _two_blocks(weights, np.int64(0))
    for first in range(0, out.size, 2 * _OUTPUTS):
        sums = _inverse_of_product(_two_blocks(series[first:], np.int64(0)), response, 1.0)
        _add(sums[LAGS - 1 : _SIZE], out[first:])
        _add(sums[_SIZE + LAGS - 1 :], out[first + _OUTPUTS :])


@kernel
def convolve_backward(series: Floats, weights: Floats, by_out: Floats) -> tuple[Floats, Floats]:
    """Carry derivatives in the output back to the series and the weights."""
    by_series, by_weight = np.zeros(series.size), np.zeros(LAGS)
    response = _two_blocks(weights, np.int64(0))
    for first in range(0, by_out.size, 2 * _OUTPUTS):
        pull = _two_blocks(by_out[first:], np.int64(LAGS - 1))
        spread = _inverse_of_product(pull, response, -1.0)
        _add(spread[:_SIZE], by_series[first:])
        _add(spread[_SIZE:], by_series[first + _OUTPUTS :])
        _add(_inverse_of_product(pull, _two_blocks(series[first:], np.int64(0)), -1.0), by_weight)
    return by_series, by_weight
