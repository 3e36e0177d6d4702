"""Tests and estimators of long memory, as Härdle and Mungo (2008) apply them to absolute and squared returns.

d is the order of fractional integration: 0 is short memory, and from 0.5 on the series is not stationary.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import kolmogorov

from ...schemas.errors import InputError
from ..arrays import Floats
from ..findings import TestResult
from .classical import autocorrelations

_LEAST_FREQUENCIES = 3


class Memory(NamedTuple):
    """An estimate of d, its asymptotic standard error, and the number of frequencies behind it."""

    d: float
    std_error: float
    frequencies: int


def rescaled_variance(values: Floats, lags: int) -> TestResult:
    """Test short against long memory by V/S (Giraitis, Kokoszka, Leipus and Teyssière 2003).

    The statistic is the variance of the partial sums over T times the long-run variance. It is distributed as
    Watson's U², whose 5 % point is 0.1869.
    """
    if not 0 <= lags < values.size - 1 or values.min() == values.max():
        return TestResult.undefined("needs values that vary, and more of them than lags")
    bartlett = 1 - np.arange(1, lags + 1) / (lags + 1)
    long_run = values.var() * (1 + 2 * bartlett @ autocorrelations(values, lags))
    statistic = float(np.cumsum(values - values.mean()).var() / (values.size * long_run))
    return TestResult(statistic, float(kolmogorov(math.pi * math.sqrt(statistic))))


def gph(values: Floats, frequencies: int) -> Memory:
    """Estimate d as minus the slope of the log periodogram on ln(4·sin²(λ/2)) (Geweke and Porter-Hudak 1983)."""
    angles, power = _periodogram(values, frequencies)
    regressor = 2 * np.log(2 * np.sin(angles / 2))
    regressor -= regressor.mean()
    spread = float(regressor @ regressor)
    return Memory(-float(regressor @ np.log(power)) / spread, math.pi / math.sqrt(6 * spread), frequencies)


def local_whittle(values: Floats, frequencies: int) -> Memory:
    """Estimate d by the Gaussian semiparametric likelihood of the lowest frequencies (Robinson 1995)."""
    angles, power = _periodogram(values, frequencies)
    centred = np.log(angles) - np.log(angles).mean()
    best = minimize_scalar(
        lambda d: np.log(np.mean(np.exp(2 * d * centred) * power)), bounds=(-1, 2.2), options={"xatol": 1e-9}
    )
    return Memory(float(best.x), 0.5 / math.sqrt(frequencies), frequencies)


def _periodogram(values: Floats, frequencies: int) -> tuple[Floats, Floats]:
    if not _LEAST_FREQUENCIES <= frequencies <= values.size // 2:
        limits = f"from {_LEAST_FREQUENCIES} to {values.size // 2}"
        raise InputError(f"{frequencies} frequencies cannot be taken from {values.size} values. Give {limits}.")
    power = np.abs(np.fft.rfft(values - values.mean())[1 : frequencies + 1]) ** 2
    if values.min() == values.max() or not power.all():
        raise InputError("The values are constant or exactly periodic, so their memory cannot be estimated.")
    return 2 * np.pi * np.arange(1, frequencies + 1) / values.size, power
