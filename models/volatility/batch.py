"""Following the highest peak through many windows in one kernel."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, head
from ..interface import Target
from ..numerics.compiled import brief, kernel
from ..numerics.optimiser import WARM_TOLERANCE, Optima, copy_start
from .kernels.arma import arma_tomorrow
from .kernels.likelihood import SHOCK, VARIANCE, Sample, minimiser, run_filter
from .state import State, standardise


class VolatilityBatch(NamedTuple):
    """A row for each window: its optimum, tomorrow's mean and σ, and, for a tail, its standardised losses."""

    sizes: Ints
    optima: Optima
    means: Floats
    sigmas: Floats
    losses: Floats


def fit_batch(state: State, scaled: Floats, spans: Ints, target: Target) -> VolatilityBatch | None:
    """Fit each span, for as long as one climb from the fit before is all that it needs."""
    spec, best = state.spec, state.local_optima.best
    spans = spans[: state.local_optima.quiet_fits(spec.recursion.explore_every)]
    if not spans.size:
        return None
    sizes = spans[:, 1] - spans[:, 0]
    days, kept = sizes.size, 0 if state.tail is None else sizes.max()
    found = VolatilityBatch(
        sizes, Optima.blank(days, best.x.size), np.empty(days), np.empty(days), np.empty((days, kept))
    )
    count = _fill_batch(spec.sample(scaled), spans, best.x, best.curvature, *spec.bounds, target.sign, found)
    return head(found, count) if count else None


@brief
def mostly_zero(returns: Floats) -> bool:
    zeros = 0
    for day in range(returns.size):
        zeros += returns[day] == 0.0
    return 2 * zeros > returns.size


@kernel
def _fill_batch(
    data: Sample,
    spans: Ints,
    x: Floats,
    curvature: Floats,
    lower: Floats,
    upper: Floats,
    sign: float,
    found: VolatilityBatch,
) -> int:
    optima = found.optima
    for day in range(found.sizes.size):
        copy_start(x, curvature, optima.x[day], optima.curvature[day])
        x, curvature, window = optima.x[day], optima.curvature[day], data.returns[spans[day, 0] : spans[day, 1]]
        if mostly_zero(window):
            return day
        sample = Sample(window, window.size, *data[2:])
        outcome = minimiser(sample, x, curvature, lower, upper, WARM_TOLERANCE)
        optima.value[day], optima.converged[day], optima.evaluations[day] = outcome
        if not optima.converged[day]:
            return day
        trace = run_filter(x, Sample(window, window.size, data.presample, True, *data[4:]))[0]
        shocks, variance = trace[SHOCK][: window.size], trace[VARIANCE]
        found.means[day] = arma_tomorrow(x[: 1 + data.ar_order + data.ma_order], data.ar_order, window, shocks)
        found.sigmas[day] = math.sqrt(variance[window.size])
        if found.losses.size:
            standardise(shocks, variance, sign, found.losses[day])
    return found.sizes.size
