"""The blend's entry in the catalogue."""

from ..interface import Family
from .model import Blend

FAMILY = Family(
    title="combination",
    grammar="blend",
    parse=lambda name: Blend() if name == "blend" else None,
    examples={"blend": "the mean of four volatility and quantile models"},
)
