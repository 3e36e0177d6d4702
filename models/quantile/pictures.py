"""Tomorrow's VaR against today's return: the kernel's curve beside the CAViaR news-impact curves."""

import numpy as np

from ..arrays import Floats
from ..findings import Chart, Curve
from ..interface import Target
from .base import FittedVar, tail_of
from .caviar.fitting import Recursion, fit_recursion
from .kernel.curve import VarCurve, fit_curve

_COMPARED = ("as", "igarch", "artgarch")


def news_impact_chart(fitted: FittedVar, target: Target, window: Floats) -> Chart:
    """Draw a fit beside the family's other models, fitted to the same days, as Schaumburg (2010) does."""
    losses, tail = target.losses(window), tail_of(target)
    curve = fitted if isinstance(fitted, VarCurve) else fit_curve(losses, tail)
    recursions = {fitted.spec: fitted} if isinstance(fitted, Recursion) else {}
    recursions |= {spec: fit_recursion(spec, losses, tail) for spec in _COMPARED if spec not in recursions}
    # Turning returns into losses is its own inverse.
    returns, name = target.losses(curve.grid), "wdkll" if curve.weighted else "dkll"
    curves = [Curve(name, returns, curve.rearranged), Curve(f"{name}-raw", returns, curve.raw, "points")]
    for spec, recursion in recursions.items():
        usual = float(np.mean(recursion.path(losses)))
        curves.append(Curve(f"caviar-{spec}", returns, recursion.news_impact(usual, curve.grid), "dashed"))
    return Chart(
        f"VaR at {100 * (1 - tail):g} % against yesterday's return",
        "yesterday's return, %",
        "VaR, %",
        curves,
        caption="The kernel's curve, rearranged and raw, covers the central 99 % of returns. Each CAViaR curve holds "
        "yesterday's VaR at its mean, while the kernel also reads a large return as a sign of a rough spell.",
    )
