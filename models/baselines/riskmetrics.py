"""RiskMetrics (J.P. Morgan 1996)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ...schemas.errors import InputError
from ..arrays import Floats, Ints
from ..engine.drift import DRIFT, steady_loss
from ..interface import Estimate, FitBatch, Model, Risk, Target, option
from ..numerics.compiled import gil_kernel
from ..numerics.elementary import fused
from ..window import Window

_START_UP_DAYS = 100
_NORMAL = NormalDist()


@gil_kernel
def _next_variance(returns: Floats, decay: float) -> float:
    first = min(returns.size, _START_UP_DAYS)
    variance = 0.0
    for t in range(first):
        variance += returns[t] ** 2 / first
    for t in range(returns.size):
        variance = fused(decay, variance, (1.0 - decay) * returns[t] ** 2)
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

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[None]) -> FitBatch[None]:
        losses = previous.target.losses(window.returns)

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            pairs = zip(spans[rows].tolist(), ages.tolist(), strict=True)
            moments = np.array([self._moments(losses[start : end + age]) for (start, end), age in pairs])
            return _normal_risk(levels, *moments.T[..., None])

        return FitBatch(np.full((len(spans), 1), self.decay), None, risk, lambda row: previous)

    def forecast(self, estimate: Estimate[None], window: Window, levels: Floats) -> Risk:
        return _normal_risk(levels, *self._moments(estimate.target.losses(window.returns)))

    def _moments(self, losses: Floats) -> tuple[float, float, bool]:
        """Return the next loss's mean and σ, and whether the series drifts."""
        steady = steady_loss(losses)
        mean = steady or 0.0
        return mean, math.sqrt(_next_variance(losses - mean, self.decay)), steady is not None


def _normal_risk(levels: Floats, mean: float | Floats, sigma: float | Floats, drifts: bool | Floats) -> Risk:
    z = np.array([_NORMAL.inv_cdf(level) for level in levels.tolist()])
    shortfall = sigma / math.sqrt(2 * math.pi) * np.exp(-z * z / 2) / (1 - levels)
    return Risk(mean + sigma * z, mean + shortfall, {DRIFT: drifts > 0})
