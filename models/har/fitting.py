"""Fitting successive windows in one kernel. A single fit is a batch of one, so both give the same bits."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..numerics.compiled import kernel
from ..numerics.optimiser import COLD_TOLERANCE, WARM_TOLERANCE, Optima, copy_start, minimise, unknown
from ..stillness import still_size
from .design import Scaling, measure
from .likelihood import Penalised, mixed, objective, penalty, sigmas_of
from .pooled import FIRM_SHAPE
from .signals import Observed, design_of, reporting, span_of
from .tail import ParetoTail, fit_tail


class Prior(NamedTuple):
    """All that a fit knows before the data. `centres` and `spreads` have a row for closes and one for ranges."""

    centres: Floats
    spreads: Floats
    lower: Floats
    upper: Floats
    distribution: int
    has_tail: bool
    tail: ParetoTail
    steady: bool


class HarFits(NamedTuple):
    """A row for each window: its optimum, the fields of its Scaling and its tail, its penalty and tomorrow's σ."""

    optima: Optima
    scalings: Floats
    tails: Floats
    penalties: Floats
    sigmas: Floats

    @classmethod
    def blank(cls, rows: int, size: int) -> "HarFits":
        scalings, tails = np.empty((rows, len(Scaling._fields))), np.zeros((rows, len(ParetoTail._fields)))
        return cls(Optima.blank(rows, size), scalings, tails, np.empty(rows), np.empty(rows))

    def scaling(self, row: int) -> Scaling:
        days, mean, unit, ratio, ranged, leak = self.scalings[row].tolist()
        return Scaling(int(days), mean, unit, ratio, ranged, bool(leak))


@kernel
def is_constant(scaling: Scaling) -> bool:
    return not scaling.unit > 1e-6 * abs(scaling.mean)


@kernel
def fill_fits(
    series: Observed,
    spans: Ints,
    next_dates: Ints,
    sign: float,
    prior: Prior,
    x: Floats,
    curvature: Floats,
    found: HarFits,
) -> int:
    """Fit each span of the series from the fit before, and count those before the first failure.

    A zero curvature makes the first start cold.
    """
    optima = found.optima
    for row in range(spans.shape[0]):
        window = span_of(series, spans[row, 0], spans[row, 1])
        returns, scaling = window.returns, measure(window.returns, window.ranges)
        if still_size(returns) >= 0.0 or is_constant(scaling):
            return row
        design = design_of(window, next_dates[row : row + 1], scaling)
        centre, spread = mixed(prior.centres, scaling.ranged), mixed(prior.spreads, scaling.ranged)
        data = Penalised(design.shocks, design.terms, design.calendar, prior.distribution, centre, spread)
        tolerance = WARM_TOLERANCE if curvature[0, 0] else COLD_TOLERANCE
        copy_start(x, curvature, optima.x[row], optima.curvature[row])
        x, curvature = optima.x[row], optima.curvature[row]
        outcome = minimise(objective, data, x, curvature, prior.lower, prior.upper, tolerance, unknown(x))
        optima.value[row], optima.converged[row], optima.evaluations[row] = outcome
        sigma = sigmas_of(x, design, scaling.days, prior.steady)
        found.sigmas[row], found.penalties[row], kept = sigma[-1], penalty(x, centre, spread), found.scalings[row]
        kept[0], kept[1], kept[2], kept[3], kept[4], kept[5] = scaling
        if prior.has_tail and optima.converged[row]:
            losses = np.empty(returns.size)
            for day in range(returns.size):
                losses[day] = sign * design.shocks[day] / sigma[day]
            shape, scale, threshold = prior.tail
            tail, optima.converged[row] = fit_tail(
                losses, ParetoTail(shape + FIRM_SHAPE * reporting(design), scale, threshold)
            )
            found.tails[row, 0], found.tails[row, 1], found.tails[row, 2] = tail
        if not optima.converged[row]:
            return row
    return int(spans.shape[0])


@kernel
def next_sigmas(series: Observed, spans: Ints, next_dates: Ints, scalings: Floats, x: Floats, steady: bool) -> Floats:
    """Return σ of the day after each span, from a row of `scalings` and of x that was fitted to its first days."""
    sigmas = np.empty(next_dates.size)
    for row in range(sigmas.size):
        window, kept = span_of(series, spans[row, 0], spans[row, 1]), scalings[row]
        scaling = Scaling(int(kept[0]), kept[1], kept[2], kept[3], kept[4], kept[5] > 0.0)
        design = design_of(window, next_dates[row : row + 1], scaling)
        sigmas[row] = sigmas_of(x[row], design, scaling.days, steady)[-1]
    return sigmas
