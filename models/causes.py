"""Why a VaR differs from the day before's.

The day before's fit forecasts from its own window, and again with one more day. That change is the last move's, but
for the terms that a model has for the day ahead. What is left of the change to today's forecast is the refit's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..schemas.arguments import Side
from . import flags
from .arrays import Floats
from .blend.model import mean_risk
from .engine.chain import Chain, CurrentFit
from .engine.checkpoint import Checkpoint
from .engine.cleaning import Cleaned
from .engine.marks import Marks, RiskGrid
from .engine.plausibility import IMPLAUSIBLE
from .engine.rolling import check_forecasts, each_horizon, fit_targets
from .engine.schedule import Recipe
from .har.design import Design
from .har.model import Har, State
from .har.state import HarState
from .interface import AnyModel, Estimate, Risk, Target
from .tails.peaks import Peaks
from .window import Window

# The day before's VaR, and what each cause but the refit adds to it, at each level. NaN stands for no forecast.
Causes = dict[str, Floats]
DAY_BEFORE, LAST_MOVE = "day before", "last move"
_TERMS = {"calendar": "calendar", "event": "event", "implied": "implied volatility"}


class Question(NamedTuple):
    """Which forecasts are to be explained. Levels ascend."""

    side: Side
    levels: Floats
    horizon: int


# Gives a recipe's fit for the day before the last of the series.
EarlierFit = Callable[[Recipe, Window, Target], CurrentFit]


def causes_of(recipe: Recipe, series: Window, question: Question, earlier: EarlierFit) -> Causes:
    """Explain the forecasts from the last day of a cleaned series. A blend's causes are the mean of its members'."""
    if not recipe.members:
        return _model_causes(recipe, series, question, earlier)[0]
    found = [_model_causes(each, _for_recipe(each, series), question, earlier) for each in recipe.members]
    var = np.array([causes[DAY_BEFORE] for causes, _ in found])
    marks = (np.array([marks[flag][0, 0] for _, marks in found]) for flag in (IMPLAUSIBLE, flags.SQRT_TIME))
    counted = mean_risk(var, var, *marks)[1]
    shares = counted / np.where(counted.any(axis=0), counted.sum(axis=0), np.nan)
    parts = {
        name: np.array([causes.get(name, np.zeros(var.shape[1])) for causes, _ in found])
        for name in dict.fromkeys(name for causes, _ in found for name in causes)
    }
    return {name: (shares * np.where(counted, values, 0.0)).sum(axis=0) for name, values in parts.items()}


def unmoved(model: AnyModel, var: Floats) -> Causes:
    """Return the causes on a day that models do not see, whose forecast is the day before's."""
    terms = _TERMS.values() if any(isinstance(each, Har) for each in (model, *model.parts)) else ()
    return {DAY_BEFORE: var} | {name: np.zeros(var.size) for name in (LAST_MOVE, *terms)}


def _for_recipe(recipe: Recipe, series: Window) -> Window:
    """Take away the inputs that only a blend's other members read."""
    kept = recipe.inputs | ({"sessions"} if "events" in recipe.inputs else set())
    return Window(series.returns, series.days, {name: rows for name, rows in series.inputs.items() if name in kept})


def has_moved(cleaned: Cleaned, size: int) -> bool:
    """Return whether the last of so many rows is one that models see, and not a day of a halt or after a hole."""
    return bool(cleaned.rows.size) and cleaned.rows.item(-1) == size - 1


def chained_fit(recipe: Recipe, series: Window, target: Target, saved: Checkpoint | None = None) -> CurrentFit:
    """Return the fit that rolling forecasts had on the day before the last."""
    if series.size - 2 < recipe.first_origin:
        return CurrentFit(series.size - 2, None, 0, False)
    return Chain(recipe, series, target, batched=False).fit_at(series.size - 2, saved)


def can_forecast(saved: Checkpoint, question: Question) -> bool:
    """Return whether a checkpoint has what a forecast needs. A light one lacks the losses under a tail's threshold."""

    def needs_body(value: Any) -> bool:
        if "body" in getattr(value, "_fields", ()):
            return not (isinstance(value, Peaks) and question.horizon == 1 and 1 - question.levels[0] <= value.share)
        if is_dataclass(value):
            value = tuple(getattr(value, spec.name) for spec in fields(value))
        return isinstance(value, tuple) and any(map(needs_body, value))

    return not (saved.light and saved.estimate and needs_body(saved.estimate.state))


