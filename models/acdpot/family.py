"""The ACD-POT family's entry in the catalogue."""

import re
from itertools import product

from ..interface import Family
from .model import AcdPot
from .parts import DISTRIBUTIONS, MEANS, SCALES
from .structure import Structure

_NAME = re.compile(rf"acdpot-({'|'.join(MEANS)})(?:([1-3])([1-3]))?-({'|'.join(DISTRIBUTIONS)})-({'|'.join(SCALES)})")
# The papers' labels: the later one numbers the scales, and the earlier one gives them letters.
_DISTRIBUTION_LABELS = {"b": "burr", "g": "gengamma"}
_MEAN_LABELS = {"acd": "acd", "log-acd": "log", "bcacd": "boxcox", "exacd": "exacd"}
_SCALE_LABELS = {"1": "constant", "2": "linear", "3": "poly", "4": "hawkes", "5": "ard"}
_SCALE_LABELS |= {"u": "constant", "l": "linear", "e": "power"}
_ALIASES = {
    f"{distribution}{mean}{scale}": Structure(
        _MEAN_LABELS[mean], _DISTRIBUTION_LABELS[distribution], _SCALE_LABELS[scale]
    ).name
    for distribution, mean, scale in product(_DISTRIBUTION_LABELS, _MEAN_LABELS, _SCALE_LABELS)
}


def _parse(name: str) -> AcdPot | None:
    plain = name.removesuffix("-discrete")
    if not (match := _NAME.fullmatch(_ALIASES.get(plain, plain))):
        return None
    mean, p, q, distribution, scale = match.groups(default="1")
    return AcdPot(Structure(mean, distribution, scale, plain != name, int(p), int(q)))


FAMILY = Family(
    title="ACD-POT",
    grammar=(
        f"acdpot-MEAN-DIST-SCALE[-discrete]. MEAN: {', '.join(MEANS)} (orders up to 3, as in log21). "
        f"DIST: {', '.join(DISTRIBUTIONS)}. SCALE: {', '.join(SCALES)}. Or a name from the papers, such as gLog-ACD2"
    ),
    parse=_parse,
    examples={
        "acdpot-log-gengamma-linear": "extreme losses that cluster in time, with a tail that widens as they do",
        "acdpot-acd-exp-constant": "the plainest: a flat hazard between exceedances, and one tail throughout",
        "acdpot-acd-burr-hawkes": "a tail that widens with each exceedance and then fades",
        "acdpot-boxcox-gengamma-poly": "fitted powers, for the effect of a duration and for the tail's response",
        "acdpot-exacd-weibull-ard": "short and long durations act differently; the tail remembers its own width",
        "acdpot-log21-burr-power": "two lags of durations, and the tail of the 2011 paper's exponential form",
        "acdpot-log-gengamma-linear-discrete": "the first, with the likelihood of whole days",
    },
    names=tuple(_ALIASES),
    grid=tuple(
        Structure(mean, distribution, scale, discrete).name
        for discrete, mean, distribution, scale in product((False, True), MEANS, DISTRIBUTIONS, SCALES)
    ),
)
