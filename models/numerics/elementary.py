"""A logarithm and an exponential that vectorise.

numba calls the C library once for each element. These have no call and no branch, so a loop over them runs several
elements at a time. Both are good to about two units in the last place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiled import exact

_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this rounds a float to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_ATANH_SERIES = tuple(2.0 / n for n in range(21, 1, -2))
_EXP_SERIES = tuple(1.0 / math.factorial(n) for n in range(13, -1, -1))


def _bit_cast(source: Any, target: Any) -> Callable[[Any], Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    def typed(typing_context: Any, value: Any) -> Any:
        return target(source), generate

    cast: Callable[[Any], Any] = intrinsic(typed)
    return cast


_bits_of = _bit_cast(types.float64, types.int64)
_float_of = _bit_cast(types.int64, types.float64)


@exact
def log(x: float) -> float:
    """Return ln x for a positive, finite, normal x. Zero gives about −709; any other x gives NaN."""
    exponent = (_bits_of(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _float_of(_bits_of(x) - (exponent << 52))
    twos = _float_of(exponent + _ROUNDER_BITS) - _ROUNDER
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = series * square + coefficient
    value: float = twos * _LN2_HIGH + (2.0 * ratio + (ratio * square * series + twos * _LN2_LOW))
    return value if (x >= 0.0) & (x < np.inf) else np.nan


@exact
def exp(x: float) -> float:
    """Return e to the x, with x held between −708 and 709 so that the result is positive and finite."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    rounded = x * (1.0 / math.log(2.0)) + _ROUNDER
    twos = rounded - _ROUNDER
    rest = (x - twos * _LN2_HIGH) - twos * _LN2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    power: float = _float_of((_bits_of(rounded) - _ROUNDER_BITS + 1023) << 52)
    return series * power


@exact
def finite(x: float) -> bool:
    """Use this in kernels: `math.isfinite` compiles to a test of x − x, which reordered arithmetic folds to zero."""
    return abs(x) < np.inf
