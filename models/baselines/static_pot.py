"""Peaks over threshold, with no dynamics."""

from dataclasses import dataclass

import numpy as np

from ...schemas.errors import InputError
from ..arrays import Floats
from ..findings import Errors
from ..interface import Estimate, Model, Risk, Target, option
from ..tails.gpd import gpd_errors
from ..tails.peaks import THRESHOLD_QUANTILE, Peaks, fit_peaks
from ..tails.selection import part_at
from ..window import Window


@dataclass(frozen=True)
class StaticPot(Model[Peaks]):
    """One generalized Pareto tail above the window's loss quantile. The likelihood is that of the excesses."""

    quantile: float = option(THRESHOLD_QUANTILE)

    def __post_init__(self) -> None:
        if not 0.5 <= self.quantile < 1:
            raise InputError(f"The threshold's quantile is {self.quantile:g}. Give one from 0.5 to 1, such as 0.9.")

    @property
    def name(self) -> str:
        return "pot"

    def estimate(self, window: Window, target: Target, previous: Estimate[Peaks] | None) -> Estimate[Peaks]:
        peaks = fit_peaks(target.losses(window.returns), self.quantile)
        gpd = peaks.gpd
        params = np.array([gpd.shape, gpd.scale, peaks.threshold])
        names = ("xi", "beta", "threshold")
        return Estimate(target, names, params, peaks, gpd.loglik, -gpd.loglik, gpd.converged)

    def forecast(self, estimate: Estimate[Peaks], window: Window, levels: Floats) -> Risk:
        return estimate.state.risk(levels)

    def standard_errors(self, estimate: Estimate[Peaks], window: Window) -> Errors:
        _, excesses = part_at(estimate.target.losses(window.returns), estimate.state.threshold)
        return gpd_errors(estimate.state.gpd, excesses).padded(len(estimate.names))

    def likelihood_size(self, estimate: Estimate[Peaks], window: Window) -> tuple[int, int]:
        return 2, window.size - estimate.state.body.size
