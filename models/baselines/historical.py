"""Historical simulation."""

from dataclasses import dataclass

import numpy as np

from ...schemas.arguments import WindowLength, check_count
from ..arrays import Floats
from ..interface import Estimate, Model, Risk, Target, option
from ..tails.empirical import empirical_risk
from ..window import Window


@dataclass(frozen=True)
class HistoricalSimulation(Model[None]):
    """Tomorrow's loss is drawn from those of the last `days` days. There is nothing to fit."""

    days: int = option(250)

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

    def forecast(self, estimate: Estimate[None], window: Window, levels: Floats) -> Risk:
        return empirical_risk(np.sort(estimate.target.losses(window.returns[-self.days :])), levels)
