"""Instruments: the risk factors that each needs, and its value in scenarios of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

from ..arrays import Floats
from .factors import Converted, Factor, Price, Scenarios
from .scenarios import UNMOVED

# The level of a price on the day of a valuation.
Levels = Callable[[Price], float]


class Sensitivities(NamedTuple):
    """An option's, for one unit of its underlying and in its own currency, and a bond's modified `duration` in years.

    `vega` is for one point of `volatility`, which is in percent a year.
    """

    delta: float | None = None
    gamma: float | None = None
    vega: float | None = None
    volatility: float | None = None
    duration: float | None = None


_NO_SENSITIVITIES = Sensitivities()


@dataclass(frozen=True)
class Instrument(ABC):
    """`price` is that of the instrument or of its underlying, and `rate` brings that into the book's currency.

    Values are for one unit of exposure, so equal instruments are revalued once however many holdings they serve.
    """

    price: Price
    rate: Price
    # As `BookRisk.holdings` shows it: "linear", "revalued" or "duration".
    method: ClassVar[str] = "revalued"
    # Whether its delta changes much within a horizon, as an option's does.
    convex: ClassVar[bool] = False

    @property
    @abstractmethod
    def factors(self) -> tuple[Factor, ...]:
        """The factors that `value` reads, and those from which they are derived."""

    @abstractmethod
    def value(self, scenarios: Scenarios) -> Floats:
        """Return the value in each scenario, in the book's currency, for one unit of exposure."""

    def on(self, day: date, levels: Levels) -> Self:
        """Return a copy whose fields hold what `value` needs of a day, such as an option's moneyness."""
        return self

    def exposure(self, levels: Levels) -> float:
        """Return the exposure of one unit of the instrument, in the book's currency."""
        return levels(self.price) * levels(self.rate)

    def refusal(self, day: date, levels: Levels) -> str:
        """Say why it cannot be valued on a day, as after its expiry; empty if it can. `on` is called only then."""
        return ""

    def notes(self) -> tuple[tuple[str, str], ...]:
        """Return flags about the day that `on` has set, each with a sentence that follows the symbol, or with none."""
        return ()

    def sensitivities(self) -> Sensitivities:
        """Return those of the day that `on` has set. A delta also tells the top-down half which way the book leans."""
        return _NO_SENSITIVITIES

    def notional(self, levels: Levels) -> float:
        """Return the notional of one unit of the instrument, in the book's currency."""
        return self.exposure(levels)

    def income(self, start: date, end: date) -> float:
        """Return what one unit pays after one day and up to another, in its own currency, such as coupons."""
        return 0.0

    def gains(self, scenarios: Scenarios) -> Floats:
        return self.value(scenarios) - self.present_value

    @cached_property
    def present_value(self) -> float:
        return float(self.value(UNMOVED)[0])

    @cached_property
    def prices(self) -> tuple[Price, ...]:
        """All the prices that it depends on."""
        named = (self.price, self.rate, *(price for factor in self.factors for price in factor.prices))
        return tuple(dict.fromkeys(filter(None, named)))

    @cached_property
    def sort_key(self) -> tuple[Price, Price, str]:
        return self.price, self.rate, repr(self)


@dataclass(frozen=True)
class Linear(Instrument):
    """What moves one for one with a price. Cash has only a rate, and a future is not `paid` for."""

    paid: bool = True
    method: ClassVar[str] = "linear"

    @cached_property
    def factors(self) -> tuple[Factor, ...]:
        return (Converted(self.price, self.rate, self.paid),)

    def value(self, scenarios: Scenarios) -> Floats:
        return self.paid + self.gains(scenarios)

    def gains(self, scenarios: Scenarios) -> Floats:
        return scenarios[self.factors[0]]


HOME_CASH = Linear((), ())
