"""Whether the wait for the next violation has a memory (Christoffersen and Pelletier 2004)."""

import numpy as np

from ..arrays import Floats
from .histories import Histories

LEAST_VIOLATIONS = 3
# With evenly spaced violations the likelihood has no maximum.
_LARGEST_SHAPE = 10.0


def duration_statistics(sample: Histories) -> tuple[Floats, Floats]:
    """Return the likelihood ratio of Weibull against exponential waits, and the Weibull shape: under 1 for bunches.

    The spells before the first violation and after the last are censored, and the rate is profiled out. The statistic
    is chi-squared with one degree of freedom.
    """
    statistics, shapes = np.full((2, sample.size), np.nan)
    defined = (sample.counts >= LEAST_VIOLATIONS) & (sample.counts < sample.days)
    if not defined.any():
        return statistics, shapes
    counts, day = sample.counts[defined], sample.day[defined[sample.history]]
    starts, whole = np.cumsum(counts) - counts, counts - 1
    # Each history's run of spells begins with its first, censored one. Its last is kept apart.
    spells, last = np.diff(day, prepend=0), sample.days - 1 - day[starts + whole]
    spells[starts] = day[starts] + 1
    logs, log_last = np.log(spells), np.log(np.maximum(last, 1))
    log_whole, counted = np.add.reduceat(logs, starts) - logs[starts], np.ones(day.size)
    counted[starts] = day[starts] > 0

    def moments(shape: Floats) -> list[Floats]:
        powers, power_last = counted * np.exp(np.repeat(shape, counts) * logs), (last > 0) * np.exp(shape * log_last)
        terms = (powers, powers * logs, powers * logs * logs)
        return [np.add.reduceat(term, starts) + power_last * log_last**order for order, term in enumerate(terms)]

    shape = np.ones(counts.size)
    total, first, second = moments(shape)
    exponential_total = total
    for _ in range(60):
        slope = 1 / shape + log_whole / whole - first / total
        curvature = 1 / shape**2 + second / total - (first / total) ** 2
        stepped = np.clip(shape + slope / curvature, shape / 2, _LARGEST_SHAPE)
        if np.abs(stepped - shape).max() < 1e-7:
            break
        shape = stepped
        total, first, second = moments(shape)
    statistics[defined] = 2 * (whole * np.log(shape * exponential_total / total) + (shape - 1) * log_whole)
    shapes[defined] = shape
    return statistics, shapes
