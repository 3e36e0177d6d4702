"""The Fourier transform of SIZE real numbers, for convolutions that fit in that size. numba has none of its own.

The numbers are the coefficients of a polynomial, and their spectrum is its values at the roots of x^(SIZE/2) = i, so a
product of spectra is a product of polynomials. Each stage splits every remainder by x^(4n) − r⁴ into the four by
x^n − r·i^k, until n is 1. The spectrum is in no useful order, which does not matter to a product.

An array holds SIZE/2 complex numbers, with the real parts first. A stage reads one array and writes another, in a loop
that is the same for all stages and that vectorises.
"""

import numpy as np

from ..arrays import Floats
from .compiled import exact, kernel

SIZE = 2048
_HALF, _EIGHTH = SIZE // 2, SIZE // 8
# 4⁵ is SIZE/2. The number is odd, so a transform that goes back and forth between two arrays ends in the second.
_STAGES = 5


def _root_table() -> Floats:
    """Return a row for each stage: the real and then the imaginary parts of r, for each pass of its loop."""
    angles, rows = np.array([np.pi / 8]), []
    for _ in range(_STAGES):
        repeated = np.resize(angles, _EIGHTH)
        rows.append(np.concatenate([np.cos(repeated), np.sin(repeated)]))
        angles = (angles[:, None] + np.arange(4) * np.pi / 2).ravel() / 4
    return np.array(rows)


_ROOTS = _root_table()


@exact
def _read(values: Floats, at: int) -> complex:
    return complex(values[at], values[at + _HALF])


@exact
def _write(values: Floats, at: int, number: complex) -> None:
    values[at], values[at + _HALF] = number.real, number.imag


@exact
def _four_values(a: complex, b: complex, c: complex, d: complex) -> tuple[complex, complex, complex, complex]:
    """Return a + b·y + c·y² + d·y³ at y = 1, i, −1 and −i."""
    turned = complex(d.imag - b.imag, b.real - d.real)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@exact
def _split(source: Floats, roots: Floats, target: Floats) -> None:
    for j in range(_EIGHTH):
        r = complex(roots[j], roots[j + _EIGHTH])
        a, b = _read(source, j), _read(source, j + _EIGHTH) * r
        c, d = _read(source, j + 2 * _EIGHTH) * (r * r), _read(source, j + 3 * _EIGHTH) * (r * r * r)
        values = _four_values(a, b, c, d)
        for k in range(4):
            _write(target, 4 * j + k, values[k])


@exact
def _merge(source: Floats, roots: Floats, target: Floats) -> None:
    """Undo `_split`, but for a factor of four."""
    for j in range(_EIGHTH):
        inverse = complex(roots[j], -roots[j + _EIGHTH])
        p, q, r, s = _read(source, 4 * j), _read(source, 4 * j + 1), _read(source, 4 * j + 2), _read(source, 4 * j + 3)
        a, d, c, b = _four_values(p, q, r, s)
        _write(target, j, a)
        _write(target, j + _EIGHTH, b * inverse)
        _write(target, j + 2 * _EIGHTH, c * (inverse * inverse))
        _write(target, j + 3 * _EIGHTH, d * (inverse * inverse * inverse))


@kernel
def blank_spectra(count: int) -> Floats:
    """Return rows of SIZE that start on a cache line. Vectors that straddle two take twice as long."""
    room = np.empty(count * SIZE + 8)
    first = (8 - np.int64(room.ctypes.data) // 8 % 8) % 8
    return room[first : first + count * SIZE].reshape(count, SIZE)


@kernel
def transform(values: Floats, spectrum: Floats) -> None:
    """Write the spectrum of SIZE values. The values are overwritten."""
    source, target = values, spectrum
    for stage in range(_STAGES):
        _split(source, _ROOTS[stage], target)
        source, target = target, source


@kernel
def transform_back(spectrum: Floats, values: Floats) -> None:
    """Write SIZE/2 times the values that have this spectrum. The spectrum is overwritten."""
    source, target = spectrum, values
    for stage in range(_STAGES - 1, -1, -1):
        _merge(source, _ROOTS[stage], target)
        source, target = target, source


@kernel
def multiply(left: Floats, right: Floats, correlate: bool, product: Floats) -> None:
    """Write the spectrum of Σ left[t − k]·right[k], or if `correlate` of Σ left[t + k]·right[k]."""
    for at in range(_HALF):
        factor = _read(right, at)
        _write(product, at, _read(left, at) * (factor.conjugate() if correlate else factor))
