"""What the models that fit one level's VaR directly have in common."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from .. import flags
from ..arrays import Bools, Floats, Ints
from ..findings import TestResult
from ..interface import Estimate, FitBatch, Model, Risk, Target
from ..window import Window

LEAST_VIOLATIONS = 5
TOO_EXTREME = flags.warning(
    "level_too_extreme",
    f"the window expects fewer than {LEAST_VIOLATIONS} violations at this level, too few to fit; use {{model}}-evt",
)
# A VaR that divides the losses, or that a local line has carried towards zero, is held above this share of the static.
FLOOR_SHARE = 0.2
FLOORED = flags.warning("var_floored", "the fitted VaR fell to a fifth of the window's static VaR, and was held there")


class FittedVar(Protocol):
    """A rule that turns past losses into a VaR, fitted to `days` days whose own quantile is `static_var`."""

    @property
    def days(self) -> int: ...

    @property
    def static_var(self) -> float: ...

    def path(self, losses: Floats) -> Floats:
        """Return the VaR of each day, and of the day after the last. The first may be NaN."""

    def tomorrow(self, losses: Floats) -> tuple[float, dict[str, bool]]:
        """Return the VaR of the day after the last, and its flags."""


Fitted = TypeVar("Fitted", bound=FittedVar)


class FittedVars(NamedTuple, Generic[Fitted]):
    """The fits of successive windows, a row each, with what each one's `path` holds.

    `tomorrow(rows, ages)` gives, as columns, the VaR and the flags of those fits so many days after their windows.
    """

    sizes: Ints
    params: Floats
    paths: Floats
    static_var: Floats
    tomorrow: Callable[[Ints, Ints], tuple[Floats, dict[str, Bools]]]
    estimate: Callable[[int], Estimate[Fitted]]


def tail_of(target: Target) -> float:
    """Return the probability of a violation."""
    assert target.level is not None
    return round(1 - target.level, 12)


@dataclass(frozen=True)
class QuantileModel(Model[Fitted]):
    """A model of the VaR at one level. It says nothing of the losses beyond, so it has no ES."""

    @property
    def fits_each_level(self) -> bool:
        return True

    @abstractmethod
    def fit_batch(self, losses: Floats, spans: Ints, previous: Estimate[Fitted]) -> FittedVars[Fitted] | None:
        """Fit the spans of the losses at once, as far as `Model.estimate_batch` asks."""

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[Fitted]) -> FitBatch[Fitted] | None:
        if not (fits := self.fit_batch(previous.target.losses(window.returns), spans, previous)):
            return None

        def risk(rows: Ints, ages: Ints, levels: Floats) -> Risk:
            var, marks = fits.tomorrow(rows, ages)
            marks[TOO_EXTREME] = np.round(fits.sizes[rows, None] * tail_of(previous.target), 6) < LEAST_VIOLATIONS
            return Risk(var, np.array([np.nan]), marks)

        return FitBatch(fits.params, None, risk, fits.estimate)

    def forecast(self, estimate: Estimate[Fitted], window: Window, levels: Floats) -> Risk:
        var, marks = estimate.state.tomorrow(estimate.target.losses(window.returns))
        marks[TOO_EXTREME] = _expected_violations(estimate) < LEAST_VIOLATIONS
        return Risk(np.array([var]), np.array([np.nan]), marks)

    def fitted_var(self, estimate: Estimate[Fitted], window: Window, levels: Floats) -> Floats:
        return estimate.state.path(estimate.target.losses(window.returns))[:-1, None]

    def goodness_of_fit(self, estimate: Estimate[Fitted], window: Window) -> Mapping[str, TestResult]:
        if (expected := _expected_violations(estimate)) >= LEAST_VIOLATIONS:
            return {}
        reason = f"only {expected:.2g} violations are expected, too few to fit; use {self.name}-evt"
        return {"enough_violations": TestResult.undefined(reason)}


def _expected_violations(estimate: Estimate[Fitted]) -> float:
    return round(estimate.state.days * tail_of(estimate.target), 6)
