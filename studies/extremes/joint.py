"""The study of a joint tail: one loss at given weights, and what lies around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.extremes import joint, weights
from ...models.extremes.posterior import TailPosterior
from ...render.charts.joint_tail import ChartedTail, joint_charts
from ...render.notebook import Plotted
from ...render.sheet import Sheet
from ...schemas.arguments import check_level
from ...schemas.errors import InputError
from ...schemas.tables.joint_tails import JointTails
from ...tasks.decluster.maxima import MaximaSample, check_loss
from ...tasks.joint.tail import SAMPLES, AdjustedChance, Chance, FittedJointTail, long_weights
from .shapes import margins_table, pairs_table, shapes_over_k

LEVELS = (0.95, 0.99, 0.999)
# The survival table ends where c passes this, at about one block in 100,000.
_LAST_ROW, _ROW_STEP = 401, 20
_CHANCE_COLUMNS = ("event", "loss", "probability", "lower", "upper", "rate", "return_period", "points", "scaling")
_FRACTIONS = {
    "Adjusted probability": ("probability", "lower", "upper"),
    "Adjusted VaR and ES": ("level",),
    "Probability": ("probability", "lower", "upper"),
    "VaR and ES": ("level",),
    "Survival curve": ("probability",),
    "Weights": ("weight", "safest", "probability_alone"),
}


@dataclass(frozen=True)
class JointTail(Plotted):
    """The result of `tailcast.joint_tail`: how likely the series' worst days, weighted and added, are to pass `loss`.

    Probabilities are fractions, for one block or cluster. Losses, VaR and ES are in percent, rates are times a year,
    and return periods are in years. Names that begin with `adjusted_` give the bias-reduced estimate. The others give
    that of Dias (2008), which errs low.
    """

    loss: float
    probability: float
    scaling: float
    """The constant c. It is infinite where the loss is beyond the reach of the fitted tails."""
    points: int
    """How many scaled maxima the probability rests on."""
    _tail: FittedJointTail = field(repr=False)
    _weights: Floats = field(repr=False)
    _all_fall: float = field(repr=False)
    _levels: tuple[float, ...] = field(repr=False)

    @property
    def adjusted_probability(self) -> float | None:
        """The bias-reduced probability. It is None if too few of the largest weighted losses differ."""
        return self._adjusted[0].probability

    @property
    def adjusted_interval(self) -> tuple[float | None, float | None]:
        """The 95 % limits of `adjusted_probability`."""
        return self._adjusted[0].lower, self._adjusted[0].upper

    @property
    def adjusted_rate(self) -> float | None:
        """How often a year the loss is passed."""
        return self._adjusted[0].rate

    @property
    def adjusted_return_period(self) -> float | None:
        """The mean years between such losses."""
        return np.inf if self.adjusted_rate == 0 else self._adjusted[0].return_period

    @property
    def adjusted_events(self) -> pl.DataFrame:
        """A row for the weighted loss and one for all series falling together, with 95 % intervals and rates."""
        labels = ({"event": "weighted", "loss": self.loss}, {"event": "all", "loss": self._all_fall})
        rows = [label | vars(chance) for label, chance in zip(labels, self._adjusted, strict=True)]
        return JointTails.frame(rows).select("event", "loss", *vars(AdjustedChance()))

    @cached_property
    def adjusted_risk(self) -> pl.DataFrame:
        """VaR, its 95 % limits and ES of the weighted maxima of one block or cluster, at each level."""
        rows = []
        for level in self._levels:
            var, es = self._posterior.risk(level) if self._posterior else (None, None)
            rows.append((level, *(var or (None, None, None)), es, _risk_note(var, es)))
        numbers = dict.fromkeys(("level", "var", "lower", "upper", "es"), pl.Float64)
        return pl.DataFrame(rows, numbers | {"note": pl.String}, orient="row")

    @property
    def k(self) -> int:
        """How many of the largest maxima make the tail."""
        return self._tail.k

    @property
    def weights(self) -> dict[str, float]:
        """Each series' weight, as a fraction."""
        return self._by_name(self._weights)

    @property
    def rate(self) -> float:
        """How often a year the loss is passed."""
        return self.probability * self._tail.sample.per_year

    @property
    def return_period(self) -> float:
        """The mean years between such losses."""
        return 1 / self.rate if self.rate else np.inf

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """The 95 % bootstrap interval of the probability."""
        return self._chances[0].lower, self._chances[0].upper

    @property
    def events(self) -> pl.DataFrame:
        """A row for the weighted loss and one for all series falling together, with intervals and rates."""
        return JointTails.frame([vars(chance) for chance in self._chances]).select(*_CHANCE_COLUMNS, "note")

    @property
    def warnings(self) -> list[str]:
        return list(
            filter(None, [self._tail.chance(self._weights, self.loss, interval=False).note, *self._tail.warnings])
        )

    @property
    def maxima(self) -> pl.DataFrame:
        """The maxima that were used, as in `Declustered.maxima`."""
        return self._tail.sample.rows()

    @property
    def margins(self) -> pl.DataFrame:
        """Each series' γ with its standard error, Hill's estimate, a and b."""
        return margins_table(self._tail.sample, self.k)

    @cached_property
    def shapes(self) -> pl.DataFrame:
        """As `Declustered.shapes`."""
        return shapes_over_k(self._tail.sample)

    @property
    def pairs(self) -> pl.DataFrame:
        """As `Declustered.pairs`."""
        return pairs_table(self._tail.sample, self._tail.pairs)

    @cached_property
    def survival(self) -> pl.DataFrame:
        """A row for each of up to 401 rising losses: loss, probability and return_period."""
        curve = pl.DataFrame({"loss": self._curve.loss, "probability": self._curve.probability})[:_LAST_ROW]
        rate = pl.col("probability") * self._tail.sample.per_year
        return curve.with_columns(return_period=pl.when(rate > 0).then(1 / rate))

    @cached_property
    def risk(self) -> pl.DataFrame:
        """A row for each level: var and es of the weighted maxima of one block or cluster, and a note."""
        rows = []
        for level in self._levels:
            var, es = self._curve.risk(level)
            rows.append((level, var, es, _risk_note(var, es)))
        return pl.DataFrame(rows, dict.fromkeys(("level", "var", "es"), pl.Float64) | {"note": pl.String}, orient="row")

    @cached_property
    def over_weights(self) -> pl.DataFrame:
        """The probability at other weights, which are a struct with a field for each series.

        For up to three series it is a grid. For more, each series' weight in turn goes from 0 to 1.
        """
        count = self._weights.size
        rows = weights.grid(count) if count <= weights.GRID_SERIES else weights.tilts(self._weights)
        found = weights.over_weights(self._tail.sample.maxima, self._tail.margins, rows, self.loss)
        named = pl.DataFrame(rows, list(self._tail.sample.panel.names), orient="row").to_struct()
        return pl.DataFrame({"weights": named, "probability": found.probability, "points": found.points})

    @cached_property
    def safest_weights(self) -> dict[str, float]:
        """The weights with the least estimated probability. Chosen on the same few points, they look too good."""
        return self._by_name(weights.safest(self._tail.sample.maxima, self._tail.margins, self._weights, self.loss))

    def sheet(self) -> Sheet:
        tail, names = self._tail, self._tail.sample.panel.names
        safest = np.array(list(self.safest_weights.values()))
        alone = weights.over_weights(tail.sample.maxima, tail.margins, np.eye(len(names)), self.loss).probability
        tables = {
            "Adjusted probability": self.adjusted_events,
            "Adjusted VaR and ES": self.adjusted_risk,
            "Probability": self.events.drop("note"),
            "VaR and ES": self.risk,
            "Survival curve": self.survival.gather_every(_ROW_STEP),
            "Weights": pl.DataFrame(
                {"series": names, "weight": self._weights, "safest": safest, "probability_alone": alone}
            ),
            "Margins": self.margins,
            "Pairs": self.pairs,
        }
        least = float(joint.estimate(tail.sample.maxima, tail.margins, safest, self.loss).probability)
        paragraphs = [
            f"{self._adjusted_answer()} {self._answer()}",
            self._meaning(),
            f'The event "all" is that every series has a day that loses {self._all_fall:.4g} % or more, in the same '
            f"{tail.sample.unit}. {self._chances[1].note or ''}".rstrip(),
            f"By the paper's method the safest weights give {_percent(least)}. They are chosen on the same few points, "
            "which flatters them. Only the tables headed Adjusted are bias-reduced; the others are the paper's.",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        charted = ChartedTail(names, tail.sample.unit, tail.sample.maxima, tail.margins, tail.k)
        charts = joint_charts(
            charted, self._posterior, self._weights, safest, self.loss, self.shapes, self.over_weights
        )
        return Sheet(f"Joint tail of {', '.join(names)}", paragraphs, tables, charts, fractions=_FRACTIONS)

    @cached_property
    def _chances(self) -> tuple[Chance, Chance]:
        tail = self._tail
        return tail.chance(self._weights, self.loss), tail.chance(None, self._all_fall)

    @cached_property
    def _adjusted(self) -> tuple[AdjustedChance, AdjustedChance]:
        return self._tail.adjusted(self._weights, self.loss), self._tail.adjusted(None, self._all_fall)

    @cached_property
    def _posterior(self) -> TailPosterior | None:
        return self._tail.posterior(self._weights)

    @cached_property
    def _curve(self) -> joint.Survival:
        return joint.survival(self._tail.sample.maxima, self._tail.margins, self._weights)

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self._tail.sample.panel.names, values.tolist(), strict=True))

    def _adjusted_answer(self) -> str:
        sample, chance = self._tail.sample, self._adjusted[0]
        record = f"The largest weighted loss on record is {self._tail.record(self._weights):.4g} %."
        if self._posterior is None or chance.probability is None:
            return f"Too few of the largest weighted losses differ for an adjusted estimate. {record}"
        zero = "" if chance.probability else " The fitted tail ends short of it, which does not make it impossible."
        return (
            f"A weighted loss of {self.loss:.4g} % or more has the probability {_percent(chance.probability)} in a "
            f"{sample.unit}{_limits_and_rate(chance)}.{zero} {record} This is the adjusted (bias-reduced) estimate, "
            f"from the {self._posterior.excesses} largest of {sample.describe()}"
        )

    def _answer(self) -> str:
        return (
            f"The method of Dias (2008) gives {_percent(self.probability)}{_limits_and_rate(self._chances[0])}. "
            f"It rests on {self.points} points, with k = {self.k}."
        )

    def _meaning(self) -> str:
        sample = self._tail.sample
        daily = sample.panel.losses @ self._weights
        worst = daily[sample.spans.peaks(daily)].mean()
        ratio = f" (here it is {(self._weights @ sample.maxima).mean() / worst:.2f} times as large, on average)"
        return (
            f"The loss is each series' worst day in the {sample.unit}, weighted and added. Those days need not be the "
            f"same, so it bounds the lag-aligned portfolio's worst day from above{ratio if worst > 0 else ''}. "
            f"It is not the portfolio's loss over the {sample.unit}. Losses are log returns, in percent."
        )


