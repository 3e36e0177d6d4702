"""An ACD-POT model behind the interface that all families share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ...schemas.errors import InputError
from .. import flags
from ..arrays import Floats, Ints
from ..findings import Diagnostics, Errors, TestResult
from ..interface import Estimate, FitBatch, Model, Risk, Target, option
from ..tails.empirical import deviation
from ..tails.peaks import THRESHOLD_QUANTILE, spliced_risk, spliced_risks
from ..window import Window
from . import diagnostics
from .batch import fit_batch, tails_ahead
from .conditional_tail import ConditionalTail
from .fitting import Fitted, fit_events, fitted_errors
from .kernels.events import exceedances
from .simulation import summed_losses
from .structure import Structure
from .threshold import LEAST_EXCEEDANCES, split_at_threshold

SCALE_BEYOND_SAMPLE = flags.warning(
    "scale_beyond_sample", "the tail's scale is above every excess seen so far, so VaR and ES are probably too high"
)


@dataclass(frozen=True)
class AcdPot(Model[ConditionalTail]):
    """The threshold is the window's loss at `quantile`, unless `threshold` gives it as a loss in percent."""

    structure: Structure = field(default_factory=Structure)
    quantile: float = option(THRESHOLD_QUANTILE)
    threshold: float | None = option(None)

    def __post_init__(self) -> None:
        if not 0.5 < self.quantile < 1:
            raise InputError(f"The option quantile is {self.quantile:g}. Give one between 0.5 and 1, such as 0.9.")
        if self.threshold is None:
            return
        if not 0 < self.threshold < math.inf:
            raise InputError(
                f"The option threshold is {self.threshold:g}. Give a loss in percent, which is positive on either "
                "side, such as 1.5."
            )
        if self.quantile != THRESHOLD_QUANTILE:
            raise InputError(
                f"The options quantile ({self.quantile:g}) and threshold ({self.threshold:g}) both set the "
                "threshold. Give only one."
            )

    @property
    def name(self) -> str:
        return self.structure.name

    @property
    def min_history(self) -> int:
        return max(super().min_history, math.ceil(round(LEAST_EXCEEDANCES / (1 - self.quantile), 6)))

    @property
    def likelihood_kind(self) -> str:
        return "discrete" if self.structure.discrete else "continuous"

    def estimate(
        self, window: Window, target: Target, previous: Estimate[ConditionalTail] | None
    ) -> Estimate[ConditionalTail]:
        losses, last = target.losses(window.returns), previous.state.fitted if previous else None
        threshold, body = split_at_threshold(losses, self.quantile, self.threshold)
        # Keeping the last unit spares the warm start.
        unit = last.unit if last and not self.structure.needs_unit else deviation(losses)
        fitted = fit_events(self.structure, *exceedances(losses, threshold)[1:], unit, last)
        return _estimate(ConditionalTail(fitted, threshold, body), target)

    def estimate_batch(
        self, window: Window, spans: Ints, previous: Estimate[ConditionalTail]
    ) -> FitBatch[ConditionalTail] | None:
        structure, last, losses = self.structure, previous.state.fitted, previous.target.losses(window.returns)
        found = fit_batch(last, losses, spans, self.quantile, self.threshold)
        shown = structure.shown(found.optima.x, found.units, last.reference)

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            tomorrows, runaway = tails_ahead(last, losses, spans, found, rows, ages)
            var, es, marks = spliced_risks(tomorrows, np.arange(rows.size), levels)
            return Risk(var, es, {**marks, SCALE_BEYOND_SAMPLE: runaway[:, None]})

        def estimate(row: int) -> Estimate[ConditionalTail]:
            threshold, unit = found.thresholds.item(row), found.units.item(row)
            _, durations, excesses = exceedances(losses[slice(*spans[row])], threshold)
            events = structure.events(durations, excesses / unit, last.reference)
            fitted = Fitted(structure, events, unit, last.reference, found.optima.at(row))
            return _estimate(
                ConditionalTail(fitted, threshold, found.samples[row, : found.body_sizes[row]]), previous.target
            )

        params = np.array([*(parameter.value for parameter in shown), found.thresholds]).T
        durations = found.sizes - found.body_sizes - 1
        return FitBatch(params, -found.optima.value - durations * np.log(found.units), risk, estimate)

    def forecast(self, estimate: Estimate[ConditionalTail], window: Window, levels: Floats) -> Risk:
        tail = estimate.state
        times, events = tail.events(estimate.target.losses(window.returns))
        chance, scale = tail.predict(events, np.array([times.size - 1]), np.array([float(window.size - times[-1])]))
        var, es, marks = spliced_risk(tail.body, tail.threshold, chance.item(), tail.xi, scale.item(), levels)
        # A fitted power of ψ can run away when ψ falls under all that the fit has seen.
        runaway = bool(scale.item() > events.excesses.max() * tail.fitted.unit)
        return Risk(var, es, {**marks, SCALE_BEYOND_SAMPLE: runaway})

    def simulate(
        self, estimate: Estimate[ConditionalTail], window: Window, horizon: int, random: np.random.Generator
    ) -> Floats:
        return summed_losses(estimate.state, estimate.target.losses(window.returns), horizon, random)

    def fitted_var(self, estimate: Estimate[ConditionalTail], window: Window, levels: Floats) -> Floats:
        rows, chances, scales = estimate.state.daily(estimate.target.losses(window.returns))
        var = np.full((window.size, levels.size), np.nan)
        var[rows] = np.column_stack([estimate.state.var(chances, scales, level) for level in levels.tolist()])
        return var

    def standard_errors(self, estimate: Estimate[ConditionalTail], window: Window) -> Errors:
        return fitted_errors(estimate.state.fitted).padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[ConditionalTail], window: Window) -> Mapping[str, TestResult]:
        return diagnostics.goodness_of_fit(estimate.state)

    def examine(self, estimate: Estimate[ConditionalTail], window: Window) -> Diagnostics:
        return diagnostics.examine(estimate.state, estimate.target.losses(window.returns))

    def likelihood_size(self, estimate: Estimate[ConditionalTail], window: Window) -> tuple[int, int]:
        return len(estimate.names) - 1, estimate.state.fitted.events.durations.size


def _estimate(tail: ConditionalTail, target: Target) -> Estimate[ConditionalTail]:
    structure, events, unit, reference, optimum = tail.fitted
    names, values, _ = zip(*structure.shown(optimum.x, unit, reference), strict=True)
    params, value = np.array([*values, tail.threshold]), optimum.value + events.durations.size * math.log(unit)
    return Estimate(target, (*names, "threshold"), params, tail, -value, value, optimum.converged)
