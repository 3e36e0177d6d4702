"""A sample of joint maxima with its fitted margins, and the chance of one event."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from ...models.arrays import Bools, Floats, Ints
from ...models.extremes import joint
from ...models.extremes.dependence import Pairs, chi_bar, choose_k
from ...models.extremes.margins import Margins, fit_margins
from ...models.extremes.posterior import TailPosterior, fit_posterior
from ...models.findings import SIGNIFICANCE
from ...models.statistics.classical import MAXIMA_LAGS, ljung_box
from ...schemas.arguments import check_count
from ...schemas.errors import FitError, InputError, ShortHistoryError
from ...schemas.wording import listing
from ..decluster.maxima import MaximaSample
from ..portfolio.valuing import check_weights

SAMPLES = 1000
LEAST_MAXIMA = 20
_LEAST_SAMPLES = 100
_FEW_MAXIMA = 40
_FEW_POINTS = 5


@dataclass(frozen=True)
class Chance:
    """The paper's probability of an event in one block or cluster. Where there is none, the note says why."""

    event: str
    loss: float
    probability: float | None = None
    lower: float | None = None
    upper: float | None = None
    rate: float | None = None
    return_period: float | None = None
    points: int | None = None
    scaling: float | None = None
    note: str | None = None


@dataclass(frozen=True)
class AdjustedChance:
    """The bias-reduced probability of an event in one block or cluster; None if too few of its losses differ."""

    probability: float | None = None
    lower: float | None = None
    upper: float | None = None
    rate: float | None = None
    return_period: float | None = None


