"""The kernel estimators behind the models' interface."""

import math
from dataclasses import dataclass

import numpy as np

from ....schemas.errors import InputError
from ...arrays import Floats
from ...interface import Estimate, Target, option
from ..base import QuantileModel, tail_of
from ..evt import Extended
from ..pinball import pinball
from .curve import VarCurve, fit_curve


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

    def estimate(self, window: Floats, target: Target, previous: Estimate[VarCurve] | None) -> Estimate[VarCurve]:
        losses, tail = target.losses(window), tail_of(target)
        curve = fit_curve(losses, tail, self.weighted, self.rearranged, self.bandwidth)
        objective = pinball(losses[1:], curve.path(losses)[1:], tail)
        params = np.array([curve.bandwidths.regressor, curve.bandwidths.loss])
        names = ("bandwidth", "loss_bandwidth")
        return Estimate(target, names, params, curve, None, objective, math.isfinite(objective))


@dataclass(frozen=True)
class DoubleKernelEvt(Extended):
    weighted: bool = False
    rearranged: bool = True
    bandwidth: float | None = option(None)

    @property
    def base(self) -> DoubleKernel:
        return DoubleKernel(self.weighted, self.rearranged, self.bandwidth)
