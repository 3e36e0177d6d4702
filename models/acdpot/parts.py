"""The parts of which a model is composed. Each owns its bounds, its cold starts and the parameters that users see.

Bounds and starts are in the kernels' terms, on returns divided by their standard deviation.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Floats
from .kernels.densities import BURR, GENGAMMA
from .kernels.likelihood import BETA1, BETA2, BETA3, OMEGA, SHAPE, SIGMA
from .kernels.recursions import ACD, BOXCOX, EXACD, LOG
from .kernels.scales import ARD, BY_RATE, HAWKES

Range = tuple[float, float]
# A parameter of one fit, or of many.
Value = float | Floats


class Parameter(NamedTuple):
    """A parameter as users see it. It counts as on a bound if any of its `slots` in x is."""

    name: str
    value: Value
    slots: tuple[int, ...]


class Mean(NamedTuple):
    """`starts` gives w, a, b and d of order (1, 1) from the mean duration."""

    code: int
    bounds: tuple[Range, Range, Range, Range]
    starts: Callable[[float], list[tuple[float, float, float, float]]]
    nests: tuple[str, ...] = ()


class DurationDistribution(NamedTuple):
    code: int
    bounds: tuple[Range, Range]
    start: tuple[float, float]
    shown: Callable[[Value, Value], list[Parameter]]
    nests: tuple[str, ...] = ()


class Scale(NamedTuple):
    """`shown` takes ω, β1, β2 and β3, then the unit of the returns and the reference duration."""

    code: int
    bounds: tuple[Range, Range, Range, Range]
    starts: list[tuple[float, float, float, float]]
    shown: Callable[[Value, Value, Value, Value, Value, float], list[Parameter]]
    nests: tuple[str, ...] = ()


_ZERO, _ONE, _POSITIVE = (0.0, 0.0), (1.0, 1.0), (0.0, math.inf)
_MEMORY, _INTERCEPT, _NEWS = (0.0, 0.999), (-5.0, 10.0), (0.0, 1.0)
# A long memory and a short one, as the weight of the news and the persistence.
_PACES = ((0.12, 0.94), (0.2, 0.5))


def _in_logs(d: Callable[[float], float]) -> Callable[[float], list[tuple[float, float, float, float]]]:
    return lambda mean: [((1 - memory) * math.log(mean) + 0.3 * a, a, memory, d(a)) for a, memory in _PACES]


MEANS = {
    "acd": Mean(
        ACD,
        ((1e-4, math.inf), (0.0, 5.0), _MEMORY, _ZERO),
        lambda mean: [((1 - memory) * mean, a, memory - a, 0.0) for a, memory in _PACES],
    ),
    "log": Mean(LOG, (_INTERCEPT, _NEWS, _MEMORY, _ZERO), _in_logs(lambda a: 0.0)),
    "boxcox": Mean(BOXCOX, (_INTERCEPT, _NEWS, _MEMORY, (0.0, 2.0)), _in_logs(lambda a: 0.5), ("log",)),
    "exacd": Mean(EXACD, (_INTERCEPT, (0.0, 2.0), _MEMORY, (0.0, 2.0)), _in_logs(lambda a: a)),
}

# Under 0.2 a distribution is so narrow that it fits the ties of whole days, and not the waiting.
_SIGMA = (0.2, 5.0)
DISTRIBUTIONS = {
    "exp": DurationDistribution(BURR, (_ONE, _ZERO), (1.0, 0.0), lambda sigma, shape: []),
    "weibull": DurationDistribution(
        BURR, (_SIGMA, _ZERO), (1.1, 0.0), lambda sigma, shape: [Parameter("k", 1 / sigma, (SIGMA,))], ("exp",)
    ),
    "burr": DurationDistribution(
        BURR,
        (_SIGMA, (0.0, 0.95)),
        (0.8, 0.4),
        lambda sigma, shape: [Parameter("k", 1 / sigma, (SIGMA,)), Parameter("gamma2", shape / sigma, (SHAPE,))],
        ("weibull",),
    ),
    "gengamma": DurationDistribution(
        GENGAMMA,
        (_SIGMA, (0.0, 3.0)),
        (1.1, 0.2),
        lambda sigma, shape: [Parameter("sigma", sigma, (SIGMA,)), Parameter("q", shape, (SHAPE,))],
        ("weibull",),
    ),
}


def _constant(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return [Parameter("beta1", omega * unit, (OMEGA,))]


def _poly(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return _four(omega * unit, beta1, beta2 * unit * reference**beta3, beta3)


def _linear(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return _poly(omega, beta1, beta2, beta3, unit, reference)[:3]


def _hawkes(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return _four(omega * unit, beta1 * unit, beta2 / (beta1 * unit), beta3, (BETA1, BETA2))


def _ard(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return _four(omega * unit, beta1, beta2 * unit, beta3)


def _power(omega: Value, beta1: Value, beta2: Value, beta3: Value, unit: Value, reference: float) -> list[Parameter]:
    return _four(omega * unit, beta1, beta3, 0.0, (BETA3,))[:3]


def _four(
    omega: Value, beta1: Value, beta2: Value, beta3: Value, second: tuple[int, ...] = (BETA2,)
) -> list[Parameter]:
    slots = ((OMEGA,), (BETA1,), second, (BETA3,))
    return list(map(Parameter, ("omega", "beta1", "beta2", "beta3"), (omega, beta1, beta2, beta3), slots))


_OMEGA, _BY_EXCESS, _EXPONENT = (1e-4, 50.0), (0.0, 2.0), (0.0, 10.0)
SCALES = {
    "constant": Scale(BY_RATE, (_OMEGA, _ZERO, _ZERO, _ONE), [(0.7, 0.0, 0.0, 1.0)], _constant),
    "linear": Scale(BY_RATE, (_OMEGA, _BY_EXCESS, _POSITIVE, _ONE), [(0.3, 0.05, 0.5, 1.0)], _linear, ("constant",)),
    "poly": Scale(
        BY_RATE, (_OMEGA, _BY_EXCESS, _POSITIVE, _EXPONENT), [(0.5, 0.05, 0.3, 3.0)], _poly, ("linear", "power")
    ),
    "hawkes": Scale(
        HAWKES,
        (_OMEGA, (1e-6, 10.0), _BY_EXCESS, (1e-3, 5.0)),
        [(0.4, 0.02, 0.02, 0.02), (0.5, 0.1, 0.1, 0.3)],
        _hawkes,
        ("constant",),
    ),
    "ard": Scale(
        ARD,
        (_OMEGA, _MEMORY, _POSITIVE, _EXPONENT),
        [(0.03, 0.85, 0.15, 1.0), (0.3, 0.2, 0.3, 0.7)],
        _ard,
        ("constant",),
    ),
    "power": Scale(
        BY_RATE,
        (_OMEGA, _BY_EXCESS, _ONE, _EXPONENT),
        [(0.3, 0.05, 1.0, 0.5), (0.6, 0.05, 1.0, 1.5)],
        _power,
        ("constant",),
    ),
}
