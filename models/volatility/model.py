"""The volatility family's model: a mean, a recursion, a distribution and a tail."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...schemas.errors import FitError, InputError
from .. import flags
from ..arrays import Floats, Ints
from ..findings import Diagnostics, Errors, TestResult
from ..interface import Estimate, FitBatch, Model, Risk, Target, option
from ..tails.empirical import empirical_risks
from ..tails.peaks import THRESHOLD_QUANTILE, Peaks, fit_many_peaks, fit_peaks
from ..tails.weighted import WeightedLosses
from ..window import Window
from . import diagnostics
from .batch import filter_batch, fit_batch
from .distributions import Distribution
from .fitting import fit_by_aic, fit_cold, fit_warm
from .mean import Arma
from .multistart import mostly_zero
from .recursions.base import DELTA_BOUNDS, Recursion
from .recursions.fractional import Fractional
from .recursions.garch import Ewma, Garch
from .simulation import simulate_losses, weighted_sums
from .specification import Specification
from .state import State, residuals

COLLAPSED = flags.warning(
    "volatility_collapsed", "σ is under a twentieth of the window's, as after stale prices, so the risk may be too low"
)
EXPLODED = flags.warning(
    "volatility_exploded", "σ is over twenty times the window's, as after a wrong price, so the risk may be too high"
)
_SIGMA_RANGE = 20.0


@dataclass(frozen=True)
class Volatility(Model[State]):
    """r = μ + σ·z. A `mean` of None has its orders chosen by AIC. With `ahead`, a horizon is a single day.

    Options: `quantile` is the threshold of an evt tail, `delta` fixes the δ of APARCH and FIAPARCH, and `decay` is the
    λ of EWMA.
    """

    mean: Arma | None
    recursion: Recursion
    distribution: Distribution
    tail: Literal["evt", "fhs"] | None = None
    ahead: bool = False
    quantile: float = option(THRESHOLD_QUANTILE)
    delta: float | None = option(None)
    decay: float = option(0.94)

    def __post_init__(self) -> None:
        if not 0.5 <= self.quantile <= 0.98:
            raise InputError(f"The quantile is {self.quantile:g}. Give a number from 0.5 to 0.98, such as 0.9.")
        if self.delta is not None and not DELTA_BOUNDS[0] <= self.delta <= DELTA_BOUNDS[1]:
            span = "from {:g} to {:g}".format(*DELTA_BOUNDS)
            raise InputError(f"The delta is {self.delta:g}. Give a number {span}, or leave it out to have it fitted.")
        if not 0 < self.decay < 1:
            raise InputError(f"The decay is {self.decay:g}. Give a number between 0 and 1, such as 0.94.")

    @property
    def name(self) -> str:
        mean = self.mean.name if self.mean else "auto"
        parts = (mean, self.recursion.name, self.distribution.name, self.tail, "ahead" if self.ahead else None)
        return "-".join(filter(None, parts))

    @property
    def options(self) -> dict[str, Any]:
        form = self.recursion.name
        applies = {"quantile": self.tail == "evt", "delta": "aparch" in form, "decay": form == "ewma"}
        return {key: value for key, value in super().options.items() if applies[key]}

    @property
    def sums_horizon(self) -> bool:
        return not self.ahead

    @cached_property
    def specification(self) -> Specification:
        """The likelihood, with the options applied. An automatic mean is a constant until a window chooses it."""
        recursion = self.recursion
        if isinstance(recursion, Ewma):
            recursion = replace(recursion, decay=self.decay)
        elif isinstance(recursion, Garch | Fractional):
            recursion = replace(recursion, delta=self.delta)
        return Specification(self.mean or Arma(), recursion, self.distribution)

    def estimate(self, window: Window, target: Target, previous: Estimate[State] | None) -> Estimate[State]:
        check_moves(window.returns)
        # A chain of fits keeps its first unit and orders, so that parameters and curvature carry over unchanged.
        spec, unit = previous.state[:2] if previous else (self.specification, _unit(window.returns))
        returns = window.returns / unit
        if previous:
            local_optima = fit_warm(spec, returns, previous.state.local_optima)
        elif self.mean:
            local_optima = fit_cold(spec, returns)
        else:
            spec, local_optima = fit_by_aic(spec, returns)
        x, _, value, converged, _ = local_optima.best
        if not math.isfinite(value):
            raise FitError(f"{self.name} has no finite likelihood on these returns. Check the prices.")
        filtered, params = spec.filter(x, returns, returns.size), spec.report(x, unit)
        tail: Peaks | Floats | None = None
        if self.tail == "evt":
            tail = fit_peaks(residuals(filtered, target.sign), self.quantile)
            params |= {"tail_xi": tail.gpd.shape, "tail_beta": tail.gpd.scale, "tail_threshold": tail.threshold}
            converged = converged and tail.gpd.converged
        elif self.tail == "fhs":
            tail = np.sort(residuals(filtered, target.sign))
        mean = spec.mean.tomorrow(x, returns, filtered.shocks)
        state = State(spec, unit, local_optima, returns.size, mean, math.sqrt(filtered.variance[-1]), tail)
        value += returns.size * math.log(unit)
        return Estimate(target, tuple(params), np.array(list(params.values())), state, -value, value, converged)

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[State]) -> FitBatch[State] | None:
        target, (spec, unit, *_) = previous.target, previous.state
        scaled = window.returns / unit
        if not (found := fit_batch(spec, scaled, spans, previous.state.local_optima)):
            return None
        x, spans = found.optima.x, spans[: found.optima.value.size]
        sizes, sign = spans[:, 1] - spans[:, 0], target.sign if self.tail else 0.0
        fresh = filter_batch(spec, scaled, spans, np.zeros(sizes.size, dtype=np.int64), x, sign)
        columns = list(spec.report(x, unit).values())
        if peaks := self.tail == "evt" and fit_many_peaks(fresh.losses, sizes, self.quantile):
            columns += [peaks.shape, peaks.scale, peaks.threshold]
        params, logliks = np.array(columns).T, -found.optima.value - sizes * math.log(unit)

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            if peaks:
                standard = peaks.risk(rows, levels)
            elif self.tail:
                standard = empirical_risks(fresh.losses[rows], sizes[rows], levels)
            else:
                standard = spec.distribution.risk(x[rows, -2:], target.side, levels)
            means, sigmas = fresh.means[rows], fresh.sigmas[rows]
            if (old := ages.nonzero()[0]).size:
                means[old], sigmas[old], _ = filter_batch(spec, scaled, spans[rows[old]], ages[old], x[rows[old]], 0.0)
            return _in_percent(standard, target, unit, means[:, None], sigmas[:, None])

        def estimate(row: int) -> Estimate[State]:
            days, loglik = sizes.item(row), logliks.item(row)
            tail = peaks.at(row) if peaks else np.sort(fresh.losses[row, :days]) if self.tail else None
            state = State(
                spec, unit, found.local_optima(row), days, fresh.means.item(row), fresh.sigmas.item(row), tail
            )
            return Estimate(target, previous.names, params[row].copy(), state, loglik, -loglik)

        return FitBatch(params, logliks, risk, estimate)

    def forecast(self, estimate: Estimate[State], window: Window, levels: Floats) -> Risk:
        state, target = estimate.state, estimate.target
        mean, sigma = state.next_mean, state.next_sigma
        if window.size != state.days:
            filtered = state.filter(window.returns)
            mean = state.spec.mean.tomorrow(state.x, window.returns / state.unit, filtered.shocks)
            sigma = math.sqrt(filtered.variance[-1])
        return _in_percent(state.standard_risk(target.side, levels), target, state.unit, mean, sigma)

    def simulate(self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator) -> Floats:
        return simulate_losses(estimate.state, estimate.target, window.returns, horizon, self.sums_horizon, random)

    def simulate_weighted(
        self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator
    ) -> WeightedLosses:
        return weighted_sums(estimate.state, estimate.target, window.returns, horizon, random)

    def follows_mean(self, estimate: Estimate[State]) -> bool:
        return estimate.state.spec.mean != Arma()

    def fitted_var(self, estimate: Estimate[State], window: Window, levels: Floats) -> Floats:
        state, target = estimate.state, estimate.target
        filtered = state.filter(window.returns)
        drift = target.losses(window.returns - state.unit * filtered.shocks)
        sigma = state.unit * np.sqrt(filtered.variance[:-1])
        return drift[:, None] + np.outer(sigma, state.standard_risk(target.side, levels).var)

    def standard_errors(self, estimate: Estimate[State], window: Window) -> Errors:
        return diagnostics.parameter_errors(estimate.state, estimate.target, window.returns).padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[State], window: Window) -> Mapping[str, TestResult]:
        return diagnostics.residual_tests(estimate.state, estimate.target, window.returns)

    def examine(self, estimate: Estimate[State], window: Window) -> Diagnostics:
        return diagnostics.examine(estimate.state, estimate.target, window.returns)

    def likelihood_size(self, estimate: Estimate[State], window: Window) -> tuple[int, int]:
        return estimate.state.spec.free_parameters, window.size


def check_moves(returns: Floats) -> None:
    if mostly_zero(returns):
        raise FitError(
            "Most of the returns are zero, so there is no volatility to fit. Check the prices for stale or "
            "filled-in values, or use a period in which the series trades."
        )


def scale_marks(sigma: float | Floats) -> dict[str, Any]:
    """Flag a σ, in units of its window's, that is far from one."""
    return {COLLAPSED: sigma <= 1 / _SIGMA_RANGE, EXPLODED: sigma >= _SIGMA_RANGE}


def _in_percent(standard: Risk, target: Target, unit: float, mean: float | Floats, sigma: float | Floats) -> Risk:
    drift, scale = target.sign * unit * mean, unit * sigma
    marks = {**standard.flags, **scale_marks(sigma)}
    return Risk(drift + scale * standard.var, drift + scale * standard.es, marks)


def _unit(window: Floats) -> float:
    unit = float(window.std())
    if not unit > 1e-6 * abs(float(window.mean())):
        raise FitError("The returns are constant, so there is no volatility to fit. Check the prices.")
    return unit
