"""CAViaR behind the models' interface."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....schemas.errors import InputError
from ...arrays import Bools, Floats, Ints
from ...findings import Diagnostics, Errors, TestResult
from ...interface import Estimate, Target, option, whole
from ...window import Window
from ..base import FittedVars, QuantileModel, tail_of
from ..evt import Extended
from ..news_impact import news_impact
from ..pinball import pinball
from .fitting import FittedCaviar, fit_recursion
from .inference import in_sample_dq, recursion_errors
from .polytope import Vertex
from .profile import GridFit, fit_grid_batch
from .recursions import fill_linear_path

_NAMES = ("beta1", "beta2", "beta3", "beta4", "beta5")


@dataclass(frozen=True)
class Caviar(QuantileModel[FittedCaviar]):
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

    def estimate(
        self, window: Window, target: Target, previous: Estimate[FittedCaviar] | None
    ) -> Estimate[FittedCaviar]:
        losses, known = target.losses(window.returns), previous.state.found if previous else None
        if isinstance(known, GridFit):
            found = fit_grid_batch(losses, whole(losses), tail_of(target), known)
            known = found.point(0, known) if found else None
        return self._fitted(losses, target, known)

    def fit_batch(
        self, losses: Floats, spans: Ints, previous: Estimate[FittedCaviar]
    ) -> FittedVars[FittedCaviar] | None:
        target, last = previous.target, previous.state.found
        # A search of the polytope takes long enough for threads to gain as it is.
        if not isinstance(last, GridFit) or not (found := fit_grid_batch(losses, spans, tail_of(target), last)):
            return None

        def estimate(row: int) -> Estimate[FittedCaviar]:
            return self._fitted(losses[slice(*spans[row])], target, found.point(row, last))

        def tomorrow(rows: Ints, ages: Ints) -> tuple[Floats, dict[str, Bools]]:
            var = found.paths[rows, found.sizes[rows]]
            for i in ages.nonzero()[0].tolist():
                row, age = rows.item(i), ages.item(i)
                path = np.empty(age + 1)
                fill_linear_path(found.betas[row], losses[spans.item(row, 1) :][:age], var.item(i), path)
                var[i] = path[-1]
            return var[:, None], {}

        return FittedVars(found.sizes, found.betas, found.paths, found.static_var, tomorrow, estimate)

    def _fitted(self, losses: Floats, target: Target, known: GridFit | Vertex | None) -> Estimate[FittedCaviar]:
        fit = fit_recursion(self.spec, losses, tail_of(target), self.scale, known)
        objective = pinball(losses, fit.path(losses), fit.tail)
        converged = math.isfinite(fit.found.loss + objective)
        return Estimate(target, _NAMES[: fit.beta.size], fit.beta, fit, None, objective, converged)

    def standard_errors(self, estimate: Estimate[FittedCaviar], window: Window) -> Errors:
        return recursion_errors(estimate.state, estimate.target.losses(window.returns))

    def goodness_of_fit(self, estimate: Estimate[FittedCaviar], window: Window) -> Mapping[str, TestResult]:
        test = in_sample_dq(estimate.state, estimate.target.losses(window.returns))
        return {"dq_in_sample": test, **super().goodness_of_fit(estimate, window)}

    def examine(self, estimate: Estimate[FittedCaviar], window: Window) -> Diagnostics:
        return news_impact(estimate.state, estimate.target, window.returns)


@dataclass(frozen=True)
class CaviarEvt(Extended):
    spec: str = "as"
    scale: float | None = option(None)

    @property
    def base(self) -> Caviar:
        return Caviar(self.spec, self.scale)
