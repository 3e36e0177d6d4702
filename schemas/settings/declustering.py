"""How daily losses become maxima."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ..arguments import check_count
from ..errors import InputError, did_you_mean
from .section import Section

CALENDAR_BLOCKS = ("week", "month", "quarter", "year")


def check_block(block: object) -> str | int:
    """Return the name of a calendar period, or a number of trading days."""
    if not isinstance(block, str):
        return check_count(block, "The block")
    if block.isdecimal():
        return check_count(int(block), "The block")
    if block not in CALENDAR_BLOCKS:
        raise InputError(
            f"The block {block!r} is unknown.{did_you_mean(block, CALENDAR_BLOCKS)} "
            "Give week, month, quarter, year or a number of days."
        )
    return block


Block = Annotated[str | int, BeforeValidator(check_block)]


class Declustering(Section):
    """In `tailcast.toml`, the `[declustering]` table."""

    block: Block = "quarter"
    """A week, month, quarter or year of the calendar, or a number of trading days."""
    quantile: float | None = Field(default=None, gt=0.5, lt=1)
    """Each series' threshold, as a quantile of its losses. The default is that at which a tenth of the days count."""
    run_length: int = Field(default=4, ge=1)
    """A new cluster starts where two days over the threshold are more than this many days apart."""
    min_size: int = Field(default=1, ge=1)
    """Clusters with fewer days over the threshold are left out."""
