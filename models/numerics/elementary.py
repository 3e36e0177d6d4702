"""A logarithm and an exponential that vectorise.

numba calls the C library once for each element. These have no call and no branch, so a loop over them runs several
elements at a time. Both are good to about two units in the last place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..arrays import Floats
from .compiled import exact, kernel

_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this rounds a float to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_ATANH_SERIES = tuple(2.0 / n for n in range(3, 23, 2))
_EXP_SERIES = tuple(1.0 / math.factorial(n) for n in range(2, 14))
_ONE_BITS, _MANTISSA_BITS = 1023 << 52, (1 << 52) - 1
# So many mantissas, each under two, have a finite product.
_SAFE_FACTORS = 512

# A doubling has 2^11 steps.
_STEP_DIGITS = 11
STEPS_PER_UNIT = 2**_STEP_DIGITS / math.log(2.0)
_STEP_SERIES = tuple(STEPS_PER_UNIT**-n / math.factorial(n) for n in (1, 2, 3))
_STEPS = np.arange(2**_STEP_DIGITS)
_STEP_BITS = np.exp2(_STEPS / _STEPS.size).view(np.int64) - (_STEPS << (52 - _STEP_DIGITS))


@exact
def _bits_of(x: float) -> Any:
    return np.float64(x).view(np.int64)


@exact
def _float_of(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


def _typed_fused(typing_context: Any, factor: Any, other: Any, term: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.DoubleType()
        function = builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3))
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


# fused(a, b, c) is a·b + c in one step. Given a sum of two products, the compiler may make a recursion wait for both.
fused: Callable[[float, float, float], float] = intrinsic(_typed_fused)


@exact
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Sum an even number of terms, from the constant on. Two at a stride halve the chain of sums that must wait."""
    total = coefficients[-2] + coefficients[-1] * x
    for power in range(len(coefficients) - 4, -1, -2):
        total = fused(total, x * x, coefficients[power] + coefficients[power + 1] * x)
    return total


@exact
def log(x: float) -> float:
    """Return ln x for a positive, finite, normal x. Zero gives about −709; any other x gives NaN."""
    exponent = (_bits_of(x) - _ROOT_HALF_BITS) >> 52
    mantissa = _float_of(_bits_of(x) - (exponent << 52))
    twos = _float_of(exponent + _ROUNDER_BITS) - _ROUNDER
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = _polynomial(_ATANH_SERIES, square)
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
    series = 1.0 + (rest + rest * rest * _polynomial(_EXP_SERIES, rest))
    power: float = _float_of((_bits_of(rounded) - _ROUNDER_BITS + 1023) << 52)
    return series * power


@exact
def exp_factors(steps: float) -> tuple[float, float]:
    """Return two factors of e to the steps/STEPS_PER_UNIT, which a caller can multiply and add to in one step.

    This does not vectorise. It takes the least time from argument to result, for a day that waits for the one before.
    """
    if not abs(steps) < 700.0 * STEPS_PER_UNIT:
        return math.exp(steps / STEPS_PER_UNIT), 1.0
    rounded = steps + _ROUNDER
    whole, rest = _bits_of(rounded), steps - (rounded - _ROUNDER)
    # The shift puts the doublings into the exponent, and the table allows for the bits that it moves in below them.
    power: float = _float_of(_STEP_BITS[whole & (2**_STEP_DIGITS - 1)] + (whole << (52 - _STEP_DIGITS)))
    first, second, third = _STEP_SERIES
    return power, (1.0 + first * rest) + (rest * rest) * (second + third * rest)


@kernel
def sum_of_logs(values: Floats) -> float:
    """Return the sum of `log` over the values, with one logarithm for many: that of their mantissas' product."""
    total, twos, highest = 0.0, 0, 0
    for first in range(0, values.size, _SAFE_FACTORS):
        some, product = values[first : first + _SAFE_FACTORS], 1.0
        for i in range(some.size):
            bits = _bits_of(some[i])
            # With the sign bit, so that a negative number stands out as infinity and NaN do.
            exponent = (bits >> 52) & 0xFFF
            product *= _float_of((bits & _MANTISSA_BITS) | _ONE_BITS)
            twos += exponent
            highest |= exponent + 1
        total += math.log(product)
    return total + (twos - 1023 * values.size) * math.log(2.0) if highest < 0x800 else np.nan


@exact
def finite(x: float) -> bool:
    """Use this in kernels: `math.isfinite` compiles to a test of x − x, which reordered arithmetic folds to zero."""
    return abs(x) < np.inf
