"""The quantile models' entry in the catalogue."""

from itertools import product

from ..interface import AnyModel, Family
from .caviar.model import Caviar, CaviarEvt
from .caviar.recursions import SPECS
from .kernel.model import DoubleKernel, DoubleKernelEvt

_MODELS: list[AnyModel] = [
    *(kind(spec=spec) for spec in SPECS for kind in (Caviar, CaviarEvt)),
    *(
        kind(weighted=weighted, rearranged=rearranged)
        for weighted, rearranged in product((False, True), (True, False))
        for kind in (DoubleKernel, DoubleKernelEvt)
    ),
]

FAMILY = Family(
    title="quantile",
    grammar=f"caviar-SPEC[-evt] with SPEC one of {', '.join(SPECS)}; dkll[-raw][-evt]; wdkll[-raw][-evt]",
    parse={model.name: model for model in _MODELS}.get,
    examples={
        "caviar-as": "CAViaR with asymmetric slopes, fitted for each level; no ES",
        "caviar-as-evt": "the same at a moderate level, with a generalized Pareto tail beyond",
        "caviar-sav": "CAViaR on the absolute return",
        "caviar-adaptive-evt": "CAViaR that steps up after a violation and drifts down otherwise, with a tail",
        "caviar-igarch": "CAViaR in the form of a GARCH",
        "caviar-artgarch": "CAViaR in the form of a threshold GARCH with an autoregressive mean",
        "dkll-evt": "local-linear kernel regression on yesterday's return, with a generalized Pareto tail",
        "wdkll-raw": "kernel regression with empirical-likelihood weights, its curve not rearranged; no ES",
    },
    names=tuple(model.name for model in _MODELS),
)