def _model_causes(recipe: Recipe, series: Window, question: Question, earlier: EarlierFit) -> tuple[Causes, Marks]:
    model, (side, levels, horizon) = recipe.model, question
    grid, causes = RiskGrid.blank(2, 1, levels.size), unmoved(model, np.zeros(levels.size))
    for columns, target in fit_targets(model, side, levels):
        fit = earlier(recipe, series, target)
        if fit.estimate is None:
            continue
        days, part = [fit, fit._replace(origin=fit.origin + 1)], RiskGrid.blank(2, 1, levels[columns].size)
        for row, day in enumerate(days):
            part.put((row, 0), each_horizon(model, day, series, levels[columns], (horizon,))[0])
        spans = recipe.spans(np.array([day.origin for day in days]))
        check_forecasts(model, series.returns, side, spans, levels[columns], (horizon,), part)
        grid.put((..., columns), Risk(*part))
        if isinstance(model, Har):
            causes |= _term_causes(model, days, series, question, part.var[:, 0])
    before, after = grid.var[:, 0]
    return causes | {DAY_BEFORE: before, LAST_MOVE: after - before - sum(causes.values())}, grid.marks


def _term_causes(model: Har, days: list[CurrentFit], series: Window, question: Question, var: Floats) -> Causes:
    """Give each term its change in logarithms, times the logarithmic mean of the two `var`, so that no order counts."""
    estimate = days[0].estimate
    if estimate is None or not isinstance(estimate.state, HarState):
        return {}
    # The mean return is no part of σ.
    drift = estimate.target.sign * estimate.state.scaling.mean * (question.horizon if model.sums_horizon else 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        changes = _log_changes(model, days, series, question, drift)
        if len(series.input("implied")):
            changes[-1] -= _log_changes(model, days, with_still_index(series), question, drift)[-1]
        before, after = var - drift
        growth = np.log(after / before)
        changes = changes * before * np.where(growth == 0, 1.0, np.expm1(growth) / growth)
    # A VaR that is a gain has no factors.
    return dict(zip(_TERMS.values(), np.nan_to_num(changes, posinf=0.0, neginf=0.0), strict=True))


def _log_changes(model: Har, days: list[CurrentFit], series: Window, question: Question, drift: float) -> Floats:
    """Return the change in the logarithm of each term's factor, in the shape (terms, levels or 1)."""
    (_, levels, horizon), terms = question, tuple(_TERMS)
    if horizon == 1:
        parts = [
            model.sigma_parts(day.estimate, series[day.window_start : day.origin + 1]) for day in days if day.estimate
        ]
        return np.diff([[part[term] for part in parts if part] for term in terms])
    models = [without_terms(model, terms[first:]) for first in range(len(terms) + 1)]
    var = np.array([[each_horizon(each, day, series, levels, (horizon,))[0].var for day in days] for each in models])
    return np.asarray(np.diff(np.diff(np.log(var - drift), axis=0), axis=1)[:, 0])


def with_still_index(window: Window) -> Window:
    """Flatten the index of implied volatility, but keep its gaps and repeats.

    An index is compared with σ, so its terms change even while it stands still. That is the doing of the last move.
    """
    return window.with_inputs(implied=window.input("implied") ** 1e-7)


def without_terms(model: Har, terms: tuple[str, ...]) -> Har:
    """Leave these of "calendar", "event" and "implied" out of the days ahead. The fit and the seeds stay."""
    return _PartialHar(**{spec.name: getattr(model, spec.name) for spec in fields(model)}, left_out=terms)


class _PartialState(HarState):
    left_out: tuple[str, ...]

    def design(self, window: Window, horizon: int = 1) -> Design:
        design = super().design(window, horizon)
        if "event" in self.left_out:
            design.kept[window.size :] = 1.0
        return design

    def parts_ahead(self, design: Design) -> dict[str, Floats]:
        return {name: part * (name not in self.left_out) for name, part in super().parts_ahead(design).items()}


@dataclass(frozen=True)
class _PartialHar(Har):
    left_out: tuple[str, ...] = ()

    def forecast(self, estimate: Estimate[State], window: Window, levels: Floats) -> Risk:
        return super().forecast(self._partial(estimate, window), window, levels)

    def simulate(self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator) -> Floats:
        return super().simulate(self._partial(estimate, window), window, horizon, random)

    def _partial(self, estimate: Estimate[State], window: Window) -> Estimate[State]:
        """Of one-day forecasts, this changes only that for the day after the fitted ones."""
        if not isinstance(estimate.state, HarState) or not (parts := self.sigma_parts(estimate, window)):
            return estimate
        sigma = estimate.state.next_sigma * math.exp(-sum(parts[term] for term in self.left_out))
        state = _PartialState(*estimate.state._replace(next_sigma=sigma))
        state.left_out = self.left_out
        return replace(estimate, state=state)
