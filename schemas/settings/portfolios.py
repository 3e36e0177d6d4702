"""Portfolios: fixed weights of stored series."""

from typing import Annotated

from pydantic import Field

from .declustering import Block
from .section import Section


class Holding(Section):
    series: str
    """A stored series, or a portfolio that is defined earlier."""
    weight: float
    """Its share of the portfolio's value; negative if it is sold short. What the weights leave is cash."""
    fx: str | None = None
    """A stored exchange rate: the price of one unit of the holding's currency, in the portfolio's."""
    invert_fx: bool = False
    """The rate is quoted the other way round."""
    lag: int = Field(default=0, ge=0)
    """For joint tails only: pair this market's day with the others' day this much later, as it closes after them."""


class JointTailSettings(Section):
    """What the `joint_tails` table holds for a portfolio."""

    losses: tuple[Annotated[float, Field(gt=0)], ...] = (10.0, 20.0)
    """Losses in percent, besides the largest on record."""
    block: Block | None = None
    """The default is the longest of quarter, month and week of which there are 60."""
    k: int | None = Field(default=None, ge=2)
    """How many of the largest maxima make the tail. The default comes from the Stărică plot."""


class Portfolio(Section):
    """In `tailcast.toml`, one `[[portfolios]]` table. Its weights are checked when it is valued, so it fails alone."""

    name: str = Field(min_length=1)
    holdings: tuple[Holding, ...]
    joint_tails: JointTailSettings = JointTailSettings()

    @property
    def inputs(self) -> list[str]:
        """The series that it is valued from: holdings and exchange rates."""
        return list(dict.fromkeys(name for held in self.holdings for name in (held.series, held.fx) if name))

    @property
    def weights(self) -> dict[str, float]:
        return {held.series: held.weight for held in self.holdings}

    @property
    def lags(self) -> dict[str, int]:
        return {held.series: held.lag for held in self.holdings}

    @property
    def long_only(self) -> bool:
        return all(held.weight >= 0 for held in self.holdings)


def check_names(portfolios: tuple[Portfolio, ...]) -> tuple[Portfolio, ...]:
    names = [portfolio.name for portfolio in portfolios]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"Two portfolios are named {name!r}. Rename one.")
    return portfolios
