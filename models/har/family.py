"""The entry of `har` in the catalogue."""

from ...schemas.arguments import DEFAULT_MODEL
from ..interface import AnyModel, Family
from ..volatility.distributions import DISTRIBUTIONS
from .model import Har

_MODELS: dict[str, AnyModel] = {
    model.name: model
    for distribution in DISTRIBUTIONS.values()
    for ahead in (False, True)
    for model in (Har(distribution, None, ahead), Har(distribution, "evt", ahead), Har(distribution, "fhs", ahead))
}
_MODELS["default"] = _MODELS[DEFAULT_MODEL]
_MODELS["steady"] = Har(DISTRIBUTIONS["t"], "evt", steady=True)

FAMILY = Family(
    title="pooled volatility",
    grammar=f"har-DIST[-evt|-fhs][-ahead], where DIST is normal, t or skewt; default is {DEFAULT_MODEL}; steady",
    parse=_MODELS.get,
    examples={
        "har-t-evt": "the default: moving averages of the day's range, held near what all series share",
        "steady": "the default without its day-to-day jumps, for setting limits",
        "har-skewt": "the same σ, with a skewed t",
        "har-normal-fhs-ahead": "the same σ, the residuals' own distribution, and the single day h ahead",
    },
    names=tuple(_MODELS),
)
