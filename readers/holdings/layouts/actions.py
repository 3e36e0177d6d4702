"""What a row of a ledger does."""

from re import Pattern
from typing import Literal

from ....schemas.settings.section import Section


class Action(Section):
    """In a layout, one `[[tables.actions]]` table. The first whose `when` fits a row decides."""

    when: dict[str, Pattern[str]]
    shares: Literal["in", "out", "signed", "none"] = "none"
    cash: Literal["in", "out", "signed", "none"] = "signed"
