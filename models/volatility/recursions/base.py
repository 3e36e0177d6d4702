"""What every recursion for σ provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...arrays import Floats, Ints, Number
from ..distributions import Bounds
from ..kernels.powers import Presample

DELTA_BOUNDS = (0.3, 4.0)
# Takes a function of z, and returns its expectation under the model's distribution.
Expectation = Callable[[Callable[[Floats], Floats]], float]


class Filtered(NamedTuple):
    """The state of a model after a sample, in standardised units. `variance` includes the next day's."""

    part: list[float]
    nu: float
    shocks: Floats
    variance: Floats
    trace: Floats
    presample: Presample


@dataclass(frozen=True)
class Recursion(ABC):
    """A recursion. Its methods take its own part of x, whose layout is given with its kernel."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int, bool, bool]:
        """The fields of a Sample that describe the recursion: recursion, shock_lags, symmetric and powered."""

    @property
    @abstractmethod
    def bounds(self) -> Bounds: ...

    @abstractmethod
    def starts(self) -> list[list[float]]:
        """Return cold starts for returns of unit variance, besides the optima of nested models."""

    @abstractmethod
    def report(self, x: list[Number], unit: float) -> dict[str, Number]:
        """Return the parameters of the textbook equation, for returns `unit` times as large."""

    @abstractmethod
    def persistence(self, x: list[float], expect: Expectation) -> float: ...

    @abstractmethod
    def news_impact(self, filtered: Filtered, sigma: float, shocks: Floats) -> Floats:
        """Return tomorrow's σ after each of these shocks, when σ has long stood at `sigma`."""

    @abstractmethod
    def paths(self, filtered: Filtered, z: Floats, days: Sequence[slice | Ints]) -> Iterator[Floats]:
        """Yield σ on each coming day, on paths whose standardised shocks on that day are z[day]."""

    @property
    def fitted_lags(self) -> int:
        """The degrees of freedom that the fit takes from a portmanteau test of z²."""
        return 2

    @property
    def explore_every(self) -> int | None:
        """After how many warm fits to try the cold starts again, if new peaks tend to rise within a quarter."""
        return None

    def nested(self) -> list["Recursion"]:
        """Return the simpler recursions that are special cases of this one."""
        return []

    def embed(self, inner: "Recursion", x: list[float]) -> list[float]:
        """Return the coordinates at which this recursion equals itself or a nested one."""
        return x


def delta_bounds(powered: bool, fixed: float | None) -> tuple[float, float]:
    return (2.0, 2.0) if not powered else DELTA_BOUNDS if fixed is None else (fixed, fixed)