@dataclass(frozen=True)
class FittedJointTail:
    sample: MaximaSample
    k: int
    margins: Margins
    samples: int

    @classmethod
    def fit(cls, sample: MaximaSample, k: int | None = None, samples: int = SAMPLES) -> "FittedJointTail":
        """Fit each series' k largest maxima. With no k, take the one that the Stărică plot suggests.

        Intervals will rest on this many bootstrap samples; with 0 there are none.
        """
        if k is not None and check_count(k, "k") >= sample.size:
            raise ShortHistoryError(
                f"k is {k}, and there are only {sample.size} {sample.unit}s. The tail must be a small part of the "
                "sample: give a k of about a fifth of that, or leave it out."
            )
        if sample.size < LEAST_MAXIMA:
            remedy = "Change the thresholds" if sample.method == "runs" else "Choose a shorter block"
            raise ShortHistoryError(
                f"A joint tail needs at least {LEAST_MAXIMA} maxima, and there are {sample.describe()} "
                f"{remedy}, or give a longer period."
            )
        if samples != 0 and check_count(samples, "The number of bootstrap samples") < _LEAST_SAMPLES:
            raise InputError(f"{samples} bootstrap samples are too few. Give {_LEAST_SAMPLES} or more, or 0 for none.")
        chosen = int(k or choose_k(sample.maxima) or sample.size // 5)
        tail = cls(sample, chosen, fit_margins(sample.maxima, chosen), samples)
        if not tail.margins.fitted.all():
            raise FitError(
                f"With k = {chosen}, no tail can be fitted to {tail._named(~tail.margins.fitted)}: its k largest "
                "maxima must differ, and the next must be a loss. Give another k, and check that the prices move."
            )
        # Among very many series, every k may fail one of them. Then a k that was asked for must do.
        if k and not tail.margins.regular.all() and (other := tail._nearest_regular_k()):
            raise FitError(
                f"With k = {k}, the scale of {tail._named(~tail.margins.regular)} is undefined, as one maximum dwarfs "
                f"the rest. Give another k, such as {other}, or leave it out."
            )
        return tail

    @cached_property
    def pairs(self) -> Pairs:
        return chi_bar(self.sample.maxima, self.k)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What makes any estimate from this sample less sure."""
        names, warnings = self.sample.panel.names, list(self.sample.panel.warnings)
        if (rejected := np.flatnonzero(self.pairs.rejected)).size:
            pairs = [f"{names[self.pairs.first[i]]} with {names[self.pairs.second[i]]}" for i in rejected]
            chance = " So few may be chance." if rejected.size < SIGNIFICANCE * self.pairs.first.size else ""
            warnings.append(
                f"Chi-bar rejects asymptotic dependence for {rejected.size} of {self.pairs.first.size} pairs "
                f"({listing(pairs, 3)}). The paper's method assumes it, so its estimate probably overstates the risk "
                f"of a joint crash.{chance}"
            )
        if (self.margins.shape < 0).any():
            warnings.append(
                f"The fitted tail is bounded (γ < 0) for {self._named(self.margins.shape < 0)}, as a market's seldom "
                "is. Beyond the record the paper's estimate may be far too low: go by the adjusted one."
            )
        tests = [ljung_box(maxima, MAXIMA_LAGS).p_value for maxima in self.sample.maxima]
        # The level is shared out, so that many series do not bring a warning by chance.
        if any(dependent := [p is not None and p < SIGNIFICANCE / len(tests) for p in tests]):
            warnings.append(
                f"The maxima of {self._named(np.array(dependent))} are autocorrelated, so the intervals are too "
                "narrow, and the probability is an average over calm and wild times."
            )
        if self.sample.size < _FEW_MAXIMA:
            warnings.append(f"There are only {self.sample.size} maxima, so the tails are poorly known.")
        if 2 * self.k > self.sample.size:
            warnings.append(f"With k = {self.k}, most of the {self.sample.size} maxima count as tail, which biases it.")
        if not self.margins.regular.all():
            irregular = self._named(~self.margins.regular)
            warnings.append(f"One maximum dwarfs the rest in {irregular}, so its scale is de Haan and Ferreira's.")
        return tuple(warnings)

    def start(self, event: joint.Event) -> float:
        """Return the least loss that lies in the tail."""
        return float(joint.loss_at(self.margins, event, np.zeros(())))

    def record(self, event: joint.Event) -> float:
        return float(joint.combined(self.sample.maxima, event).max())

    def chance(self, event: joint.Event, loss: float, *, interval: bool = True) -> Chance:
        name, maxima = "all" if event is None else "weighted", self.sample.maxima
        if loss < self.start(event):
            seen = int((joint.combined(maxima, event) >= loss).sum())
            note = (
                f"The loss {loss:g} % is too small to be in the tail, which begins at {self.start(event):.4g} %. "
                f"It was reached in {seen} of the {self.sample.size} {self.sample.unit}s."
            )
            return Chance(name, loss, note=note)
        found = joint.estimate(maxima, self.margins, event, loss)
        probability, scaling, points = float(found.probability), float(found.scaling), int(found.points)
        lower = upper = None
        if interval and self.samples and self._resamples.size:
            lower, upper = joint.bootstrap_interval(maxima, self.k, event, loss, self._resamples)
            lower, upper = min(lower, probability), max(upper, probability)
        rate, reached = probability * self.sample.per_year, math.isfinite(scaling)
        return Chance(
            name,
            loss,
            probability,
            lower,
            upper,
            rate,
            1 / rate if rate else None,
            points,
            scaling if reached else None,
            self._weakness(loss, points, reached),
        )

    def posterior(self, event: joint.Event) -> TailPosterior | None:
        maxima = self.sample.maxima
        # Terms are summed by size, so that the order in which the series were named changes no digit.
        return fit_posterior(
            maxima.min(axis=0) if event is None else np.sort(event[:, None] * maxima, axis=0).sum(axis=0)
        )

    def adjusted(self, event: joint.Event, loss: float) -> AdjustedChance:
        if (posterior := self.posterior(event)) is None:
            return AdjustedChance()
        band = posterior.probability(loss)
        rate = band.median * self.sample.per_year
        # A rate may be so small that its inverse overflows.
        return AdjustedChance(*band, rate, 1 / rate if rate > 1e-300 else None)

    @cached_property
    def _resamples(self) -> Ints:
        return joint.resamples(self.sample.maxima, self.k, self.samples)

    def _weakness(self, loss: float, points: int, reached: bool) -> str | None:
        if not reached:
            return (
                f"The loss {loss:g} % is beyond the reach of the fitted tails. "
                "That makes the paper's estimate 0; it does not make the loss impossible."
            )
        if not points:
            return f"No scaled point reaches {loss:g} %. That makes the paper's estimate 0, but the loss is possible."
        if points < _FEW_POINTS:
            return f"The paper's estimate at {loss:g} % rests on only {points} of the points."
        return None

    def _nearest_regular_k(self) -> int | None:
        others = sorted(range(3, self.sample.size // 2), key=lambda k: (abs(k - self.k), -k))
        return next((k for k in others[:40] if fit_margins(self.sample.maxima, k).regular.all()), None)

    def _named(self, chosen: Bools) -> str:
        return listing(compress(self.sample.panel.names, chosen), 3)


def long_weights(weights: Mapping[str, object]) -> Floats:
    values = check_weights(weights)
    for name, value in zip(weights, values, strict=True):
        if value < 0:
            raise InputError(
                f"The weight of {name} is negative ({value:g}). A joint tail adds up each series' worst day, which "
                "says nothing of a short position. Give weights of 0 or more, or study a portfolio's own series."
            )
    return values
