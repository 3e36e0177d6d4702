"""The pinball loss, and the sample that every quantile model starts from."""

from ...schemas.errors import FitError
from ..arrays import Floats
from ..numerics.compiled import gil_kernel
from ..tails.empirical import deviation
from ..tails.selection import order_statistic


@gil_kernel
def pinball(losses: Floats, var: Floats, tail: float) -> float:
    """Sum the pinball loss of a VaR that should be exceeded with probability `tail`. `var` may run on further."""
    total = 0.0
    for day in range(losses.size):
        excess = losses[day] - var[day]
        total += (excess if excess > 0.0 else 0.0) - tail * excess
    return total


@gil_kernel
def static_var(losses: Floats, tail: float) -> float:
    """Return the k-th largest loss, with k the number of violations expected, and at least 1."""
    return order_statistic(losses, losses.size - max(round(tail * losses.size), 1))


@gil_kernel
def has_var(unit: float, static: float) -> bool:
    return static > 0 and unit > 1e-9 * static


def measure(losses: Floats, tail: float) -> tuple[float, float]:
    """Return the window's standard deviation and its static VaR, or refuse a window that has no VaR to model."""
    unit, static = deviation(losses), static_var(losses, tail)
    if static <= 0:
        raise FitError(
            f"The position loses on fewer than {100 * tail:.3g} % of the days, so there is no VaR to model. "
            "Check that the prices move, or ask for a higher level (with -evt, a smaller theta)."
        )
    if not has_var(unit, static):
        raise FitError("All the returns are the same, so there is no VaR to model. Check the prices.")
    return unit, static
