"""Tomorrow's VaR against today's return: the kernel's curve beside those of CAViaR, as in Schaumburg (2010)."""

import numpy as np

from ..arrays import Floats
from ..findings import Diagnostics, QuantileDetails
from ..interface import Target
from .base import tail_of
from .caviar.fitting import FittedCaviar, fit_recursion
from .kernel.curve import VarCurve, fit_curve

_COMPARED = ("as", "igarch", "artgarch")


def news_impact(fitted: VarCurve | FittedCaviar, target: Target, returns: Floats) -> Diagnostics:
    """Set a fit beside the family's other models, fitted to the same days."""
    losses, tail = target.losses(returns), tail_of(target)
    curve = fitted if isinstance(fitted, VarCurve) else fit_curve(losses, tail)
    recursions = {fitted.spec: fitted} if isinstance(fitted, FittedCaviar) else {}
    recursions |= {spec: fit_recursion(spec, losses, tail) for spec in _COMPARED if spec not in recursions}
    name = "wdkll" if curve.weighted else "dkll"
    var = {name: curve.rearranged, f"{name}-raw": curve.raw}
    for spec, recursion in recursions.items():
        var[f"caviar-{spec}"] = recursion.news_impact(float(np.mean(recursion.path(losses))), curve.grid)
    # Turning returns into losses is its own inverse.
    return Diagnostics(details=QuantileDetails(1 - tail, target.losses(curve.grid), var))
