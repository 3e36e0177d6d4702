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
from .kernels.events import Events, Form, are_same, exceedances, gather, started_at, to_be_fitted
from .kernels.likelihood import SHAPE, SIGMA, XI, expectations, minimiser
from .threshold import place_threshold
from .waiting import chance_and_survival


class AcdBatch(NamedTuple):
    """A row for each window. Its `samples` are its losses, ascending, and `firsts` is where its recursions start."""

    optima: Optima
    units: Floats
    thresholds: Floats
    firsts: Floats
    samples: Floats
    sizes: Ints
    body_sizes: Ints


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


def fit_batch(last: Fitted, losses: Floats, spans: Ints, probability: float, threshold: float | None) -> AcdBatch:
    """Fit each span from the fit before, short of the first that fails."""
    structure, (x, curvature, value, _, _) = last.structure, last.optimum
    start = _Start(
        last.events, x, curvature, value, last.unit, *structure.bounds, structure.discrete, structure.needs_unit
    )
    sizes, days = spans[:, 1] - spans[:, 0], len(spans)
    numbers = np.empty(days), np.empty(days), np.empty((days, 2)), np.empty((days, sizes.max()))
    found = AcdBatch(Optima.blank(days, x.size), *numbers, sizes, np.empty_like(sizes))
    count = _fill_batch(start, losses, ranked(losses), spans, probability, float(threshold or math.nan), found)
    return head(found, count)


def tails_ahead(
    last: Fitted, losses: Floats, spans: Ints, found: AcdBatch, rows: Ints, ages: Ints
) -> tuple[ManyPeaks, Bools]:
    """Return the next day's tail of each of these fits, `ages` days after its window; and if its scale ran away."""
    x, thresholds, form = found.optima.x[rows], found.thresholds[rows], last.events.form
    (chances, scales), runaway = np.empty((2, rows.size)), np.empty(rows.size, dtype=bool)
    fits, seen = (x, found.units[rows], thresholds, found.firsts[rows]), spans[rows]
    seen[:, 1] += ages
    _fill_tails(form, last.structure.discrete, losses, seen, *fits, chances, scales, runaway)
    samples = found.samples[rows], found.sizes[rows], found.body_sizes[rows]
    return ManyPeaks(*samples, thresholds, chances, x[:, XI].copy(), scales), runaway


@kernel
def _fill_batch(
    start: _Start, losses: Floats, order: Ints, spans: Ints, probability: float, given: float, found: AcdBatch
) -> int:
    events, x, curvature, value, unit = start[:5]
    optima = found.optima
    for day in range(found.sizes.size):
        window, rows = losses[spans[day, 0] : spans[day, 1]], ranked_within(order, spans[day, 0], spans[day, 1])
        ascending = found.samples[day][: window.size]
        for i in range(window.size):
            ascending[i] = losses[rows[i]]
        threshold, found.body_sizes[day], _, _, fault = place_threshold(ascending, probability, given)
        if fault:
            return day
        _, durations, excesses = exceedances(window, threshold)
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
        optima.value[day], optima.converged[day], found.units[day], found.thresholds[day] = value, True, unit, threshold
        found.firsts[day, 0], found.firsts[day, 1] = events.form.first_expected, events.form.first_scale
    return found.sizes.size


@kernel
def _fill_tails(
    form: Form,
    discrete: bool,
    losses: Floats,
    spans: Ints,
    xs: Floats,
    units: Floats,
    thresholds: Floats,
    firsts: Floats,
    chances: Floats,
    scales: Floats,
    runaway: Bools,
) -> None:
    last, wait = np.empty(1, np.int64), np.empty(1)
    for row in range(units.size):
        window, x, largest = losses[spans[row, 0] : spans[row, 1]], xs[row], 0.0
        times, durations, excesses = exceedances(window, thresholds[row])
        for i in range(excesses.size):
            largest = max(largest, excesses[i])
            excesses[i] /= units[row]
        events = gather(started_at(form, firsts[row, 0], firsts[row, 1]), durations, excesses, False)
        last[0], wait[0] = times.size - 1, window.size - times[-1]
        log_psi, scale = expectations(x, events, last, wait)
        chances[row] = chance_and_survival(form.distribution, x[SIGMA], x[SHAPE], discrete, wait, log_psi)[0][0]
        scales[row] = scale[0] * units[row]
        runaway[row] = scales[row] > largest
