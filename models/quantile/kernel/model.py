"""The kernel estimators behind the models' interface."""

import math
from dataclasses import dataclass

import numpy as np

from ....schemas.errors import InputError
from ...arrays import Bools, Floats, Ints
from ...findings import Diagnostics
from ...interface import Estimate, Target, option
from ...window import Window
from ..base import FittedVars, QuantileModel, tail_of
from ..evt import Extended
from ..news_impact import news_impact
from ..pinball import pinball
from .curve import VarCurve, fit_curve, fit_curves


@dataclass(frozen=True)
class DoubleKernel(QuantileModel[VarCurve]):
    """DKLL, or WDKLL if `weighted`. `bandwidth` is h1, in percent; by default it is chosen from the window."""

    weighted: bool = False
    rearranged: bool = True
    bandwidth: float | None = option(None)

    def __post_init__(self) -> None:
        if self.bandwidth is not None and not 1e-6 <= self.bandwidth <= 1e6:
            raise InputError(
                f"The bandwidth of {self.name} is {self.bandwidth:g}. Give a positive one in percent, such as 0.5, "
                "or leave it out to have it chosen."
            )

    @property
    def name(self) -> str:
        return ("wdkll" if self.weighted else "dkll") + ("" if self.rearranged else "-raw")

    def estimate(self, window: Window, target: Target, previous: Estimate[VarCurve] | None) -> Estimate[VarCurve]:
        losses = target.losses(window.returns)
        curve = fit_curve(losses, tail_of(target), self.weighted, self.rearranged, self.bandwidth)
        return _fitted(curve, losses, target)

    def fit_batch(self, losses: Floats, spans: Ints, previous: Estimate[VarCurve]) -> FittedVars[VarCurve] | None:
        curves = fit_curves(losses, spans, tail_of(previous.target), self.weighted, self.rearranged, self.bandwidth)

        def estimate(row: int) -> Estimate[VarCurve]:
            return _fitted(curves.curve(row, self.weighted), losses[slice(*spans[row])], previous.target)

        def tomorrow(rows: Ints, ages: Ints) -> tuple[Floats, dict[str, Bools]]:
            return curves.after(rows, losses[spans[rows, 1] + ages - 1])

        params = np.where(np.isfinite(curves.var).all(axis=1, keepdims=True), curves.bandwidths, np.nan)
        return FittedVars(curves.sizes, params, curves.paths, curves.static_var, tomorrow, estimate)

    def examine(self, estimate: Estimate[VarCurve], window: Window) -> Diagnostics:
        return news_impact(estimate.state, estimate.target, window.returns)


def _fitted(curve: VarCurve, losses: Floats, target: Target) -> Estimate[VarCurve]:
    objective, names = pinball(losses[1:], curve.path(losses)[1:], tail_of(target)), ("bandwidth", "loss_bandwidth")
    return Estimate(target, names, curve.bandwidths, curve, None, objective, math.isfinite(objective))


@dataclass(frozen=True)
class DoubleKernelEvt(Extended):
    weighted: bool = False
    rearranged: bool = True
    bandwidth: float | None = option(None)

    @property
    def base(self) -> DoubleKernel:
        return DoubleKernel(self.weighted, self.rearranged, self.bandwidth)
