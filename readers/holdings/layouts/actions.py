"""What a row of a ledger does."""

from re import Pattern
from typing import Literal

from pydantic import Field

from ....schemas.settings.section import Section

Direction = Literal["in", "out", "signed", "none"]


class Action(Section):
    """In a layout, one `[[tables.actions]]` table. A row does the first that fits, and is refused if none does."""

    when: dict[str, Pattern[str]] = Field(default_factory=dict)
    shares: Direction | Literal["close", "ratio"] = "none"
    """What the `quantity` does: it may also `close` so much of a long or short holding, or be a split's `ratio`. In a
    row of cash it is of the row's `currency`, which makes a conversion."""
    cash: Direction = "signed"
    """What the `amount` does, or quantity times price where there is none. A `fee` is paid besides."""
    deposit: bool = False
    """Money comes from outside. A ledger that has no such row cannot know its cash."""
    income: bool = False
    """The row's security must have been held, or the ledger starts late."""
    short: bool = False
    """The holding may become short. Otherwise that shows a ledger that starts late."""
