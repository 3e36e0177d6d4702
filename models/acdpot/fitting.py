"""Maximum likelihood. A cold fit first fits the models that it nests, and never ends below one of them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..findings import Errors
from ..numerics.optimiser import Optimum, search
from ..numerics.standard_errors import likelihood_errors
from .kernels.events import Events, are_same
from .kernels.likelihood import XI, W, minimiser, objective
from .parts import SCALES
from .structure import Structure

# A Hessian by differences would see the kink of `exacd` as no curvature or as a wall; this width gives its average.
_HESSIAN_ROUNDING = 0.1


class Fitted(NamedTuple):
    """A model at its optimum. Excesses are in multiples of `unit`; `reference` is a duration that scales ψ."""

    structure: Structure
    events: Events
    unit: float
    reference: float
    optimum: Optimum


class NestedFits:
    """Cold fits of several models to the same events, each made once."""

    def __init__(self, events: Events, reference: float) -> None:
        self._events, self._reference = events, reference
        self._optima: dict[Structure, Optimum] = {}

    def optimum(self, structure: Structure) -> Optimum:
        if structure not in self._optima:
            self._optima[structure] = self._climb(structure)
        return self._optima[structure]

    def _climb(self, structure: Structure) -> Optimum:
        best = self._search(structure, self._starts(structure))
        for inner in structure.nested:
            rival = self.optimum(inner)
            if rival.value < best.value - 1e-4 or not best.converged:
                found = self._search(structure, [structure.embed(inner, rival.x, self._reference)])
                if found.value < best.value - 1e-4 or (found.converged and not best.converged):
                    best = found
        return best

    def _starts(self, structure: Structure) -> list[Floats]:
        if structure.scale == "constant":
            return structure.starts(self._events.form.first_expected)
        # The durations are nearly settled by the fit with a constant scale, so only the scale needs several starts.
        x = self.optimum(structure.with_constant_scale).x
        return [np.concatenate([x[:XI], [0.1], start, x[W:]]) for start in SCALES[structure.scale].starts]

    def _search(self, structure: Structure, starts: list[Floats]) -> Optimum:
        known = self._events.form
        form = structure.form(known.first_expected, known.first_scale, self._reference)
        return search(minimiser, self._events._replace(form=form), *structure.bounds, lambda: starts)


def fit_events(
    structure: Structure, durations: Floats, excesses: Floats, unit: float, previous: Fitted | None = None
) -> Fitted:
    """Fit durations and one more excess than there are durations, from the previous fit if there is one."""
    if previous and previous.optimum.converged and are_same(previous.events, durations, excesses / unit):
        return previous._replace(unit=unit)
    reference = previous.reference if previous else float(durations.mean()) / 2
    events = structure.events(durations, excesses / unit, reference)
    cold = NestedFits(events, reference)
    if previous:
        optimum = search(minimiser, events, *structure.bounds, lambda: [cold.optimum(structure).x], previous.optimum)
    else:
        optimum = cold.optimum(structure)
    return Fitted(structure, events, unit, reference, optimum)


def fitted_errors(fitted: Fitted) -> Errors:
    structure, x, (lower, upper) = fitted.structure, fitted.optimum.x, fitted.structure.bounds
    form = fitted.events.form._replace(rounding=_HESSIAN_ROUNDING)

    def slopes_and_terms(x: Floats) -> tuple[Floats, Floats]:
        slopes, terms = np.empty(x.size), np.empty(fitted.events.durations.size)
        objective(x, fitted.events._replace(form=form, terms=terms), slopes)
        return slopes, -terms

    errors = likelihood_errors(
        x,
        lower,
        upper,
        lambda x: slopes_and_terms(x)[0],
        lambda x: slopes_and_terms(x)[1],
        lambda x: np.array([shown.value for shown in structure.shown(x, fitted.unit, fitted.reference)]),
    )
    held = (x <= lower) | (x >= upper)
    on_bound = errors.on_bound | [held[list(shown.slots)].any() for shown in structure.shown(x, 1.0, 1.0)]
    return Errors(np.where(on_bound, np.nan, errors.plain), np.where(on_bound, np.nan, errors.robust), on_bound)
