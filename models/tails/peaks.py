"""Peaks over threshold: a sample's own losses up to a threshold, and a generalized Pareto tail above it."""

import math
from typing import NamedTuple

import numpy as np

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..interface import Risk
from ..numerics.compiled import gil_kernel, kernel
from ..numerics.elementary import finite
from .empirical import quantile, tail_mean
from .gpd import HIGHEST_SHAPE, LEAST_EXCESSES, GpdFit, excess_quantile, fit_gpd, objective, solve_gpd
from .selection import part_at, sorted_rows, unsorted_quantile

THRESHOLD_QUANTILE = 0.9


class Peaks(NamedTuple):
    """A fitted tail. `body` is the losses up to the threshold, unsorted, and `share` the probability above it."""

    threshold: float
    share: float
    body: Floats
    gpd: GpdFit

    def risk(self, levels: Floats) -> Risk:
        body = np.sort(self.body) if 1 - levels.min() > self.share else self.body
        return spliced_risk(body, self.threshold, self.share, self.gpd.shape, self.gpd.scale, levels)


class ManyPeaks(NamedTuple):
    """The tails of several samples, each the first `sizes` of a row. A tail that could not be fitted is NaN."""

    samples: Floats
    sizes: Ints
    body_sizes: Ints
    threshold: Floats
    share: Floats
    shape: Floats
    scale: Floats

    def risk(self, rows: Ints, levels: Floats) -> Risk:
        bodies = self.samples
        if 1 - levels.item(0) > min(self.share[rows].tolist()):
            bodies = sorted_rows(self.samples, self.sizes)
        return spliced_risks(self._replace(samples=bodies), rows, levels)

    def at(self, row: int) -> Peaks:
        threshold, shape, scale = self.threshold.item(row), self.shape.item(row), self.scale.item(row)
        body, excesses = part_at(self.samples[row, : self.sizes[row]], threshold)
        loglik = -objective(np.array([shape, scale]), excesses, np.empty(2))
        return Peaks(threshold, self.share.item(row), body, GpdFit(shape, scale, loglik, True))


def fit_peaks(losses: Floats, probability: float = THRESHOLD_QUANTILE, threshold: float | None = None) -> Peaks:
    """Fit the losses above the threshold, which is the quantile at `probability` unless it is given."""
    if threshold is None:
        threshold = unsorted_quantile(losses, probability)
    body, excesses = part_at(losses, threshold)
    return Peaks(threshold, 1 - body.size / losses.size, body, fit_gpd(excesses))


def fit_many_peaks(
    samples: Floats, sizes: Ints, probability: float = THRESHOLD_QUANTILE, threshold: float = math.nan
) -> ManyPeaks:
    """Do what `fit_peaks` does for the first `sizes` losses of each row."""
    peaks = ManyPeaks(samples, sizes, np.zeros(sizes.size, dtype=np.int64), *np.full((4, sizes.size), np.nan))
    _fill_peaks(peaks, probability, threshold)
    return peaks


@kernel
def _fill_peaks(peaks: ManyPeaks, probability: float, given: float) -> None:
    for row in range(peaks.sizes.size):
        losses = peaks.samples[row][: peaks.sizes[row]]
        threshold = given if finite(given) else unsorted_quantile(losses, probability)
        body, excesses = part_at(losses, threshold)
        if excesses.size < LEAST_EXCESSES:
            break
        shape, scale, _, converged = solve_gpd(excesses, HIGHEST_SHAPE)
        if not converged:
            break
        peaks.threshold[row], peaks.shape[row], peaks.scale[row] = threshold, shape, scale
        peaks.body_sizes[row], peaks.share[row] = body.size, 1 - body.size / losses.size


def spliced_risk(body: Floats, threshold: float, share: float, shape: float, scale: float, levels: Floats) -> Risk:
    """Return VaR and ES when the loss passes the threshold with probability `share`, and else is drawn from `body`.

    The body must ascend if a level lies in it.
    """
    var, es, below = np.empty(levels.size), np.empty(levels.size), np.empty(levels.size, dtype=bool)
    on_bound = _fill_risk(body, threshold, share, shape, scale, levels, var, es, below)
    return Risk(var, es, {flags.BELOW_THRESHOLD: below, flags.TAIL_BOUND: on_bound})


def spliced_risks(peaks: ManyPeaks, rows: Ints, levels: Floats) -> Risk:
    """Return `spliced_risk` of these rows. Their samples must ascend if a level lies in a body."""
    var, es = np.empty((rows.size, levels.size)), np.empty((rows.size, levels.size))
    below, on_bound = np.empty(var.shape, dtype=bool), np.empty((rows.size, 1), dtype=bool)
    _fill_risks(peaks, rows, levels, var, es, below, on_bound)
    return Risk(var, es, {flags.BELOW_THRESHOLD: below, flags.TAIL_BOUND: on_bound})


@gil_kernel
def _fill_risks(
    peaks: ManyPeaks, rows: Ints, levels: Floats, var: Floats, es: Floats, below: Bools, on_bound: Bools
) -> None:
    for i in range(rows.size):
        row = rows[i]
        body, threshold, share = peaks.samples[row][: peaks.body_sizes[row]], peaks.threshold[row], peaks.share[row]
        shape, scale = peaks.shape[row], peaks.scale[row]
        on_bound[i, 0] = _fill_risk(body, threshold, share, shape, scale, levels, var[i], es[i], below[i])


@kernel
def spliced_var_es(
    body: Floats, threshold: float, share: float, shape: float, scale: float, level: float
) -> tuple[float, float]:
    tail = 1.0 - level
    if tail <= share:
        var = threshold + excess_quantile(tail / share, shape, scale)
        return var, (var + scale - shape * threshold) / (1.0 - shape)
    within_body = level / (1.0 - share)
    above = share * (threshold + scale / (1.0 - shape))
    return quantile(body, within_body), (above + (tail - share) * tail_mean(body, within_body)) / tail


@gil_kernel
def _fill_risk(
    body: Floats,
    threshold: float,
    share: float,
    shape: float,
    scale: float,
    levels: Floats,
    var: Floats,
    es: Floats,
    below: Bools,
) -> bool:
    """Write VaR and ES at each level, and whether it lies in the body; return whether the shape is on its bound."""
    for i in range(levels.size):
        var[i], es[i] = spliced_var_es(body, threshold, share, shape, scale, levels[i])
        below[i] = 1.0 - levels[i] > share
    return shape >= HIGHEST_SHAPE


@kernel
def spliced_draw(body: Floats, threshold: float, share: float, shape: float, scale: float, uniform: float) -> float:
    """Turn a uniform number in [0, 1) into a loss."""
    if 1.0 - uniform <= share:
        return threshold + excess_quantile((1.0 - uniform) / share, shape, scale)
    return float(body[min(int(uniform / (1.0 - share) * body.size), body.size - 1)])
