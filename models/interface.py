"""The interface behind which every family stands.

Returns are log returns in percent, oldest first, finite. Losses, VaR and ES are in percent, and positive for a loss.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Generic, NamedTuple, TypeVar, final

import numpy as np

from ..schemas.arguments import Side, WindowLength
from .arrays import Bools, Floats, Ints
from .findings import Diagnostics, Errors, TestResult
from .window import Window

State = TypeVar("State")
Value = TypeVar("Value")


class Target(NamedTuple):
    """What a fit is for. The level is given only to a model that `fits_each_level`."""

    side: Side = "long"
    level: float | None = None

    @property
    def sign(self) -> float:
        """What turns a return into a loss."""
        return -1.0 if self.side == "long" else 1.0

    def losses(self, returns: Floats) -> Floats:
        return -returns if self.side == "long" else returns


@final
@dataclass(frozen=True, slots=True)
class Estimate(Generic[State]):
    """A fitted model.

    `params` are in the data's units, and `objective` is what was minimised: the negative log-likelihood where there
    is one. `state` is the family's own: whatever forecasts and the next warm start need.
    """

    target: Target
    names: tuple[str, ...]
    params: Floats
    state: State
    loglik: float | None = None
    objective: float | None = None
    converged: bool = True


class Risk(NamedTuple):
    """VaR and ES at each level; NaN where the model has none. A flag holds for all levels, or for those marked."""

    var: Floats
    es: Floats
    flags: Mapping[str, bool | Bools] = {}


class FitBatch(NamedTuple, Generic[State]):
    """Converged fits of successive windows, a row each. They end at the first row of `params` that is not finite.

    `risk(rows, ages, levels)` forecasts from each of those rows' fits, `ages` days after the end of its window. Its
    arrays and flags have a row for each.
    """

    params: Floats
    loglik: Floats | None
    risk: Callable[[Ints, Ints, Floats], Risk]
    estimate: Callable[[int], Estimate[State]]


def whole(window: Floats) -> Ints:
    """Return the one span, a start and an end, that covers a window."""
    return np.array([(0, window.size)])


def option(default: Value, added: bool = False) -> Value:
    """Declare a field of a model that users may set, as a keyword in Python or under `[options]` in the settings.

    One that was `added` to a released model is stored only where it is set, so that stored recipes stay as they are.
    """
    return field(default=default, metadata={"option": True, "added": added})


@dataclass(frozen=True)
class Model(ABC, Generic[State]):
    """A frozen, hashable description of a model. It holds no data, and fitting does not change it."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The full name, under which its forecasts are stored."""

    @abstractmethod
    def estimate(self, window: Window, target: Target, previous: Estimate[State] | None) -> Estimate[State]:
        """Fit the window, from the previous fit if there is one. Raise FitError if the window can't be fitted.

        The result may depend on the arguments alone, and `previous` must be left as it is.
        """

    def estimate_batch(self, window: Window, spans: Ints, previous: Estimate[State]) -> FitBatch[State] | None:
        """Do what `estimate` and `forecast` would for window[start:end] of each span, but for all of them at once.

        This is for speed alone: threads that trade the GIL every day gain nothing from each other. It stops before
        the first window that is not routine, which goes to `estimate`. Later spans must not change where that is.
        """
        return None

    @abstractmethod
    def forecast(self, estimate: Estimate[State], window: Window, levels: Floats) -> Risk:
        """Forecast the day after `window`, which holds the fitted days and any returns since. Levels ascend."""

    def simulate(
        self, estimate: Estimate[State], window: Window, horizon: int, random: np.random.Generator
    ) -> Floats | None:
        """Return simulated losses over the next `horizon` days, one for each path; None to scale by √h instead."""
        return None

    def fitted_var(self, estimate: Estimate[State], window: Window, levels: Floats) -> Floats:
        """Return the in-sample VaR of each day (rows) at each level (columns); NaN on days that have none."""
        var = np.full((window.size, levels.size), np.nan)
        for day in range(min(self.min_history, window.size // 2), window.size):
            var[day] = self.forecast(estimate, window[:day], levels).var
        return var

    def standard_errors(self, estimate: Estimate[State], window: Window) -> Errors:
        missing = np.full(len(estimate.names), np.nan)
        return Errors(missing, missing, np.zeros(missing.size, dtype=bool))

    def goodness_of_fit(self, estimate: Estimate[State], window: Window) -> Mapping[str, TestResult]:
        """Return the tests that a right model passes. Model selection counts them, so they should be quick."""
        return {}

    def examine(self, estimate: Estimate[State], window: Window) -> Diagnostics:
        """Return the family's other diagnostics, and the numbers behind the pictures of a fit."""
        return Diagnostics()

    def likelihood_size(self, estimate: Estimate[State], window: Window) -> tuple[int, int]:
        """Count the parameters and the observations of the likelihood, for AIC and BIC."""
        return len(estimate.names), window.size

    def window(self, asked: WindowLength) -> WindowLength:
        """Return the window that the model looks at, given the one in the settings."""
        return asked

    @property
    def min_history(self) -> int:
        return 500

    @property
    def inputs(self) -> frozenset[str]:
        """The names of the window's inputs that it reads. It gets no others, and a change in one restates it."""
        return frozenset(name for part in self.parts for name in part.inputs)

    @property
    def fits_each_level(self) -> bool:
        """Whether each level needs a fit of its own."""
        return False

    @property
    def sums_horizon(self) -> bool:
        """Whether an h-day forecast is of the loss summed over h days, and not of the single day h ahead."""
        return True

    @property
    def parts(self) -> "tuple[AnyModel, ...]":
        """The models whose forecasts this one averages, if it is a blend."""
        return ()

    @property
    def likelihood_kind(self) -> str:
        """Likelihoods of different kinds, such as a density and a probability, are ranked apart."""
        return "continuous"

    @property
    def options(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self) if spec.metadata.get("option")}

    @property
    def stored_options(self) -> dict[str, Any]:
        unset = {spec.name: spec.default for spec in fields(self) if spec.metadata.get("added")}
        return {name: value for name, value in self.options.items() if (name, value) not in unset.items()}


AnyModel = Model[Any]


class Family(NamedTuple):
    """A family's entry in the catalogue.

    `examples` maps names to descriptions, and uses each of the family's parts at least once: `tailcast models` prints
    them, and the tests of the promises run on them. `grid` names the models that `tailcast select` ranks. A misspelt
    name is compared with both, and with the `names`.
    """

    title: str
    grammar: str
    parse: Callable[[str], AnyModel | None]
    examples: Mapping[str, str]
    names: tuple[str, ...] = ()
    grid: tuple[str, ...] = ()
