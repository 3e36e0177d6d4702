"""The convolution in which the long-memory models spend their time, and its derivatives, by Fourier transforms.

The series is cut into blocks, whose convolutions overlap and are added up, so the cost is linear in its length.
"""

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import kernel
from ...numerics.fourier import SIZE, blank_spectra, multiply, transform, transform_back

LAGS = 1000
_BLOCK = SIZE - LAGS
_SCALE = 2.0 / SIZE


@kernel
def _padded_transform(values: Floats, padded: Floats, spectrum: Floats) -> None:
    zeros = padded[values.size :]
    for i in range(values.size):
        padded[i] = values[i]
    for i in range(zeros.size):
        zeros[i] = 0.0
    transform(padded, spectrum)


@kernel
def _add_values(spectrum: Floats, values: Floats, target: Floats) -> None:
    transform_back(spectrum, values)
    for i in range(min(SIZE, target.size)):
        target[i] += _SCALE * values[i]


@kernel
def convolve(series: Floats, weights: Floats, out: Floats) -> Floats:
    """Add Σ weights[k]·series[t − k] to each out[t]. Return the spectra of the series' blocks and of the weights."""
    blocks, work = -(-series.size // _BLOCK), blank_spectra(2)
    spectra, values, product = blank_spectra(blocks + 1), work[0], work[1]
    _padded_transform(weights, values, spectra[blocks])
    for block in range(blocks):
        first = block * _BLOCK
        _padded_transform(series[first : first + _BLOCK], values, spectra[block])
        multiply(spectra[block], spectra[blocks], False, product)
        _add_values(product, values, out[first:])
    return spectra


@kernel
def convolve_backward(spectra: Floats, by_out: Floats) -> tuple[Floats, Floats]:
    """Carry derivatives in the output back to the series and the weights."""
    blocks, work = spectra.shape[0] - 1, blank_spectra(4)
    values, product, pull, total = work[0], work[1], work[2], work[3]
    by_series, by_weight = np.zeros(by_out.size), np.zeros(LAGS)
    for block in range(blocks):
        first = block * _BLOCK
        _padded_transform(by_out[first : first + SIZE], values, pull)
        multiply(pull, spectra[blocks], True, product)
        _add_values(product, values, by_series[first : first + _BLOCK])
        multiply(pull, spectra[block], True, product if block else total)
        for i in range(SIZE if block else 0):
            total[i] += product[i]
    _add_values(total, values, by_weight)
    return by_series, by_weight
