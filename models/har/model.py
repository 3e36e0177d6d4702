"""The model `har`."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats
from ..interface import Estimate, Model, Risk, Target
from ..numerics.optimiser import Optimum, search
from ..tails.empirical import empirical_risk
from ..tails.peaks import Peaks, fit_peaks
from ..volatility.distributions import Distribution
from ..window import Window
from .design import Scaling, build_design, measure
from .likelihood import Penalised, minimiser, volatilities

_CENTRE = np.array([0.2, 0.18, 0.55, 0.33, 0.17, 0.22, 1 / 7, 0.0])
_SPREAD = np.array([0.07, 0.07, 0.1, 0.1, 0.05, 0.075, 0.05, 0.1])


class HarState(NamedTuple):
    scaling: Scaling
    optimum: Optimum
    tail: Peaks | Floats | None


@dataclass(frozen=True)
class Har(Model[HarState]):
    """r = μ + σ·z, where σ is a weighted sum of moving averages."""

    distribution: Distribution
    tail: Literal["evt", "fhs"] | None = None

    @property
    def name(self) -> str:
        return "-".join(filter(None, ("har", self.distribution.name, self.tail)))

    @property
    def uses_ranges(self) -> bool:
        return True

    def estimate(self, window: Window, target: Target, previous: Estimate[HarState] | None) -> Estimate[HarState]:
        if np.ptp(window.returns) == 0:
            raise FitError("The returns are constant, so there is no volatility to fit. Check the prices.")
        scaling = measure(window.returns, window.ranges)
        design = build_design(window.returns, window.ranges, scaling)
        data = Penalised(design.shocks, design.terms, self.distribution.code, _CENTRE, _SPREAD)
        lower, upper = np.array([*[(0.0, 5.0)] * 4, *[(-2.0, 2.0)] * 2, *self.distribution.bounds]).T.copy()
        optimum = search(minimiser, data, lower, upper, lambda: [_CENTRE], previous and previous.state.optimum)
        losses = target.losses(design.shocks / volatilities(optimum.x, design.terms)[0][:-1])
        tail = fit_peaks(losses) if self.tail == "evt" else np.sort(losses) if self.tail else None
        names = ("omega", "fast", "medium", "slow", "fast_fall", "slow_fall")
        value = optimum.value + window.size * math.log(scaling.unit)
        state = HarState(scaling, optimum, tail)
        return Estimate(target, names, optimum.x[:6], state, -value, value, optimum.converged)

    def forecast(self, estimate: Estimate[HarState], window: Window, levels: Floats) -> Risk:
        (scaling, optimum, tail), target = estimate.state, estimate.target
        design = build_design(window.returns, window.ranges, scaling)
        sigma = scaling.unit * volatilities(optimum.x, design.terms)[0][-1]
        if tail is None:
            risk = self.distribution.risk(optimum.x[-2:], target.side, levels)
        else:
            risk = tail.risk(levels) if isinstance(tail, Peaks) else empirical_risk(tail, levels)
        drift = target.sign * scaling.mean
        return Risk(drift + sigma * risk.var, drift + sigma * risk.es, risk.flags)
