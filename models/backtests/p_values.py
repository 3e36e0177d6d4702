"""The p-values that decide verdicts. Half of the ties count (Lancaster 1961), so no verdict is left to chance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..findings import SIGNIFICANCE, TestResult

LEAST_DRAWS = 200
# Exact distributions leave out their far tails, so a smaller p-value has no digits.
_SMALLEST = 1e-10


@dataclass(frozen=True)
class Backtest(TestResult):
    """A test with its finite-sample p-value, exact or simulated, beside the asymptotic one."""

    p_value_mc: float | None = None

    @property
    def rejected(self) -> bool | None:
        """Whether the finite-sample p-value is under 5 %; None without one."""
        return None if self.p_value_mc is None else self.p_value_mc < SIGNIFICANCE


@dataclass(frozen=True)
class NullDistribution:
    """The scores that a right forecast can get, in order, with the probability of each or a worse (larger) one."""

    scores: Floats
    tails: Floats

    @classmethod
    def of(cls, scores: Floats, probabilities: Floats) -> "NullDistribution":
        """Take the distribution given that the score is defined: not NaN."""
        defined = np.flatnonzero(~np.isnan(scores))
        order = defined[np.argsort(scores[defined])]
        tails = np.cumsum(probabilities[order][::-1])[::-1]
        return cls(scores[order], np.append(tails / tails[:1], 0.0))

    def mid_p(self, score: float) -> float:
        """Return the probability of a worse score, plus half that of the same.

        >>> NullDistribution.of(np.array([0.0, 1.0, 2.0]), np.array([0.5, 0.25, 0.25])).mid_p(1.0)
        0.375
        """
        same, worse = self.scores.searchsorted(_ties(score)).tolist()
        return max((self.tails.item(same) + self.tails.item(worse)) / 2, _SMALLEST)


def monte_carlo_p_value(score: float, scores: Floats) -> float | None:
    """Rank a score among the simulated ones that are defined, in the middle of its equals. None if they are too few.

    >>> monte_carlo_p_value(998.5, np.arange(999.0))
    0.001
    """
    draws = scores.size - np.count_nonzero(np.isnan(scores))
    if draws < LEAST_DRAWS:
        return None
    lowest, highest = _ties(score)
    return float(1 + (np.count_nonzero(scores >= lowest) + np.count_nonzero(scores > highest)) / 2) / float(1 + draws)


def median_p_value(p_values: Sequence[float | None]) -> int:
    """Return the position of the median p-value, the larger of two; of a missing one if most are missing."""
    decided = sorted((p_value, place) for place, p_value in enumerate(p_values) if p_value is not None)
    return p_values.index(None) if 2 * len(decided) < len(p_values) else decided[len(decided) // 2][1]


def _ties(score: float) -> tuple[float, float]:
    slack = 1e-8 * max(abs(score), 1.0)
    return score - slack, score + slack
