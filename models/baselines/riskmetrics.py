"""RiskMetrics (J.P. Morgan 1996)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...schemas.errors import InputError
from ..arrays import Floats
from ..engine.drift import DRIFT, steady_loss
from ..interface import Estimate, Model, Risk, Target, option
from ..numerics.compiled import kernel
from ..window import Window

_START_UP_DAYS = 100


@kernel
def _next_variance(returns: Floats, decay: float) -> float:
    first = min(returns.size, _START_UP_DAYS)
    variance = 0.0
    for t in range(first):
        variance += returns[t] ** 2 / first
    for t in range(returns.size):
        variance = decay * variance + (1.0 - decay) * returns[t] ** 2
    return variance


@dataclass(frozen=True)
class RiskMetrics(Model[None]):
    """A zero mean, σ²' = λ·σ² + (1 − λ)·r² with λ the `decay`, and normal quantiles. A cash fund keeps its mean."""

    decay: float = option(0.94)

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(f"The decay is {self.decay:g}. Give a number between 0 and 1, such as 0.94.")

    @property
    def name(self) -> str:
        return "ewma"

    @property
    def min_history(self) -> int:
        return _START_UP_DAYS

    def estimate(self, window: Window, target: Target, previous: Estimate[None] | None) -> Estimate[None]:
        return Estimate(target, ("decay",), np.array([self.decay]), None)

    def forecast(self, estimate: Estimate[None], window: Window, levels: Floats) -> Risk:
        losses = estimate.target.losses(window.returns)
        steady = steady_loss(losses)
        mean = steady or 0.0
        sigma, z = math.sqrt(_next_variance(losses - mean, self.decay)), ndtri(levels)
        shortfall = sigma / math.sqrt(2 * math.pi) * np.exp(-z * z / 2) / (1 - levels)
        return Risk(mean + sigma * z, mean + shortfall, {DRIFT: steady is not None})
