"""The five recursions. A return here is the position's own: minus the loss."""

import math

from ...arrays import Floats
from ...numerics.compiled import gil_kernel
from ...numerics.elementary import fused
from ..pinball import static_var

SPECS = ("adaptive", "sav", "as", "igarch", "artgarch")
ADAPTIVE, SAV, AS, IGARCH, ARTGARCH = range(len(SPECS))
# The most weight that yesterday's VaR may have. Nearer to one, a fit can follow a trend in the window and ignore news.
HIGHEST_PERSISTENCE = 0.99
_START_UP_DAYS = 300


@gil_kernel
def start_up_var(losses: Floats, tail: float) -> float:
    return static_var(losses[:_START_UP_DAYS], tail)


@gil_kernel
def fill_path(
    spec: int, beta: Floats, losses: Floats, first_var: float, scale: float, tail: float, path: Floats
) -> None:
    """Write the VaR of each day, and of the day after the last. `scale` and `tail` matter to `adaptive` alone."""
    var = path[0] = first_var
    if spec == ADAPTIVE:
        beta1 = beta[0]
        for day in range(losses.size):
            margin = 10.0 * (var - losses[day]) / scale
            var += beta1 * (1.0 / (1.0 + math.exp(min(margin, 700.0))) - tail)
            path[day + 1] = var
    elif spec == IGARCH:
        beta1, beta2, beta3 = beta[0], beta[1], beta[2]
        square = var * var
        for day in range(losses.size):
            square = beta1 + beta3 * losses[day] ** 2 + beta2 * square
            path[day + 1] = math.sqrt(square)
    elif spec == ARTGARCH:
        beta1, beta2, beta3, beta4, beta5 = beta[0], beta[1], beta[2], beta[3], beta[4]
        for day in range(losses.size):
            r = -losses[day]
            var = beta1 * r + math.sqrt(beta2 + (beta4 + beta5 * (r < 0.0)) * r * r + beta3 * var * var)
            path[day + 1] = var
    else:
        fill_linear_path(beta, losses, first_var, path)


@gil_kernel
def fill_linear_path(beta: Floats, losses: Floats, first_var: float, path: Floats) -> None:
    """Write the path of `as`, or of `sav`, which has one slope for both signs."""
    beta1, beta2, beta3, beta4 = beta[0], beta[1], beta[2], beta[-1]
    var = path[0] = first_var
    for day in range(losses.size):
        r = -losses[day]
        var = fused(beta2, var, beta1 + beta3 * max(r, 0.0) + beta4 * max(-r, 0.0))
        path[day + 1] = var
