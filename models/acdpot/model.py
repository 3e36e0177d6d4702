"""Log-ACD durations with a generalized gamma law, and a generalized Pareto scale that is linear in the past."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...schemas.errors import FitError
from ..arrays import Floats
from ..findings import Errors
from ..interface import Estimate, Model, Risk, Target
from ..numerics.optimiser import Optimum, search
from ..numerics.standard_errors import likelihood_errors
from ..tails.empirical import quantile
from ..tails.gpd import HIGHEST_SHAPE, LOWEST_SHAPE
from ..tails.peaks import THRESHOLD_QUANTILE, spliced_risk
from .gengamma import hazard
from .likelihood import Events, evaluate, log_expected_durations, minimiser

LEAST_EXCEEDANCES = 30
_NAMES = ("w", "a", "b", "sigma", "q", "xi", "omega", "beta1", "beta2", "threshold")
_LOWER = np.array([-5.0, 0.0, 0.0, 0.05, 0.0, LOWEST_SHAPE, 1e-4, 0.0, 0.0])
_UPPER = np.array([10.0, 1.0, 0.999, 5.0, 5.0, HIGHEST_SHAPE, 50.0, 5.0, 500.0])
_STARTS = (
    np.array([0.2, 0.12, 0.82, 1.0, 0.3, 0.1, 0.3, 0.05, 2.0]),
    np.array([1.2, 0.2, 0.3, 1.0, 1.0, 0.1, 0.6, 0.05, 0.5]),
)


class _State(NamedTuple):
    unit: float
    threshold: float
    body: Floats
    events: Events
    optimum: Optimum


def _in_data_units(x: Floats, unit: float) -> Floats:
    return x * np.array([1, 1, 1, 1, 1, 1, unit, 1, unit], dtype=float)


@dataclass(frozen=True)
class AcdPot(Model[_State]):
    @property
    def name(self) -> str:
        return "acdpot-log-gengamma-linear"

    def estimate(self, window: Floats, target: Target, previous: Estimate[_State] | None) -> Estimate[_State]:
        losses = target.losses(window)
        ascending = np.sort(losses)
        threshold = quantile(ascending, THRESHOLD_QUANTILE)
        times = np.flatnonzero(losses > threshold)
        if times.size < LEAST_EXCEEDANCES:
            raise FitError(f"Only {times.size} losses exceed the threshold, and ACD-POT needs {LEAST_EXCEEDANCES}.")
        unit = previous.state.unit if previous else float(window.std())
        mean_duration = float(times[-1] - times[0]) / (times.size - 1)
        events = Events(np.log(np.diff(times)), (losses[times] - threshold) / unit, mean_duration)
        optimum = search(minimiser, events, _LOWER, _UPPER, lambda: _STARTS, previous and previous.state.optimum)
        state = _State(unit, threshold, ascending[: -times.size], events, optimum)
        value = optimum.value + (times.size - 1) * math.log(unit)
        params = np.append(_in_data_units(optimum.x, unit), threshold)
        return Estimate(target, _NAMES, params, state, -value, value, optimum.converged)

    def forecast(self, estimate: Estimate[_State], history: Floats, levels: Floats) -> Risk:
        state, losses = estimate.state, estimate.target.losses(history)
        times = np.flatnonzero(losses > state.threshold)
        if not times.size:
            return Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan))
        events = state.events._replace(log_durations=np.log(np.diff(times)))
        expected = math.exp(log_expected_durations(state.optimum.x, events)[-1])
        sigma, q, shape, omega, by_excess, by_rate = estimate.params[3:9].tolist()
        share = -math.expm1(-hazard(history.size - times[-1], expected, sigma, q))
        scale = omega + by_excess * (losses[times[-1]] - state.threshold) + by_rate / expected
        return spliced_risk(state.body, state.threshold, share, shape, scale, levels)

    def standard_errors(self, estimate: Estimate[_State], window: Floats) -> Errors:
        state = estimate.state

        def slopes_and_terms(x: Floats) -> tuple[Floats, Floats]:
            slopes, terms = np.empty(x.size), np.empty(state.events.log_durations.size)
            evaluate(x, state.events, slopes, terms)
            return slopes, -terms

        errors = likelihood_errors(
            state.optimum.x,
            _LOWER,
            _UPPER,
            lambda x: slopes_and_terms(x)[0],
            lambda x: slopes_and_terms(x)[1],
            lambda x: _in_data_units(x, state.unit),
        )
        return errors.padded(len(_NAMES))

    def likelihood_size(self, estimate: Estimate[_State], window: Floats) -> tuple[int, int]:
        return _LOWER.size, estimate.state.events.log_durations.size
