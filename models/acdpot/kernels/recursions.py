"""The four recursions of the expected duration ψ, of any order (p, q).

Each is level = w + Σ a·news + Σ b·level, where the level is ψ for `acd` and ln ψ for the rest. Their parameters are
w, then p of a, q of b and p of d. Two are held in a form whose limits are plain bounds:

- `log` holds a + b in place of b.
- `exacd` holds the slopes below and above ε = 1, which are a − δ and a + δ, as a and d, and w + Σa as w.

For `boxcox` the first d is δ. A lag that reaches before the first duration repeats it.
"""

import math

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from ...numerics.elementary import log
from .events import Events

ACD, LOG, BOXCOX, EXACD = range(4)
# The rows of a path. The extra is the part of ε above 1 for `exacd`, and the news' derivative in δ for `boxcox`.
LOG_PSI, _LEVEL, _NEWS, _NEWS_BY_LEVEL, _EXTRA, _EXTRA_BY_LEVEL = range(6)


@exact
def _box_cox(log_ratio: float, delta: float) -> tuple[float, float, float]:
    """Return (ε^δ − 1)/δ, and its derivatives in ln ψ and δ."""
    t = delta * log_ratio
    power = math.exp(t)
    if abs(t) < 1e-3:
        news = log_ratio * (1 + t * (1 / 2 + t * (1 / 6 + t / 24)))
        return news, -power, log_ratio * log_ratio * (1 / 2 + t * (1 / 3 + t / 8))
    news = (power - 1.0) * (1.0 / delta)
    return news, -power, (log_ratio * power - news) / delta


@exact
def _ramp(value: float, rounding: float) -> tuple[float, float]:
    """Return max(value, 0) with its corner rounded, and its slope."""
    slope = min(max(0.5 + value * (0.5 / rounding), 0.0), 1.0)
    return max(value, rounding * slope * slope) if slope < 1.0 else value, slope


@kernel
def expected_path(theta: Floats, events: Events) -> Floats:
    """Return the path of the recursion. Its row LOG_PSI has ln ψ for each duration, and for the one still running."""
    form, count = events.form, events.durations.size
    path = np.empty((6, count + 1))
    path[LOG_PSI, 0] = math.log(form.first_expected)
    path[_LEVEL, 0] = form.first_expected if form.mean == ACD else path[LOG_PSI, 0]
    extend_path(theta, events, path, 0, count)
    return path


@exact
def extend_path(theta: Floats, events: Events, path: Floats, first: int, last: int) -> None:
    """Take in the durations from `first` up to `last`."""
    mean, p, q = events.form.mean, events.form.p, events.form.q
    w, a, b, d = theta[0], theta[1 : 1 + p], theta[1 + p : 1 + p + q], theta[1 + p + q :]
    log_x, level = events.log_durations, path[_LEVEL, first]
    first_b = b[0] - a[0] if mean == LOG else b[0]
    for i in range(first, last):
        following = w
        if mean == BOXCOX:
            news, path[_NEWS_BY_LEVEL, i], path[_EXTRA, i] = _box_cox(log_x[i] - level, d[0])
        elif mean == EXACD:
            ratio = math.exp(log_x[i] - level)
            above, slope = _ramp(ratio - 1.0, events.form.rounding)
            news, path[_NEWS_BY_LEVEL, i] = ratio - 1.0 - above, -ratio * (1.0 - slope)
            path[_EXTRA, i], path[_EXTRA_BY_LEVEL, i] = above, -ratio * slope
            for lag in range(p):
                following += d[lag] * path[_EXTRA, max(i - lag, 0)]
        else:
            news = events.durations[i] if mean == ACD else log_x[i]
        path[_NEWS, i] = news
        for lag in range(1, p):
            following += a[lag] * path[_NEWS, max(i - lag, 0)]
        for lag in range(1, q):
            following += (b[lag] - a[lag] if mean == LOG and lag < p else b[lag]) * path[_LEVEL, max(i - lag, 0)]
        level = following + a[0] * news + first_b * level
        path[_LEVEL, i + 1] = level
    levels, log_psi = path[_LEVEL, first + 1 : last + 1], path[LOG_PSI, first + 1 : last + 1]
    for i in range(levels.size):
        log_psi[i] = log(levels[i]) if mean == ACD else levels[i]


@kernel
def path_gradient(theta: Floats, events: Events, path: Floats, pulls: Floats, gradient: Floats) -> None:
    """Turn derivatives in each ln ψ, which are used up, into derivatives in the parameters."""
    mean, p, q, count = events.form.mean, events.form.p, events.form.q, pulls.size
    a, b, d = theta[1 : 1 + p], theta[1 + p : 1 + p + q], theta[1 + p + q :]
    if mean == ACD:
        for i in range(count):
            pulls[i] /= path[_LEVEL, i]
    to_w = carried = 0.0
    for i in range(count - 1, 0, -1):
        total = carried = pulls[i] + carried
        pulls[i] = total
        to_w += total
        for lag in range(max(p, q)):
            earlier, effect = max(i - 1 - lag, 0), b[lag] if lag < q else 0.0
            if lag < p and mean == LOG:
                effect -= a[lag] if lag < q else 0.0
            elif lag < p and mean != ACD:
                effect += a[lag] * path[_NEWS_BY_LEVEL, earlier]
                effect += d[lag] * path[_EXTRA_BY_LEVEL, earlier] if mean == EXACD else 0.0
            if lag == 0:
                carried = total * effect
            else:
                pulls[earlier] += total * effect
    for i in range(gradient.size):
        gradient[i] = 0.0
    gradient[0] = to_w
    for lag in range(q):
        gradient[1 + p + lag] = _lagged_sum(pulls, path[_LEVEL], lag)
    for lag in range(p):
        gradient[1 + lag] = _lagged_sum(pulls, path[_NEWS], lag)
        if mean == LOG and lag < q:
            gradient[1 + lag] -= gradient[1 + p + lag]
        elif mean == BOXCOX:
            gradient[1 + p + q] += a[lag] * _lagged_sum(pulls, path[_EXTRA], lag)
        elif mean == EXACD:
            gradient[1 + p + q + lag] = _lagged_sum(pulls, path[_EXTRA], lag)


@kernel
def _lagged_sum(pulls: Floats, values: Floats, lag: int) -> float:
    total, later = 0.0, pulls[1 + lag :]
    for i in range(1, min(1 + lag, pulls.size)):
        total += pulls[i] * values[0]
    for i in range(later.size):
        total += later[i] * values[i]
    return total
