"""The probability of a joint loss beyond the data (de Haan and de Ronde 1998; Dias 2008).

The normalised maxima are multiplied by c, which brings a handful of them past the loss; the loss is then c times as
rare as those. Multiplying by c and mapping back turns x into level(c) + c^γ·(x − b), which is how it is done here.

Maxima have the shape (series, values). An event is a vector of weights, for the weighted sum of the maxima, or None
for the least of them: all fall together.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints
from .margins import Margins, fit_margins

Event = Floats | None
Number = TypeVar("Number", bound=np.generic)

CONFIDENCE = 0.95
# A loss that is rarer than this, in ln c, has the probability 0.
_FARTHEST = 40.0
_CURVE_LOG_C = np.linspace(0, 25, 1001)
_VALUES_AT_ONCE = 2_000_000
_MOST_REDRAWS = 10


class JointEstimate(NamedTuple):
    """p, c, and the number of points that p rests on. c is infinite for a loss beyond the fitted tails' end."""

    probability: Floats
    scaling: Floats
    points: Ints


def combined(losses: Floats, event: Event) -> Floats:
    """Reduce losses of the shape (..., series, values) to the event's loss, of the shape (..., values)."""
    return np.asarray(losses.min(axis=-2) if event is None else (event[..., None, :] @ losses)[..., 0, :])


def loss_at(margins: Margins, event: Event, log_c: Floats) -> Floats:
    """Return the event's loss when each series is c times as far out as at b. The tail begins at ln c = 0."""
    return combined(margins.level(log_c)[..., None], event)[..., 0]


def reaching(maxima: Floats, margins: Margins, event: Event, log_c: Floats, loss: float) -> Bools:
    """Return which points pass the loss when they are multiplied by c."""
    growth = np.exp(margins.shape * log_c[..., None])
    stretched = margins.level(log_c)[..., None] + growth[..., None] * margins.excesses(maxima)
    # A point at b lands exactly on the loss, and rounding must not decide whether it counts.
    return combined(stretched, event) > loss * (1 + 1e-10)


def estimate(maxima: Floats, margins: Margins, event: Event, loss: float) -> JointEstimate:
    """Estimate the probability that the event's loss passes `loss` in one block or cluster.

    Leading axes of the maxima and margins, or of the weights, give many estimates at once. Where the loss is short of
    the tail, c is 1 and p is the share of the maxima that pass it.
    """
    low = np.zeros_like(loss_at(margins, event, np.zeros(())))
    high = low + _FARTHEST
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(48):
            middle = (low + high) / 2
            short = loss_at(margins, event, middle) < loss
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        reached = high < _FARTHEST
        points = np.where(reached, reaching(maxima, margins, event, low, loss).sum(axis=-1), 0)
    scaling = np.where(reached, np.exp(low), np.inf)
    return JointEstimate(points / (maxima.shape[-1] * scaling), scaling, points)


def resamples(maxima: Floats, k: int, samples: int) -> Ints:
    """Draw the blocks of bootstrap samples, a row for each; with no rows if too few samples can be fitted.

    A sample in which some scale is not regular is drawn again, unless nearly all are so.
    """
    random, size = np.random.default_rng(0), maxima.shape[1]
    regular: list[Ints] = []
    others: list[Ints] = []
    for _ in range(_MOST_REDRAWS):
        for rows in in_batches(random.integers(size, size=(samples, size)), maxima):
            margins = fit_margins(_drawn(maxima, rows), k)
            is_regular = margins.regular.all(axis=1)
            regular += list(rows[is_regular])
            others += list(rows[margins.fitted.all(axis=1) & ~is_regular])
        if len(regular) >= samples:
            break
    kept = (regular + others)[:samples]
    return np.array(kept if len(kept) == samples else [], dtype=np.int64).reshape(-1, size)


def bootstrap_interval(maxima: Floats, k: int, event: Event, loss: float, samples: Ints) -> tuple[float, float]:
    """Return an interval of p, from `resamples` whose margins are fitted again at the same k.

    No resample holds a loss beyond the record, and the moment estimator errs on the light side, so percentiles alone
    end too low. The interval spans both theirs and those with each sample's margins mirrored about the estimate.
    """
    centre, probabilities = fit_margins(maxima, k), []
    for rows in in_batches(samples, maxima):
        drawn = _drawn(maxima, rows)
        margins = fit_margins(drawn, k)
        plain, mirrored = (estimate(drawn, each, event, loss) for each in (margins, margins.mirrored(centre)))
        # Points are best counted by the margins that were fitted to them; only c is mirrored.
        points = np.where(np.isfinite(plain.scaling), plain.points, mirrored.points)
        probabilities.append([plain.probability, points / (maxima.shape[1] * mirrored.scaling)])
    lower, upper = np.quantile(np.hstack(probabilities), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=1)
    return float(lower.min()), float(upper.max())


def in_batches(rows: NDArray[Number], maxima: Floats) -> list[NDArray[Number]]:
    """Split rows, each of which costs a copy of the maxima, so that memory stays small."""
    return np.array_split(rows, min(len(rows), 1 + len(rows) * maxima.size // _VALUES_AT_ONCE))


def _drawn(maxima: Floats, rows: Ints) -> Floats:
    return np.ascontiguousarray(maxima[:, rows].swapaxes(0, 1))


class Survival(NamedTuple):
    """The probability of passing each of ascending losses, and the heaviest shape among the series held."""

    loss: Floats
    probability: Floats
    shape: float

    def risk(self, level: float) -> tuple[float | None, float | None]:
        """Return VaR and ES. Both are None for a level that the curve does not span, and ES is if γ ≥ 1."""
        tail = 1 - level
        if not self.probability[0] >= tail > self.probability[-1]:
            return None, None
        after = int(np.argmax(self.probability < tail))
        var = float(np.interp(tail, self.probability[[after, after - 1]], self.loss[[after, after - 1]]))
        if self.shape >= 1:
            return var, None
        area = np.trapezoid(np.append(tail, self.probability[after:]), np.append(var, self.loss[after:]))
        # Past the curve's end, the loss grows as c^γ and the probability falls as 1/c.
        slope = (self.loss[-1] - self.loss[-2]) / (_CURVE_LOG_C[-1] - _CURVE_LOG_C[-2])
        return var, var + float(area + self.probability[-1] * slope / (1 - self.shape)) / tail


def survival(maxima: Floats, margins: Margins, weights: Floats) -> Survival:
    """Trace p from the start of the tail outwards. Where the count of points makes it rise, it is levelled upwards."""
    losses = loss_at(margins, weights, _CURVE_LOG_C)
    # For a weighted sum the levels cancel, and what is left of `reaching` is one product of matrices.
    growth = np.exp(margins.shape * _CURVE_LOG_C[:, None])
    points = ((weights * growth) @ margins.excesses(maxima) > 0).sum(axis=1)
    probability = points / (maxima.shape[1] * np.exp(_CURVE_LOG_C))
    return Survival(losses, np.maximum.accumulate(probability[::-1])[::-1], float(margins.shape[weights > 0].max()))
