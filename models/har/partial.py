"""A `har` whose days ahead lack some of σ's factors, which shows what those add over several days."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..interface import Estimate
from ..window import Window
from .design import Design
from .model import Har, State
from .state import HarState


def without_terms(model: Har, terms: tuple[str, ...]) -> Har:
    """Leave these of "calendar", "event" and "implied" out of the simulated days. The fit and the seeds stay."""
    return _PartialHar(**vars(model), left_out=terms)


class _PartialState(HarState):
    left_out: tuple[str, ...]

    def design(self, window: Window, horizon: int = 1) -> Design:
        design = super().design(window, horizon)
        if "event" in self.left_out:
            design.kept[window.size :] = 1.0
        return design

    def parts_ahead(self, design: Design) -> dict[str, Floats]:
        return {name: part * (name not in self.left_out) for name, part in super().parts_ahead(design).items()}


@dataclass(frozen=True)
class _PartialHar(Har):
    left_out: tuple[str, ...] = ()

    def simulate(self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator) -> Floats:
        if isinstance(estimate.state, HarState):
            state = _PartialState(*estimate.state)
            state.left_out = self.left_out
            estimate = replace(estimate, state=state)
        return super().simulate(estimate, window, horizon, random)
