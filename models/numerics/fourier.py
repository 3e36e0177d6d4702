"""The Fourier transform of SIZE real numbers, for convolutions that fit in that size.

The numbers are the coefficients of a polynomial, and their spectrum is its values at the roots of x^(SIZE/2) = i, so a
product of spectra is a product of polynomials. The transform takes remainders: that by x^(4n) − r⁴ splits into those by
x^n − r·i^k, for k from 0 to 3, until n is 1. After the first split, each quad holds one number of each of the four
remainders. A spectrum is in no useful order, which a product does not mind.
"""

import numpy as np

from ..arrays import Floats
from .compiled import exact, kernel
from .quads import Quad, conjugate, load, store, times_i, transposed

SIZE = 2048
_HALF, _EIGHTH = SIZE // 2, SIZE // 8
# A quad takes this many places in an array.
_QUAD = 8
# The places that a quarter of a remainder takes, at each split after the first.
_QUARTERS = (SIZE // 4, SIZE // 16, SIZE // 64, SIZE // 256)


def _root_table() -> Floats:
    """Return the quads r, r² and r³ of each split, in the order in which `transform` makes them."""
    turns, first = np.arange(4) * np.pi / 2, np.full((1, 4), np.pi / 8)
    angles = [first, (first + turns) / 4]
    for _ in _QUARTERS[1:]:
        angles.append((angles[-1][:, None] + turns[:, None]).reshape(-1, 4) / 4)
    powers = np.concatenate(angles)[:, None] * np.arange(1, 4)[:, None]
    return np.stack([np.cos(powers), np.sin(powers)], axis=2).ravel()


_ROOTS = _root_table()
_SPLITS = _ROOTS.size // (3 * _QUAD)


@exact
def _roots(split: int) -> tuple[Quad, Quad, Quad]:
    at = 3 * _QUAD * split
    return load(_ROOTS, at, at + 4), load(_ROOTS, at + 8, at + 12), load(_ROOTS, at + 16, at + 20)


@exact
def _split(quarters: tuple[Quad, ...], roots: tuple[Quad, ...]) -> tuple[Quad, Quad, Quad, Quad]:
    """Return a + b·y + c·y² + d·y³ at y = r, ri, −r and −ri."""
    a, b, c, d = quarters[0], quarters[1] * roots[0], quarters[2] * roots[1], quarters[3] * roots[2]
    return (a + c) + (b + d), (a - c) + times_i(b - d), (a + c) - (b + d), (a - c) - times_i(b - d)


@exact
def _merge(values: tuple[Quad, ...], roots: tuple[Quad, ...]) -> tuple[Quad, Quad, Quad, Quad]:
    """Undo `_split`, but for a factor of four."""
    p, q, r, s = values
    b, c, d = (p - r) - times_i(q - s), (p + r) - (q + s), (p - r) + times_i(q - s)
    return (p + r) + (q + s), b * conjugate(roots[0]), c * conjugate(roots[1]), d * conjugate(roots[2])


@exact
def _read(values: Floats, at: int, step: int, gap: int) -> tuple[Quad, Quad, Quad, Quad]:
    """Return four quads that are `step` apart. Imaginary parts lie `gap` after the real ones."""
    b, c, d = at + step, at + 2 * step, at + 3 * step
    return load(values, at, at + gap), load(values, b, b + gap), load(values, c, c + gap), load(values, d, d + gap)


@exact
def _write(values: Floats, at: int, step: int, gap: int, quads: tuple[Quad, ...]) -> None:
    b, c, d = at + step, at + 2 * step, at + 3 * step
    store(values, at, at + gap, quads[0])
    store(values, b, b + gap, quads[1])
    store(values, c, c + gap, quads[2])
    store(values, d, d + gap, quads[3])


@kernel
def blank_spectra(count: int) -> Floats:
    """Return rows of SIZE that start on a cache line. Vectors that straddle two take twice as long."""
    room = np.empty(count * SIZE + 8)
    first = (8 - np.int64(room.ctypes.data) // 8 % 8) % 8
    return room[first : first + count * SIZE].reshape(count, SIZE)


@kernel
def transform(values: Floats, spectrum: Floats) -> None:
    """Write the spectrum of SIZE values."""
    roots, split = _roots(0), 1
    for at in range(0, _EIGHTH, 4):
        a, b, c, d = _split(_read(values, at, _EIGHTH, _HALF), roots)
        _write(spectrum, _QUAD * at, _QUAD, 4, transposed(a, b, c, d))
    for quarter in _QUARTERS:
        for first in range(0, SIZE, 4 * quarter):
            roots, split = _roots(split), split + 1
            for at in range(first, first + quarter, _QUAD):
                _write(spectrum, at, quarter, 4, _split(_read(spectrum, at, quarter, 4), roots))


@kernel
def transform_back(spectrum: Floats, values: Floats) -> None:
    """Write SIZE/2 times the values that have this spectrum, which is used up."""
    split = _SPLITS
    for level in range(len(_QUARTERS)):
        quarter = _QUARTERS[len(_QUARTERS) - 1 - level]
        for end in range(SIZE, 0, -4 * quarter):
            roots, split = _roots(split - 1), split - 1
            for at in range(end - 4 * quarter, end - 3 * quarter, _QUAD):
                _write(spectrum, at, quarter, 4, _merge(_read(spectrum, at, quarter, 4), roots))
    roots = _roots(0)
    for at in range(0, _EIGHTH, 4):
        a, b, c, d = _read(spectrum, _QUAD * at, _QUAD, 4)
        _write(values, at, _EIGHTH, _HALF, _merge(transposed(a, b, c, d), roots))


@kernel
def multiply(left: Floats, right: Floats, correlate: bool, product: Floats) -> None:
    """Write the spectrum of Σ left[t − k]·right[k], or if `correlate` of Σ left[t + k]·right[k]."""
    for at in range(0, SIZE, _QUAD):
        factor = load(right, at, at + 4)
        store(product, at, at + 4, load(left, at, at + 4) * (conjugate(factor) if correlate else factor))
