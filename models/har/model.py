"""The model `har`: a σ from moving averages and the calendar, a distribution and a tail."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np

from ...schemas.arguments import Side
from ...schemas.errors import FitError
from ..arrays import Floats, Ints, head
from ..findings import Diagnostics, Errors, TestResult
from ..interface import Estimate, FitBatch, Model, Risk, Target, whole
from ..stillness import still_size
from ..tails.empirical import empirical_risk
from ..tails.peaks import ManyPeaks, spliced_risk, spliced_risks
from ..volatility.distributions import Distribution
from ..volatility.model import scale_marks
from ..window import Window
from . import diagnostics, thin
from .design import TERM_NAMES, measure
from .fitting import HarFits, Prior, fill_fits, is_constant, next_sigmas
from .likelihood import penalty
from .notes import INPUTS_UNUSED, POOLED_DAYS, RANGES, RANGES_LEAK, SHORT_HISTORY
from .pooled import POOLED, Pooled
from .seasons import SEASON_NAMES, SEASONS
from .signals import Observed, signal_marks, signal_terms
from .simulation import simulate_losses
from .state import HarState, dates_after
from .tail import SHARE, ParetoTail, body_under
from .thin import ThinState

State = HarState | ThinState
_WEIGHT_NAMES = (*TERM_NAMES, *SEASON_NAMES)
_BOUNDS = [*[(0.0, 5.0)] * 4, *[(-3.0, 3.0)] * (len(TERM_NAMES) - 3), *[(-2.0, 2.0)] * SEASONS]


@dataclass(frozen=True)
class Har(Model[State]):
    """r = μ + σ·z, with the parameters of σ and z held near the `pooled` ones.

    With `ahead`, a horizon is one day. With `steady`, the same fit's σ is smoothed, and the tail is fitted to that.
    """

    distribution: Distribution
    tail: Literal["evt", "fhs"] | None = None
    ahead: bool = False
    pooled: Pooled = field(default=POOLED, repr=False)
    steady: bool = False

    @property
    def name(self) -> str:
        if self.steady:
            return "steady"
        return "-".join(filter(None, ("har", self.distribution.name, self.tail, "ahead" if self.ahead else None)))

    @property
    def min_history(self) -> int:
        return 30

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset({"ranges", "sessions", "events", "implied"})

    @property
    def sums_horizon(self) -> bool:
        return not self.ahead

    def prior(self, side: Side, window: Window | None = None) -> Prior:
        """Return the prior, with the terms that the window's inputs add."""
        return _prior(self, side, tuple(signal_terms(window).values()) if window else ())

    def estimate(self, window: Window, target: Target, previous: Estimate[State] | None) -> Estimate[State]:
        if (still := still_size(window.returns.copy())) >= 0:
            return self._estimate_thin(window, target, still)
        spans, count, prior = whole(window.returns), 0, self.prior(target.side, window)
        # A thin window's fit has no terms for the inputs.
        if previous and previous.state.optimum.x.size == prior.lower.size:
            found, count = self._fit(window, spans, target, *previous.state.optimum[:2])
        if not count:
            if is_constant(measure(*Observed.of(window)[:2])):
                raise FitError("The returns are constant, so there is no volatility to fit. Check the prices.")
            start = prior.centres[0].clip(prior.lower, prior.upper)
            found, _ = self._fit(window, spans, target, start, np.zeros((start.size, start.size)))
        return self._as_batch(found, window, spans, target).estimate(0)

    def _estimate_thin(self, window: Window, target: Target, still: float) -> Estimate[State]:
        prior = self.prior(target.side)
        state = thin.fit_moves(window, still, prior)
        optimum, scaling = state.optimum, state.moves.scaling
        reported = self._report(optimum.x, scaling.mean, scaling.unit, ())
        reported["share_moved"] = scaling.days / window.size
        value = optimum.value + scaling.days * math.log(scaling.unit)
        measures = penalty(optimum.x, prior.centres[0], prior.spreads[0]) - value, value, optimum.converged
        return Estimate(target, tuple(reported), np.array(list(reported.values())), state, *measures)

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[State]) -> FitBatch[State] | None:
        if isinstance(previous.state, ThinState):
            return None
        found, count = self._fit(window, spans, previous.target, *previous.state.optimum[:2])
        return self._as_batch(head(found, count), window, spans, previous.target) if count else None

    def _fit(self, window: Window, spans: Ints, target: Target, x: Floats, curvature: Floats) -> tuple[HarFits, int]:
        next_dates = dates_after(window, spans[:, 1] - 1)
        found, prior = HarFits.blank(len(spans), x.size), self.prior(target.side, window)
        start = x.copy(), curvature.copy()
        return found, fill_fits(Observed.of(window), spans.copy(), next_dates, target.sign, prior, *start, found)

    def _as_batch(self, found: HarFits, window: Window, spans: Ints, target: Target) -> FitBatch[State]:
        days, means, units = found.scalings.T[:3]
        reported = self._report(found.optima.x.T, means, units, signal_terms(window))
        if self.tail == "evt":
            reported |= dict(zip(("tail_xi", "tail_beta", "tail_threshold"), found.tails.T, strict=True))
        params, values = np.array(list(reported.values())).T, found.optima.value + days * np.log(units)
        logliks = found.penalties - values

        def estimate(row: int) -> Estimate[State]:
            tail = ParetoTail(*found.tails[row].tolist()) if self.tail == "evt" else None
            state = HarState(found.scaling(row), found.optima.at(row), found.sigmas.item(row), tail, self.steady)
            measures = logliks.item(row), values.item(row), state.optimum.converged
            return Estimate(target, tuple(reported), params[row], state, *measures)

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            if self._needs_residuals(levels):
                risks = [self._standard_risk(estimate(row), window[slice(*spans[row])], levels) for row in rows]
                marks = {flag: np.array([each.flags[flag] | (levels < 0) for each in risks]) for flag in risks[0].flags}
                standard = Risk(np.array([each.var for each in risks]), np.array([each.es for each in risks]), marks)
            elif self.tail:
                (shape, scale, threshold), none = found.tails.T.copy(), np.zeros(days.size, dtype=np.int64)
                peaks = ManyPeaks(np.empty((days.size, 0)), none, none, threshold, none + SHARE, shape, scale)
                standard = spliced_risks(peaks, rows, levels)
            else:
                standard = self.distribution.risk(found.optima.x[rows, -2:], target.side, levels)
            sigmas, origins = found.sigmas[rows], spans[rows, 1] - 1 + ages
            if (old := ages.nonzero()[0]).size:
                seen, fits = spans[rows[old]], (found.scalings[rows[old]], found.optima.x[rows[old]], self.steady)
                seen[:, 1] += ages[old]
                sigmas[old] = next_sigmas(Observed.of(window), seen, dates_after(window, origins[old]), *fits)
            marks = {flag: where[:, None] for flag, where in signal_marks(window, origins).items()}
            standard = standard._replace(flags={**standard.flags, **marks})
            return self._in_percent(standard, target, sigmas[:, None], *found.scalings[rows].T[..., None])

        return FitBatch(params, logliks, risk, estimate)

    def _report(self, x: Any, mean: Any, unit: Any, signals: Iterable[str]) -> dict[str, Any]:
        """Name the parameters of one fit or of many, in the data's units."""
        weights = dict(zip((*_WEIGHT_NAMES, *signals), x[1:-2], strict=True))
        return {"mu": mean, "omega": x[0] * unit, **weights, **self.distribution.report(list(x[-2:]))}

    def forecast(self, estimate: Estimate[State], window: Window, levels: Floats) -> Risk:
        if isinstance(state := estimate.state, ThinState):
            risk = thin.next_day_risk(state, estimate.target, window, levels)
            return risk._replace(flags={**risk.flags, INPUTS_UNUSED: True}) if signal_terms(window) else risk
        sigma = state.next_sigma if window.size == state.scaling.days else state.sigmas(state.design(window)).item(-1)
        risk = self._in_percent(self._standard_risk(estimate, window, levels), estimate.target, sigma, *state.scaling)
        marks = {flag: where.item() for flag, where in signal_marks(window, np.array([window.size - 1])).items()}
        return risk._replace(flags={**risk.flags, **marks})

    def sigma_parts(self, estimate: Estimate[State], window: Window) -> dict[str, float] | None:
        """Split ln σ of the day after the window, in percent, into "averages", "calendar", "event" and "implied".

        The window holds the fitted days and any since. A thinly traded series has no such parts.
        """
        if isinstance(state := estimate.state, ThinState):
            return None
        parts = {name: values.item() for name, values in state.parts_ahead(state.design(window)).items()}
        parts["averages"] += math.log(self._widened(state.scaling.unit, state.scaling.days))
        return parts

    def _needs_residuals(self, levels: Floats) -> bool:
        return self.tail == "fhs" or (self.tail == "evt" and 1 - levels.item(0) > SHARE)

    def _standard_risk(self, estimate: Estimate[State], window: Window, levels: Floats) -> Risk:
        (state, window), target, losses = _filtered(estimate, window), estimate.target, np.empty(0)
        if self.tail is None:
            return self.distribution.risk(state.optimum.x[-2:], target.side, levels)
        if self._needs_residuals(levels):
            losses = target.losses(state.residuals(state.design(window[: state.scaling.days])))
        if state.tail is None:
            return empirical_risk(np.sort(losses), levels)
        body = body_under(state.tail, losses) if losses.size else losses
        return spliced_risk(body, state.tail.threshold, SHARE, state.tail.shape, state.tail.scale, levels)

    def _in_percent(self, standard: Risk, target: Target, sigma: Any, *scaling: Any) -> Risk:
        """Scale the risk of one fit or of many, given the fields of their Scaling."""
        days, mean, unit, _, ranged, leak = scaling
        drift, scale = target.sign * mean, self._widened(unit, days) * sigma
        notes = {SHORT_HISTORY: days < POOLED_DAYS, RANGES: ranged > 0, RANGES_LEAK: leak > 0}
        marks = {**standard.flags, **notes, **scale_marks(sigma)}
        return Risk(drift + scale * standard.var, drift + scale * standard.es, marks)

    def _widened(self, unit: Any, days: Any) -> Any:
        return unit * (1 + self.pooled.widening / days)

    def simulate(self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator) -> Floats:
        state, target = estimate.state, estimate.target
        if isinstance(state, ThinState):
            return thin.simulate_moves(state, target, window, 1 if self.ahead else horizon, random)
        totals, lasts = simulate_losses(state, self.distribution, target, window, horizon, random)
        drift, unit = target.sign * state.scaling.mean, self._widened(state.scaling.unit, state.scaling.days)
        return np.asarray(drift + unit * lasts if self.ahead else horizon * drift + unit * totals)

    def fitted_var(self, estimate: Estimate[State], window: Window, levels: Floats) -> Floats:
        if isinstance(state := estimate.state, ThinState):
            return thin.in_sample_var(state, estimate.target, window, levels)
        sigmas = state.sigmas(state.design(window))[:-1, None]
        standard = self._standard_risk(estimate, window, levels)
        return self._in_percent(standard, estimate.target, sigmas, *state.scaling).var

    def standard_errors(self, estimate: Estimate[State], window: Window) -> Errors:
        state, window = _filtered(estimate, window)

        def report(x: Floats) -> Floats:
            named = self._report(x, state.scaling.mean, state.scaling.unit, signal_terms(window))
            return np.array(list(named.values()))

        errors = diagnostics.parameter_errors(
            state, self.prior(estimate.target.side, window), self.distribution, window, report
        )
        # The mean is set before the likelihood is climbed, and is on no bound.
        errors.on_bound[0] = False
        return errors.padded(len(estimate.names))

    def goodness_of_fit(self, estimate: Estimate[State], window: Window) -> Mapping[str, TestResult]:
        state, window = _filtered(estimate, window)
        return diagnostics.residual_tests(state, self.prior(estimate.target.side, window), estimate.target, window)

    def examine(self, estimate: Estimate[State], window: Window) -> Diagnostics:
        state, window = _filtered(estimate, window)
        return diagnostics.examine(state, estimate.target, window)

    def likelihood_size(self, estimate: Estimate[State], window: Window) -> tuple[int, int]:
        fitted = sum(not name.startswith(("tail_", "share_")) for name in estimate.names)
        return fitted, _filtered(estimate, window)[1].size


def _filtered(estimate: Estimate[State], window: Window) -> tuple[HarState, Window]:
    """Return the fit of σ, and the days that it runs through."""
    state = estimate.state
    return (state.moves, state.traded(window)) if isinstance(state, ThinState) else (state, window)


@cache
def _prior(model: Har, side: Side, signals: tuple[tuple[float, float], ...]) -> Prior:
    pooled, distribution, added = model.pooled, model.distribution, np.reshape(signals, (-1, 2))
    lower, upper = np.array([*_BOUNDS, *[(-3.0, 3.0)] * len(signals), *distribution.bounds]).T.copy()
    centres = np.array([np.insert(row, -2, added[:, 0]) for row in (pooled.closes_centre, pooled.ranges_centre)])
    spreads = np.array([np.insert(row, -2, added[:, 1]) for row in (pooled.closes_spread, pooled.ranges_spread)])
    # A coordinate that the distribution holds fixed costs no penalty.
    centres = np.where(lower == upper, lower, centres)
    tail = ParetoTail(*(pooled.long_tail if side == "long" else pooled.short_tail))
    return Prior(centres, spreads, lower, upper, distribution.code, model.tail == "evt", tail, model.steady)
