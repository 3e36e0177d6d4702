"""GARCH and GJR with Student's t, and McNeil and Frey's (2000) tail."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...schemas.errors import FitError
from ..arrays import Floats
from ..findings import Errors
from ..interface import Estimate, Model, Risk, Target
from ..numerics.optimiser import Optimum, search
from ..numerics.standard_errors import likelihood_errors
from ..tails.peaks import Peaks, fit_peaks
from .laws import student_risk
from .likelihood import Sample, minimiser, objective, run_filter

_STARTS = (np.array([0.0, 0.02, 0.05, 0.1, 0.9, 1 / 8]), np.array([0.0, 0.2, 0.15, 0.25, 0.6, 1 / 5]))


class _State(NamedTuple):
    unit: float
    optimum: Optimum
    presample: float
    days: int
    next_variance: float
    peaks: Peaks | None


@dataclass(frozen=True)
class Volatility(Model[_State]):
    recursion: str
    evt: bool

    @property
    def name(self) -> str:
        return f"{self.recursion}-t{'-evt' if self.evt else ''}"

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        fall = 0.0 if self.recursion == "garch" else 2.0
        return np.array([-1.0, 1e-8, 0.0, 0.0, 0.0, 1 / 500]), np.array([1.0, 10.0, 1.0, fall, 0.9999, 1 / 2.1])

    def _sample(self, returns: Floats, unit: float, presample: float = math.nan) -> Sample:
        return Sample(returns / unit, self.recursion == "garch", presample)

    def _report(self, x: Floats, unit: float) -> dict[str, float]:
        mu, omega, rise, fall, beta, inverse_nu = x.tolist()
        gamma = {} if self.recursion == "garch" else {"gamma": fall - rise}
        return {"mu": mu * unit, "omega": omega * unit**2, "alpha": rise, **gamma, "beta": beta, "nu": 1 / inverse_nu}

    def estimate(self, window: Floats, target: Target, previous: Estimate[_State] | None) -> Estimate[_State]:
        # A chain of fits keeps its first unit, so that parameters and curvature carry over unchanged.
        unit = previous.state.unit if previous else float(window.std())
        if not unit > 1e-12:
            raise FitError("The returns are constant, so there is no volatility to fit. Check the prices.")
        sample = self._sample(window, unit)
        optimum = search(minimiser, sample, *self._bounds, lambda: _STARTS, previous and previous.state.optimum)
        _, shocks, variance, presample = run_filter(optimum.x, sample)
        params, peaks = self._report(optimum.x, unit), None
        if self.evt:
            peaks = fit_peaks(target.losses(shocks / np.sqrt(variance[:-1])), previous and previous.state.peaks)
            params |= {"tail_xi": peaks.gpd.shape, "tail_beta": peaks.gpd.scale, "tail_threshold": peaks.threshold}
        state = _State(unit, optimum, presample, window.size, variance[-1], peaks)
        value = optimum.value + window.size * math.log(unit)
        converged = optimum.converged and (peaks is None or peaks.gpd.optimum.converged)
        return Estimate(target, tuple(params), np.array(list(params.values())), state, -value, value, converged)

    def forecast(self, estimate: Estimate[_State], history: Floats, levels: Floats) -> Risk:
        state = estimate.state
        x, variance = state.optimum.x, state.next_variance
        if history.size != state.days:
            variance = run_filter(x, self._sample(history, state.unit, state.presample))[2][-1]
        standard = state.peaks.risk(levels) if state.peaks else student_risk(1 / float(x[5]), levels)
        drift = state.unit * (-x[0] if estimate.target.side == "long" else x[0])
        sigma = state.unit * math.sqrt(variance)
        return Risk(drift + sigma * standard.var, drift + sigma * standard.es, standard.flags)

    def standard_errors(self, estimate: Estimate[_State], window: Floats) -> Errors:
        unit = estimate.state.unit
        sample = self._sample(window, unit)

        def gradient(x: Floats) -> Floats:
            slopes = np.empty(x.size)
            objective(x, sample, slopes)
            return slopes

        def contributions(x: Floats) -> Floats:
            _, shocks, variance, _ = run_filter(x, sample)
            nu = 1 / x[5]
            spread = (nu - 2) * variance[:-1]
            constant = gammaln((nu + 1) / 2) - gammaln(nu / 2)
            return np.asarray(constant - np.log(spread) / 2 - (nu + 1) / 2 * np.log1p(shocks**2 / spread))

        def report(x: Floats) -> Floats:
            return np.array(list(self._report(x, unit).values()))

        errors = likelihood_errors(estimate.state.optimum.x, *self._bounds, gradient, contributions, report)
        return errors.padded(len(estimate.names))

    def likelihood_size(self, estimate: Estimate[_State], window: Floats) -> tuple[int, int]:
        return len(self._report(estimate.state.optimum.x, 1.0)), window.size
