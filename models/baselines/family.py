"""The baselines' entry in the catalogue."""

from ..interface import AnyModel, Family
from .historical import HistoricalSimulation
from .riskmetrics import RiskMetrics
from .static_pot import StaticPot

_MODELS: tuple[AnyModel, ...] = (HistoricalSimulation(), RiskMetrics(), StaticPot())

FAMILY = Family(
    title="baselines",
    grammar="hs, ewma or pot",
    parse={model.name: model for model in _MODELS}.get,
    examples={
        "hs": "historical simulation on the last 250 days",
        "ewma": "RiskMetrics: exponentially weighted variance, normal quantiles",
        "pot": "one generalized Pareto tail for the whole window",
    },
)
