"""The ACD-POT family's entry in the catalogue."""

from ..interface import Family
from .model import AcdPot

FAMILY = Family(
    title="ACD-POT",
    grammar="acdpot-log-gengamma-linear, or gLog-ACD2",
    parse={"acdpot-log-gengamma-linear": AcdPot(), "glog-acd2": AcdPot()}.get,
    examples={"acdpot-log-gengamma-linear": "extreme losses that cluster in time, with a tail that widens as they do"},
)
