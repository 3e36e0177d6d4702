"""CAViaR behind the models' interface."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ....schemas.errors import InputError
from ...arrays import Floats, Ints
from ...findings import Errors, TestResult
from ...interface import Estimate, Target, option, whole
from ..base import QuantileModel, tail_of
from ..evt import Extended
from ..pinball import pinball
from .fitting import Recursion, fit_recursion
from .inference import in_sample_dq, recursion_errors
from .polytope import Corner
from .profile import Rung, follow_ladder

_NAMES = ("beta1", "beta2", "beta3", "beta4", "beta5")


@dataclass(frozen=True)
class Caviar(QuantileModel[Recursion]):
    """A recursion for the VaR. `scale` is the s of `adaptive`, in percent; by default the window's deviation."""

    spec: str = "as"
    scale: float | None = option(None)

    def __post_init__(self) -> None:
        if self.scale is not None and not 0 < self.scale < math.inf:
            raise InputError(f"The scale of {self.name} is {self.scale:g}. Give a positive one in percent, such as 1.")

    @property
    def name(self) -> str:
        return f"caviar-{self.spec}"

    @property
    def options(self) -> dict[str, Any]:
        return super().options if self.spec == "adaptive" else {}

    def estimate(self, window: Floats, target: Target, previous: Estimate[Recursion] | None) -> Estimate[Recursion]:
        return next(self.estimate_each(window, whole(window), target, previous))

    def estimate_each(
        self, returns: Floats, spans: Ints, target: Target, previous: Estimate[Recursion] | None
    ) -> Iterator[Estimate[Recursion]]:
        losses, tail, before = target.losses(returns), tail_of(target), previous.state.found if previous else None
        ahead: Sequence[Rung | Corner | None] = [before]
        if isinstance(before, Rung):
            ahead = [*follow_ladder(losses, spans, tail, before), None]
        for (start, end), known in zip(spans.tolist(), ahead, strict=False):
            window = losses[start:end]
            fit = fit_recursion(self.spec, window, tail, self.scale, known)
            objective = pinball(window, fit.path(window), tail)
            converged = math.isfinite(fit.found.loss + objective)
            yield Estimate(target, _NAMES[: fit.beta.size], fit.beta, fit, None, objective, converged)

    def standard_errors(self, estimate: Estimate[Recursion], window: Floats) -> Errors:
        return recursion_errors(estimate.state, estimate.target.losses(window))

    def goodness_of_fit(self, estimate: Estimate[Recursion], window: Floats) -> Mapping[str, TestResult]:
        test = in_sample_dq(estimate.state, estimate.target.losses(window))
        return {"dq_in_sample": test, **super().goodness_of_fit(estimate, window)}


@dataclass(frozen=True)
class CaviarEvt(Extended):
    spec: str = "as"
    scale: float | None = option(None)

    @property
    def base(self) -> Caviar:
        return Caviar(self.spec, self.scale)