def study_joint_tail(
    sample: MaximaSample,
    shares: Mapping[str, object] | None = None,
    loss: float | None = None,
    k: int | None = None,
    all_fall: float | None = None,
    levels: Sequence[float] = LEVELS,
    samples: int = SAMPLES,
) -> JointTail:
    """Weights default to equal ones, the loss to the largest on record, and `all_fall` to the loss."""
    names = sample.panel.names
    given = long_weights({name: shares[name] if shares else 1 / len(names) for name in names})
    tail = FittedJointTail.fit(sample, k, samples)
    asked = max(tail.record(given), tail.start(given)) if loss is None else check_loss(loss, "The loss")
    chance = tail.chance(given, asked, interval=False)
    if chance.probability is None:
        raise InputError(f"{chance.note} Give a larger loss, in percent.")
    together = asked if all_fall is None else check_loss(all_fall, "The fall of all series")
    found = (chance.probability, chance.scaling or np.inf, chance.points or 0)
    return JointTail(asked, *found, tail, given, together, tuple(sorted(set(map(check_level, levels)))))


def _risk_note(var: object, es: float | None) -> str | None:
    return "outside the fitted tail" if var is None else "no ES, as a γ is 1 or more" if es is None else None


def _limits_and_rate(chance: Chance | AdjustedChance) -> str:
    lower, upper, years = chance.lower, chance.upper, chance.return_period
    limits = "" if lower is None or upper is None else f" (95 % interval: {_percent(lower)} to {_percent(upper)})"
    return limits + (f": {chance.rate:.3g} times a year, or once in {years:,.4g} years" if years else "")


def _percent(probability: float) -> str:
    return f"{100 * probability:.4g} %"
