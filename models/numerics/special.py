"""Special functions for kernels, which cannot call scipy and still be cached."""

import math

from .compiled import kernel


@kernel
def digamma(x: float) -> float:
    """Return the derivative of ln Γ at x > 0."""
    shifted = 0.0
    while x < 12.0:
        shifted -= 1.0 / x
        x += 1.0
    z = 1.0 / (x * x)
    return shifted + math.log(x) - 0.5 / x - z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z / 132))))
