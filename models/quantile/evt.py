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
from ..arrays import Bools, Floats, Ints
from ..findings import Diagnostics, Errors, TestResult
from ..interface import Estimate, FitBatch, Model, Risk, Target, option
from ..numerics.compiled import gil_kernel, kernel
from ..tails.gpd import LEAST_EXCESSES, exponential_residuals, gpd_errors
from ..tails.peaks import Peaks, fit_many_peaks, fit_peaks
from ..tails.selection import part_at
from ..window import Window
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

    def estimate(self, window: Window, target: Target, previous: Estimate[Extension] | None) -> Estimate[Extension]:
        moderate = self.base.estimate(window, Target(target.side, 1 - self.theta), previous and previous.state.moderate)
        ratios = _ratios(moderate.state, target.losses(window.returns))
        if (count := part_at(ratios, 1.0)[1].size) < LEAST_EXCESSES:
            raise FitError(
                f"Only {count} losses exceed the VaR that {self.name} fits at theta = {self.theta:g}, and a tail needs "
                f"at least {LEAST_EXCESSES}. Raise theta or give a longer history, and check that the prices move."
            )
        return _joined(moderate, fit_peaks(ratios, threshold=1.0), target)

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[Extension]) -> FitBatch[Extension] | None:
        losses = previous.target.losses(window.returns)
        if not (fits := self.base.fit_batch(losses, spans, previous.state.moderate)):
            return None
        floors, ratios = FLOOR_SHARE * fits.static_var, np.empty_like(fits.paths)
        _fill_many_ratios(losses, spans, fits.paths, floors, ratios)
        peaks = fit_many_peaks(ratios, fits.sizes - 1, threshold=1.0)

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            return _extended(*fits.tomorrow(rows, ages), floors[rows, None], peaks.risk(rows, levels))

        def estimate(row: int) -> Estimate[Extension]:
            return _joined(fits.estimate(row), peaks.at(row), previous.target)

        return FitBatch(np.array([*fits.params.T, peaks.shape, peaks.scale, peaks.share]).T, None, risk, estimate)

    def forecast(self, estimate: Estimate[Extension], window: Window, levels: Floats) -> Risk:
        fitted: FittedVar = estimate.state.moderate.state
        var, marks = fitted.tomorrow(estimate.target.losses(window.returns))
        return _extended(var, marks, FLOOR_SHARE * fitted.static_var, estimate.state.peaks.risk(levels))

    def fitted_var(self, estimate: Estimate[Extension], window: Window, levels: Floats) -> Floats:
        fitted: FittedVar = estimate.state.moderate.state
        moderate = np.maximum(fitted.path(estimate.target.losses(window.returns))[:-1], FLOOR_SHARE * fitted.static_var)
        return np.outer(moderate, estimate.state.peaks.risk(levels).var)

    def standard_errors(self, estimate: Estimate[Extension], window: Window) -> Errors:
        """The tail's errors take the moderate VaR as known."""
        moderate, peaks = estimate.state
        parts = self.base.standard_errors(moderate, window), gpd_errors(peaks.gpd, _excesses(moderate, window.returns))
        columns: list[Any] = [np.concatenate(pair) for pair in zip(*parts, strict=True)]
        return Errors(*columns).padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[Extension], window: Window) -> Mapping[str, TestResult]:
        return self.base.goodness_of_fit(estimate.state.moderate, window)

    def examine(self, estimate: Estimate[Extension], window: Window) -> Diagnostics:
        moderate, peaks = estimate.state
        residuals = exponential_residuals(_excesses(moderate, window.returns), peaks.gpd.shape, peaks.gpd.scale)
        return replace(
            self.base.examine(moderate, window), statistics={"excesses": residuals.size}, tail_residuals=residuals
        )


def _joined(moderate: Estimate[Any], peaks: Peaks, target: Target) -> Estimate[Extension]:
    names = (*moderate.names, "xi", "tail_scale", "tail_share")
    params = np.array([*moderate.params.tolist(), peaks.gpd.shape, peaks.gpd.scale, peaks.share])
    converged = moderate.converged and peaks.gpd.converged
    return Estimate(target, names, params, Extension(moderate, peaks), None, moderate.objective, converged)


def _extended(var: float | Floats, marks: Mapping[str, bool | Bools], floor: float | Floats, ratio: Risk) -> Risk:
    held, floored = np.maximum(var, floor), marks.get(FLOORED, False) | (var < floor)
    return Risk(held * ratio.var, held * ratio.es, {**marks, **ratio.flags, FLOORED: floored})


def _ratios(fitted: FittedVar, losses: Floats) -> Floats:
    ratios = np.empty(losses.size - 1)
    _fill_ratios(losses, fitted.path(losses), FLOOR_SHARE * fitted.static_var, ratios)
    return ratios


@gil_kernel
def _fill_ratios(losses: Floats, path: Floats, floor: float, ratios: Floats) -> None:
    """Write loss over VaR from the second day on: the first day's VaR is no forecast."""
    for day in range(losses.size - 1):
        ratios[day] = losses[day + 1] / max(path[day + 1], floor)


@kernel
def _fill_many_ratios(losses: Floats, spans: Ints, paths: Floats, floors: Floats, ratios: Floats) -> None:
    for row in range(floors.size):
        _fill_ratios(losses[spans[row, 0] : spans[row, 1]], paths[row], floors[row], ratios[row])


def _excesses(moderate: Estimate[Any], window: Floats) -> Floats:
    return part_at(_ratios(moderate.state, moderate.target.losses(window)), 1.0)[1]
