"""What is held of a series or portfolio, and its limit."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ..arguments import Side, check_horizon, check_level, check_side
from .section import Section


class Position(Section):
    """In `tailcast.toml`, one `[positions.NAME]` table, named after a series or a portfolio."""

    value: float = Field(gt=0)
    """What the position is worth. A short one is positive too. In differences, what one unit of change is worth."""
    currency: str | None = None
    """A label for the money; nothing is converted."""
    side: Annotated[Side, BeforeValidator(check_side)] = "long"
    limit: float | None = Field(default=None, gt=0)
    """The largest VaR allowed, in money, at this level and horizon."""
    level: Annotated[float, AfterValidator(check_level)] = 0.99
    horizon: Annotated[int, AfterValidator(check_horizon)] = 1
