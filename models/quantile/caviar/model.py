"""CAViaR behind the models' interface."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....schemas.errors import InputError
from ...arrays import Floats, Ints
from ...findings import Errors, TestResult
from ...interface import Estimate, Target, option, whole
from ..base import FittedVars, QuantileModel, tail_of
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
        losses, known = target.losses(window), previous.state.found if previous else None
        if isinstance(known, Rung):
            found = follow_ladder(losses, whole(losses), tail_of(target), known)
            known = found.rung(0, known) if found else None
        return self._fitted(losses, target, known)

    def follow_vars(self, losses: Floats, spans: Ints, previous: Estimate[Recursion]) -> FittedVars[Recursion] | None:
        target, last = previous.target, previous.state.found
        # A search of the polytope takes long enough for threads to gain as it is.
        if not isinstance(last, Rung) or not (found := follow_ladder(losses, spans, tail_of(target), last)):
            return None

        def estimate(row: int) -> Estimate[Recursion]:
            return self._fitted(losses[slice(*spans[row])], target, found.rung(row, last))

        return FittedVars(found.sizes, found.betas, found.paths, found.static_var, {}, estimate)

    def _fitted(self, losses: Floats, target: Target, known: Rung | Corner | None) -> Estimate[Recursion]:
        fit = fit_recursion(self.spec, losses, tail_of(target), self.scale, known)
        objective = pinball(losses, fit.path(losses), fit.tail)
        converged = math.isfinite(fit.found.loss + objective)
        return Estimate(target, _NAMES[: fit.beta.size], fit.beta, fit, None, objective, converged)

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
