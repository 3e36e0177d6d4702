"""Fitting and filtering many windows with little Python between them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, head
from ..numerics.compiled import kernel
from ..numerics.optimiser import Optima
from .fitting import LocalOptima, fit_warm
from .kernels.arma import arma_tomorrow
from .kernels.likelihood import SHOCK, VARIANCE, Sample, run_filter
from .multistart import follow_peak, mostly_zero
from .specification import Specification
from .state import standardise


class VolatilityBatch(NamedTuple):
    """The highest peak of each window, and a function that gives all the peaks of one."""

    optima: Optima
    local_optima: Callable[[int], LocalOptima]


class Tomorrows(NamedTuple):
    """A row for each fit: the next day's mean and σ, and, for a tail, the standardised losses."""

    means: Floats
    sigmas: Floats
    losses: Floats


def fit_batch(spec: Specification, scaled: Floats, spans: Ints, previous: LocalOptima) -> VolatilityBatch | None:
    """Fit each span from the fit before, short of the first that fails."""
    optima, sample = Optima.blank(len(spans), previous.best.x.size), spec.sample(scaled)
    # For each row, the peaks of an earlier row or of its own, and how many fits since had only the highest to climb.
    known: list[tuple[LocalOptima, int]] = []
    while (row := len(known)) < len(spans):
        quiet = previous.quiet_fits(spec.recursion.explore_every)
        if quiet != 0:
            end = len(spans) if quiet is None else min(row + quiet, len(spans))
            count = follow_peak(spec, sample, spans[:end], row, previous.best, optima) - row
            known += [(previous, fits) for fits in range(1, count + 1)]
            if row + count < end:
                break
            previous = previous.after(count, optima.at(end - 1))
        else:
            window = scaled[spans.item(row, 0) : spans.item(row, 1)]
            if mostly_zero(window) or not (previous := fit_warm(spec, window, previous)).best.converged:
                break
            optima.put(row, previous.best)
            known.append((previous, 0))

    def local_optima(row: int) -> LocalOptima:
        earlier, fits = known[row]
        return earlier.after(fits, optima.at(row))

    return VolatilityBatch(head(optima, len(known)), local_optima) if known else None


def filter_batch(spec: Specification, scaled: Floats, spans: Ints, ages: Ints, x: Floats, sign: float) -> Tomorrows:
    """Run each row of x through its span and `ages` more days. With a `sign` of zero, no losses are kept."""
    kept = max(end - start for start, end in spans.tolist()) + max(ages.tolist()) if sign else 0
    found = Tomorrows(np.empty(ages.size), np.empty(ages.size), np.empty((ages.size, kept)))
    _fill_tomorrows(spec.sample(scaled), spans, ages, x, sign, found)
    return found


@kernel
def _fill_tomorrows(data: Sample, spans: Ints, ages: Ints, x: Floats, sign: float, found: Tomorrows) -> None:
    for row in range(ages.size):
        start, end = spans[row, 0], spans[row, 1]
        returns = data.returns[start : end + ages[row]]
        trace = run_filter(x[row], Sample(returns, end - start, data.presample, True, *data[4:]))[0]
        shocks, variance = trace[SHOCK][: returns.size], trace[VARIANCE]
        found.means[row] = arma_tomorrow(x[row][: 1 + data.ar_order + data.ma_order], data.ar_order, returns, shocks)
        found.sigmas[row] = math.sqrt(variance[returns.size])
        if sign:
            standardise(shocks, variance, sign, found.losses[row])
