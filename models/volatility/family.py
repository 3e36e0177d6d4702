"""The volatility family's entry in the catalogue."""

import re

from ..interface import AnyModel, Family
from .model import Volatility


def _parse(name: str) -> AnyModel | None:
    match = re.fullmatch(r"(garch|gjr)-t(-evt)?", name)
    return Volatility(match[1], bool(match[2])) if match else None


FAMILY = Family(
    title="volatility",
    grammar="VOL-t[-evt], where VOL is garch or gjr",
    parse=_parse,
    examples={
        "garch-t": "GARCH(1,1) with Student's t",
        "gjr-t": "GARCH in which falls count for more than rises",
        "gjr-t-evt": "the same, with a generalized Pareto tail for the residuals",
    },
)
