"""An ACD-POT model behind the interface that all families share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...schemas.errors import InputError
from .. import flags
from ..arrays import Floats
from ..findings import Errors, Findings, TestResult
from ..interface import Estimate, Model, Risk, Target, option
from ..tails.peaks import THRESHOLD_QUANTILE, spliced_risk
from . import diagnostics
from .fitting import fit_events, fitted_errors
from .outlook import Tail
from .simulation import summed_losses
from .structure import Structure
from .threshold import LEAST_EXCEEDANCES, split_at_threshold

SCALE_BEYOND_SAMPLE = flags.warning(
    "scale_beyond_sample", "the tail's scale is above every excess seen so far, so VaR and ES are probably too high"
)


@dataclass(frozen=True)
class AcdPot(Model[Tail]):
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

    def estimate(self, window: Floats, target: Target, previous: Estimate[Tail] | None) -> Estimate[Tail]:
        losses, last = target.losses(window), previous.state.fitted if previous else None
        threshold, body = split_at_threshold(losses, self.quantile, self.threshold)
        times = (losses > threshold).nonzero()[0]
        # Only in `power` is the unit a part of the model. Elsewhere the last one serves, and spares the warm start.
        unit = last.unit if last and self.structure.scale != "power" else float(window.std())
        durations = np.subtract(times[1:], times[:-1], dtype=np.float64)
        excesses = losses[times] - threshold
        # On most days no exceedance enters or leaves the window, and only the body changes.
        if (
            previous
            and previous.state.threshold == threshold
            and previous.state.fitted.solves(durations, excesses, unit)
        ):
            return replace(previous, state=Tail(previous.state.fitted, threshold, body))
        fitted = fit_events(self.structure, durations, excesses, unit, last)
        names, values, _ = zip(*self.structure.shown(fitted.optimum.x, unit, fitted.reference), strict=True)
        value = fitted.optimum.value + durations.size * math.log(unit)
        params, state = np.array([*values, threshold]), Tail(fitted, threshold, body)
        return Estimate(target, (*names, "threshold"), params, state, -value, value, fitted.optimum.converged)

    def forecast(self, estimate: Estimate[Tail], history: Floats, levels: Floats) -> Risk:
        tail = estimate.state
        times, events = tail.events(estimate.target.losses(history))
        chance, scale = tail.outlook(events, np.array([times.size - 1]), np.array([float(history.size - times[-1])]))
        var, es, marks = spliced_risk(tail.body, tail.threshold, chance.item(), tail.xi, scale.item(), levels)
        # A fitted power of ψ can run away when ψ falls under all that the fit has seen.
        runaway = bool(scale.item() > events.excesses.max() * tail.fitted.unit)
        return Risk(var, es, {**marks, SCALE_BEYOND_SAMPLE: runaway})

    def simulate(self, estimate: Estimate[Tail], history: Floats, horizon: int, random: np.random.Generator) -> Floats:
        return summed_losses(estimate.state, estimate.target.losses(history), horizon, random)

    def fitted_var(self, estimate: Estimate[Tail], window: Floats, levels: Floats) -> Floats:
        rows, chances, scales = estimate.state.daily(estimate.target.losses(window))
        var = np.full((window.size, levels.size), np.nan)
        var[rows] = np.column_stack([estimate.state.var(chances, scales, level) for level in levels.tolist()])
        return var

    def standard_errors(self, estimate: Estimate[Tail], window: Floats) -> Errors:
        return fitted_errors(estimate.state.fitted).padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[Tail], window: Floats) -> Mapping[str, TestResult]:
        return diagnostics.goodness_of_fit(estimate.state)

    def examine(self, estimate: Estimate[Tail], window: Floats) -> Findings:
        return diagnostics.examine(estimate.state, estimate.target.losses(window))

    def likelihood_size(self, estimate: Estimate[Tail], window: Floats) -> tuple[int, int]:
        return len(estimate.names) - 1, estimate.state.fitted.events.durations.size
