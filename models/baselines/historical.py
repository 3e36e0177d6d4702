"""Historical simulation."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...schemas.arguments import WindowLength, check_count
from ..arrays import Floats, Ints
from ..interface import Estimate, FitBatch, Model, Risk, Target, option
from ..tails.empirical import empirical_risk, empirical_risks
from ..window import Window


@dataclass(frozen=True)
class HistoricalSimulation(Model[None]):
    """Tomorrow's loss is drawn from those of the last `days` days. There is nothing to fit.

    The "linear" rule takes the loss of rank 1 + level·(days − 1), which is passed too often. The "unbiased" rule takes
    that of rank level·(days + 1), which a new loss from the same distribution passes with the chance 1 − level.
    """

    days: int = option(250)
    rule: Literal["linear", "unbiased"] = option("linear", added=True)

    def __post_init__(self) -> None:
        check_count(self.days, "The option days")

    @property
    def name(self) -> str:
        return "hs"

    @property
    def min_history(self) -> int:
        return self.days

    def window(self, asked: WindowLength) -> WindowLength:
        return self.days

    def estimate(self, window: Window, target: Target, previous: Estimate[None] | None) -> Estimate[None]:
        return Estimate(target, (), np.empty(0), None)

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[None]) -> FitBatch[None]:
        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            days = spans[rows, 1:] + ages[:, None] + np.arange(-self.days, 0)
            losses = previous.target.losses(window.returns[days])
            return self._by_rule(empirical_risks(losses, np.full(rows.size, self.days), levels), losses, levels)

        return FitBatch(np.empty((len(spans), 0)), None, risk, lambda row: previous)

    def forecast(self, estimate: Estimate[None], window: Window, levels: Floats) -> Risk:
        losses = np.sort(estimate.target.losses(window.returns[-self.days :]))
        return self._by_rule(empirical_risk(losses, levels), losses, levels)

    def _by_rule(self, risk: Risk, losses: Floats, levels: Floats) -> Risk:
        if self.rule == "linear":
            return risk
        var = np.quantile(losses, levels, axis=-1, method="weibull").T
        return risk._replace(var=var, es=np.maximum(risk.es, var))
