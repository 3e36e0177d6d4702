"""The volatility family's entry in the catalogue."""

import re
from itertools import product
from typing import Any

from ..interface import AnyModel, Family
from .distributions import DISTRIBUTIONS
from .mean import Arma
from .model import Volatility
from .recursions.base import Recursion
from .recursions.beta_t import BetaT
from .recursions.fractional import Fractional
from .recursions.garch import Ewma, Garch

_NAME = re.compile(
    r"(?:(?P<auto>auto)-|ar(?P<ar>[0-5])-|arma(?P<arma>[0-5]{2})-)?"
    r"(?:(?P<short>garch|gjr|aparch)(?P<orders>[1-3][0-3])?|(?P<other>figarch|fiaparch|hygarch|betat2|ewma))"
    r"-(?P<dist>normal|t|skewt)(?:-(?P<tail>evt|fhs))?(?P<ahead>-ahead)?"
)
_OTHERS: dict[str, Recursion] = {
    recursion.name: recursion for recursion in (*map(Fractional, ("figarch", "fiaparch", "hygarch")), BetaT(), Ewma())
}


def _parse(name: str) -> AnyModel | None:
    match = _NAME.fullmatch(name)
    if not match or (match["other"] == "betat2" and match["dist"] != "t"):
        return None
    parts: dict[str, Any] = match.groupdict()
    mean = None if parts["auto"] else Arma(*map(int, parts["arma"] or parts["ar"] or ""))
    p, q = map(int, parts["orders"] or "11")
    recursion = Garch(parts["short"], p, q) if parts["short"] else _OTHERS[parts["other"]]
    return Volatility(mean, recursion, DISTRIBUTIONS[parts["dist"]], parts["tail"], bool(parts["ahead"]))


def _names(*choices: tuple[str, ...]) -> tuple[str, ...]:
    names = ("-".join(filter(None, parts)) for parts in product(*choices))
    return tuple(name for name in names if "betat2-normal" not in name and "betat2-skewt" not in name)


_RECURSIONS = ("garch", "gjr", "aparch", *_OTHERS)

FAMILY = Family(
    title="volatility",
    grammar=(
        "[MEAN-]VOL-DIST[-evt|-fhs][-ahead], where MEAN is arP, armaPQ (orders up to 5) or auto; VOL is garch, gjr or "
        "aparch (with orders up to 3, as in garch21), figarch, fiaparch, hygarch, ewma or betat2; and DIST is normal, "
        "t or skewt (betat2 takes t only)"
    ),
    parse=_parse,
    examples={
        "garch-t": "GARCH(1,1) with Student's t",
        "gjr-t": "GARCH in which falls count for more than rises",
        "gjr-t-evt": "the same, with a generalized Pareto tail for the residuals",
        "fiaparch-t-evt": "long memory, asymmetry and a fitted power of σ, with that tail",
        "betat2-t-evt": "a slow and a fast component that one outlier cannot throw, with that tail",
        "auto-garch-normal-evt": "McNeil and Frey's model, with ARMA orders chosen by AIC",
        "arma11-aparch21-skewt": "an ARMA(1,1) mean, APARCH(2,1) and a skewed t",
        "figarch-normal-fhs": "long memory, with the residuals' own distribution",
        "ar2-hygarch-t": "an AR(2) mean, and long memory of a fitted strength",
        "ewma-skewt-ahead": "RiskMetrics' variance and a skewed t; a horizon h is the single day h ahead",
    },
    names=_names(
        ("", "ar1", "ar2", "arma11", "auto"), (*_RECURSIONS, "garch21"), tuple(DISTRIBUTIONS), ("", "evt", "fhs")
    ),
    grid=(
        *_names(("", "ar1"), _RECURSIONS, ("t", "skewt")),
        *_names(("garch", "gjr", "aparch"), ("normal",)),
        *_names(("garch21", "gjr21", "aparch21"), ("t", "skewt")),
    ),
)
