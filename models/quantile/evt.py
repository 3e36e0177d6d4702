"""The `-evt` extension of any quantile model (Manganelli and Engle 2001; Schaumburg 2010).

The model fits the VaR, V, at a moderate tail probability θ. The ratios L/V get a generalized Pareto tail above 1, and
every level's VaR and ES is then V times that of the ratios.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...schemas.errors import FitError, InputError
from ..arrays import Floats
from ..findings import Chart, Curve, Errors, Findings, TestResult
from ..interface import Estimate, Model, Risk, Target, option
from ..tails.gpd import LEAST_EXCESSES, exponential_residuals, gpd_errors
from ..tails.peaks import Peaks, fit_peaks
from .base import FLOOR_SHARE, FLOORED, FittedVar, QuantileModel


class Extension(NamedTuple):
    moderate: Estimate[Any]
    peaks: Peaks


@dataclass(frozen=True)
class Extended(Model[Extension]):
    """A quantile model with a tail. The default θ leaves 150 excesses in a window of 2,000 days."""

    theta: float = option(0.075)

    def __post_init__(self) -> None:
        name = self.name  # Building the base checks its options.
        if not 0 < self.theta < 0.5:
            raise InputError(f"The theta of {name} is {self.theta:g}. Give a probability below 0.5, such as 0.075.")

    @property
    @abstractmethod
    def base(self) -> QuantileModel[Any]:
        """The model of the moderate VaR."""

    @property
    def name(self) -> str:
        return f"{self.base.name}-evt"

    @property
    def options(self) -> dict[str, Any]:
        return {"theta": self.theta, **self.base.options}

    def estimate(self, window: Floats, target: Target, previous: Estimate[Extension] | None) -> Estimate[Extension]:
        moderate = self.base.estimate(window, Target(target.side, 1 - self.theta), previous and previous.state.moderate)
        ratios = _ratios(moderate, window)
        if (count := np.count_nonzero(ratios > 1)) < LEAST_EXCESSES:
            raise FitError(
                f"Only {count} losses exceed the VaR that {self.name} fits at theta = {self.theta:g}, and a tail needs "
                f"at least {LEAST_EXCESSES}. Raise theta or give a longer history, and check that the prices move."
            )
        peaks = fit_peaks(ratios, previous and previous.state.peaks, threshold=1.0)
        names = (*moderate.names, "xi", "tail_scale", "tail_share")
        params = np.concatenate([moderate.params, (peaks.gpd.shape, peaks.gpd.scale, peaks.share)])
        converged = moderate.converged and peaks.gpd.optimum.converged
        return Estimate(target, names, params, Extension(moderate, peaks), None, moderate.objective, converged)

    def forecast(self, estimate: Estimate[Extension], history: Floats, levels: Floats) -> Risk:
        fitted: FittedVar = estimate.state.moderate.state
        var, marks = fitted.tomorrow(estimate.target.losses(history))
        floor, ratio = FLOOR_SHARE * fitted.static_var, estimate.state.peaks.risk(levels)
        if var < floor:
            var, marks[FLOORED] = floor, True
        return Risk(var * ratio.var, var * ratio.es, {**marks, **ratio.flags})

    def fitted_var(self, estimate: Estimate[Extension], window: Floats, levels: Floats) -> Floats:
        moderate = _floored_path(estimate.state.moderate.state, estimate.target.losses(window))
        return np.outer(moderate, estimate.state.peaks.risk(levels).var)

    def standard_errors(self, estimate: Estimate[Extension], window: Floats) -> Errors:
        """The tail's errors take the moderate VaR as known."""
        moderate, peaks = estimate.state
        parts = self.base.standard_errors(moderate, window), gpd_errors(peaks.gpd, _excesses(moderate, window))
        columns: list[Any] = [np.concatenate(pair) for pair in zip(*parts, strict=True)]
        return Errors(*columns).padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[Extension], window: Floats) -> Mapping[str, TestResult]:
        return self.base.goodness_of_fit(estimate.state.moderate, window)

    def examine(self, estimate: Estimate[Extension], window: Floats) -> Findings:
        moderate, peaks = estimate.state
        residuals = np.sort(exponential_residuals(_excesses(moderate, window), peaks.gpd.shape, peaks.gpd.scale))
        expected = -np.log1p(-np.arange(1, residuals.size + 1) / (residuals.size + 1))
        curves = [
            Curve("excesses", expected, residuals, "points"),
            Curve("a perfect fit", expected, expected, "dashed"),
        ]
        tail = Chart("The tail of loss over VaR", "exponential quantile", "transformed excess", curves)
        findings = self.base.examine(moderate, window)
        return replace(findings, statistics={"excesses": residuals.size}, charts=[*findings.charts, tail])


def _floored_path(fitted: FittedVar, losses: Floats) -> Floats:
    return np.maximum(fitted.path(losses)[:-1], FLOOR_SHARE * fitted.static_var)


def _ratios(moderate: Estimate[Any], window: Floats) -> Floats:
    """Return loss over VaR from the second day on: the first day's VaR is no forecast."""
    losses = moderate.target.losses(window)
    return (losses / _floored_path(moderate.state, losses))[1:]


def _excesses(moderate: Estimate[Any], window: Floats) -> Floats:
    ratios = _ratios(moderate, window)
    return ratios[ratios > 1] - 1
