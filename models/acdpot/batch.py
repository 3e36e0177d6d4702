"""Refitting through many windows in one kernel."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, head
from ..numerics.compiled import kernel
from ..numerics.optimiser import WARM_TOLERANCE, Optima, copy_start
from ..tails.empirical import deviation
from ..tails.peaks import ManyPeaks
from ..tails.selection import ranked, ranked_within
from .fitting import Fitted
from .kernels.events import Events, are_same, exceedances, to_be_fitted
from .kernels.likelihood import SHAPE, SIGMA, XI, expectations, minimiser
from .threshold import place_threshold
from .waiting import chance_and_survival


class AcdBatch(NamedTuple):
    """A row for each window."""

    optima: Optima
    units: Floats
    runaway: Bools


class _Start(NamedTuple):
    events: Events
    x: Floats
    curvature: Floats
    value: float
    unit: float
    lower: Floats
    upper: Floats
    discrete: bool
    needs_unit: bool


def fit_batch(
    last: Fitted, losses: Floats, spans: Ints, probability: float, threshold: float | None
) -> tuple[AcdBatch, ManyPeaks]:
    """Fit each span from the fit before, short of the first that fails. Also return each one's tail for tomorrow."""
    structure, (x, curvature, value, _, _) = last.structure, last.optimum
    start = _Start(
        last.events, x, curvature, value, last.unit, *structure.bounds, structure.discrete, structure.needs_unit
    )
    sizes, days = spans[:, 1] - spans[:, 0], len(spans)
    found = AcdBatch(Optima.blank(days, x.size), np.empty(days), np.empty(days, dtype=bool))
    tails = ManyPeaks(np.empty((days, sizes.max())), sizes, np.empty_like(sizes), *np.empty((4, days)))
    count = _fill_batch(start, losses, ranked(losses), spans, probability, float(threshold or math.nan), found, tails)
    return head(found, count), head(tails, count)


@kernel
def _fill_batch(
    start: _Start,
    losses: Floats,
    order: Ints,
    spans: Ints,
    probability: float,
    given: float,
    found: AcdBatch,
    tails: ManyPeaks,
) -> int:
    events, x, curvature, value, unit = start[:5]
    optima, last, wait = found.optima, np.empty(1, np.int64), np.empty(1)
    for day in range(tails.sizes.size):
        window, rows = losses[spans[day, 0] : spans[day, 1]], ranked_within(order, spans[day, 0], spans[day, 1])
        ascending = tails.samples[day][: window.size]
        for i in range(window.size):
            ascending[i] = losses[rows[i]]
        threshold, tails.body_sizes[day], _, _, fault = place_threshold(ascending, probability, given)
        if fault:
            return day
        times, durations, excesses = exceedances(window, threshold)
        unit = deviation(window) if start.needs_unit else unit
        for i in range(excesses.size):
            excesses[i] /= unit
        copy_start(x, curvature, optima.x[day], optima.curvature[day])
        x, curvature = optima.x[day], optima.curvature[day]
        # On most days no exceedance enters or leaves the window, and only the body changes.
        if not are_same(events, durations, excesses):
            events = to_be_fitted(events.form, durations, excesses, start.discrete)
            outcome = minimiser(events, x, curvature, start.lower, start.upper, WARM_TOLERANCE)
            value, converged, optima.evaluations[day] = outcome
            if not converged:
                return day
        last[0], wait[0] = times.size - 1, window.size - times[-1]
        log_psi, scale = expectations(x, events, last, wait)
        chance = chance_and_survival(events.form.distribution, x[SIGMA], x[SHAPE], start.discrete, wait, log_psi)[0]
        tails.threshold[day], tails.share[day] = threshold, chance[0]
        tails.shape[day], tails.scale[day] = x[XI], scale[0] * unit
        optima.value[day], optima.converged[day], found.units[day] = value, True, unit
        found.runaway[day] = tails.scale[day] > ascending[-1] - threshold
    return tails.sizes.size
