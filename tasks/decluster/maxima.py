"""Block maxima and clusters of one series or of several together, and their rows in the `maxima` table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from ...models.arrays import Bools, Floats, Ints
from ...models.extremes.decluster import Spans, blocks, runs, shared_quantile
from ...schemas.errors import InputError
from ...schemas.settings.declustering import Declustering
from ...schemas.settings.root import describe_mistake
from ..batches import gather_each
from .panel import Panel, check_known

Thresholds = float | Mapping[str, float] | None


@dataclass(frozen=True)
class MaximaSample:
    """A panel cut into blocks or clusters. Only clusters have thresholds."""

    panel: Panel
    method: str
    spans: Spans
    thresholds: Floats | None = None

    @cached_property
    def peaks(self) -> Ints:
        """The row of each maximum, in the shape (spans, series)."""
        return self.spans.peaks(self.panel.losses)

    @cached_property
    def maxima(self) -> Floats:
        """Each series' largest loss in each span, in the shape (series, spans)."""
        return np.ascontiguousarray(np.take_along_axis(self.panel.losses, self.peaks, axis=0).T)

    @cached_property
    def exceeds(self) -> Bools:
        """Which maxima pass their own series' threshold; in a joint cluster, not all do."""
        return self.maxima > (-np.inf if self.thresholds is None else self.thresholds[:, None])

    @property
    def size(self) -> int:
        return self.spans.first.size

    @property
    def per_year(self) -> float:
        return self.size / self.panel.years

    @property
    def unit(self) -> str:
        """What to call one span."""
        return "cluster" if self.method == "runs" else self.method.replace(" days", "-day block")

    def describe(self) -> str:
        days, partial = self.panel.days, int((~self.spans.complete).sum())
        cut = f", {partial} of them cut short by the period's ends" if partial else ""
        return f"{self.size:,} {self.unit}s from {days[0]} to {days[-1]}{cut}."

    def rows(self) -> pl.DataFrame:
        """Return series, method, start, end, date, loss, size, complete and threshold."""
        return _rows([(self, [(name, self.method) for name in self.panel.names])], ("series", "method"))

    def columns(self) -> dict[str, np.ndarray]:
        count, days = len(self.panel.names), self.panel.days
        thresholds = np.full(count, np.nan) if self.thresholds is None else self.thresholds
        return {
            "start": np.tile(days[self.spans.first], count),
            "end": np.tile(days[self.spans.last], count),
            "date": days[self.peaks.T.ravel()],
            "loss": self.maxima.ravel(),
            "size": np.tile(self.spans.size, count),
            "complete": np.tile(self.spans.complete, count),
            "threshold": np.repeat(thresholds, self.size),
        }


# A sample, and the labels of each of its series' rows.
LabelledSample = tuple[MaximaSample, Sequence[tuple[str | None, ...]]]


def _rows(samples: Sequence[LabelledSample], names: Sequence[str]) -> pl.DataFrame:
    """Make one frame for all: a frame for each sample would cost more than its maxima."""
    parts = [sample.columns() for sample, _ in samples]
    labels = pl.DataFrame([row for _, own in samples for row in own], dict.fromkeys(names, pl.String), orient="row")
    owners = np.repeat(np.arange(labels.height), [sample.size for sample, own in samples for _ in own])
    numbers = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return labels[owners].hstack(pl.DataFrame(numbers, nan_to_null=True))


def by_blocks(panel: Panel, block: str | int) -> MaximaSample:
    return MaximaSample(panel, block if isinstance(block, str) else f"{block} days", blocks(panel.days, block))


def by_runs(panel: Panel, rule: Declustering, thresholds: Thresholds = None) -> MaximaSample:
    """Cluster the days on which any series passes its threshold. Those not given are a quantile of its losses."""
    given = thresholds if isinstance(thresholds, Mapping) else dict.fromkeys(panel.names, thresholds)
    check_known(given, panel.names, "the thresholds")
    quantile, levels = rule.quantile or shared_quantile(panel.losses, panel.traded), np.empty(len(panel.names))
    for column, name in enumerate(panel.names):
        level = given.get(name)
        levels[column] = (
            np.quantile(panel.own_losses(column), quantile)
            if level is None
            else check_loss(level, f"The threshold of {name}")
        )
    exceeds = np.asarray(((panel.losses > levels) & panel.traded).any(axis=1))
    return MaximaSample(panel, "runs", runs(exceeds, rule.run_length, rule.min_size), levels)


def check_loss(loss: object, name: str) -> float:
    if isinstance(loss, bool) or not isinstance(loss, Real) or not 0 < float(loss) < math.inf:
        raise InputError(f"{name} is {loss!r}. Give a loss in percent, as a positive number.")
    return float(loss)


@dataclass(frozen=True)
class DeclusterOptions:
    """How a study is to decluster."""

    rule: Declustering
    runs: bool
    thresholds: Thresholds

    @classmethod
    def of(cls, defaults: Declustering, runs: bool, thresholds: Thresholds, **options: Any) -> "DeclusterOptions":
        """Lay the options that are not None over the defaults. Any option of clusters asks for clusters."""
        given = {key: value for key, value in options.items() if value is not None}
        try:
            rule = Declustering(**defaults.model_dump() | given)
        except ValidationError as error:
            raise InputError(describe_mistake(error)) from None
        runs = runs or thresholds is not None or bool(set(given) - {"block"})
        if runs and "block" in given:
            raise InputError(f"Both the block {rule.block!r} and clusters by runs are asked for. Leave one out.")
        return cls(rule, runs, thresholds)

    def sample(self, panel: Panel) -> MaximaSample:
        return by_runs(panel, self.rule, self.thresholds) if self.runs else by_blocks(panel, self.rule.block)


def stored_maxima(
    series: Sequence[str], own: Mapping[str, Panel], rule: Declustering, holdings: Mapping[str, Panel]
) -> pl.DataFrame | None:
    """Return each series' blocks and clusters; for a portfolio, also those of its holdings together.

    If a series fails, raise a BatchError that holds the others' rows.
    """

    def both(panel: Panel) -> tuple[MaximaSample, MaximaSample]:
        return by_blocks(panel, rule.block), by_runs(panel, rule)

    def samples(name: str) -> list[LabelledSample]:
        joint = both(holdings[name]) if name in holdings else ()
        return [
            *((sample, [(name, sample.method, None)]) for sample in both(own[name])),
            *((sample, [(name, f"joint {sample.method}", held) for held in sample.panel.names]) for sample in joint),
        ]

    def rows(found: Mapping[str, list[LabelledSample]]) -> pl.DataFrame | None:
        return _rows(list(chain(*found.values())), ("series", "method", "holding")) if found else None

    return gather_each(series, samples, rows)
