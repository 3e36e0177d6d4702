"""The scale of the excesses. Every form is β = ω + β1·F + β2·G, with an exponent β3 inside F and G.

| kind    | F                        | G                            |
|---------|--------------------------|------------------------------|
| BY_RATE | the last excess          | (ψ/reference)^(−β3)          |
| HAWKES  | Σ exp(−β3·(t − t_i))     | Σ y_i·exp(−β3·(t − t_i))     |
| ARD     | the last excess's scale  | (t − t_last)^(−β3)           |

`constant`, `linear`, `poly` and `power` are BY_RATE with some parameters held. The Hawkes β2 here is the papers' β1·β2.
"""

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import exact, kernel
from ...numerics.elementary import exp
from .events import Events, Form

BY_RATE, HAWKES, ARD = range(3)
ScaleState = tuple[float, float, float]


@exact
def next_scale(
    theta: Floats, form: Form, last: ScaleState, excess: float, log_psi: float, wait: float, log_wait: float
) -> ScaleState:
    """Return β, F and G for an exceedance `wait` days after the last one, given those of the last and its excess."""
    omega, beta1, beta2, beta3 = theta[0], theta[1], theta[2], theta[3]
    last_scale, last_first, last_second = last
    fading = exp(-beta3 * _distance(form, log_psi, wait, log_wait))
    if form.scale == HAWKES:
        first, second = (last_first + 1.0) * fading, (last_second + excess) * fading
    else:
        first, second = last_scale if form.scale == ARD else excess, fading
    return omega + beta1 * first + beta2 * second, first, second


@exact
def _distance(form: Form, log_psi: float, wait: float, log_wait: float) -> float:
    return wait if form.scale == HAWKES else log_wait if form.scale == ARD else log_psi - form.log_reference


@kernel
def scale_path(theta: Floats, events: Events, log_psi: Floats) -> Floats:
    """Return β, F and G of each excess, as three rows."""
    form, x, log_x, y = events.form, events.durations, events.log_durations, events.excesses
    path, memory = np.empty((3, x.size + 1)), (form.first_scale, 0.0, 0.0)
    path[0, 0], path[1, 0], path[2, 0] = memory
    for i in range(x.size):
        memory = next_scale(theta, form, memory, y[i], log_psi[i], x[i], log_x[i])
        path[0, i + 1], path[1, i + 1], path[2, i + 1] = memory
    return path


@kernel
def scale_gradient(
    theta: Floats, events: Events, log_psi: Floats, path: Floats, pulls: Floats, to_log_psi: Floats, gradient: Floats
) -> None:
    """Turn derivatives in each β, which are used up, into those in the parameters, and add to those in each ln ψ."""
    omega, beta1, beta2, beta3 = theta[0], theta[1], theta[2], theta[3]
    form, x, log_x = events.form, events.durations, events.log_durations
    scale, first, second = path[0, 1:], path[1, 1:], path[2, 1:]
    to_omega = to_beta1 = to_beta2 = to_beta3 = 0.0
    if form.scale == ARD:
        for i in range(x.size - 1, 0, -1):
            pulls[i - 1] += beta1 * pulls[i]
    for i in range(x.size):
        to_omega += pulls[i]
        to_beta1 += pulls[i] * first[i]
        to_beta2 += pulls[i] * second[i]
    if form.scale == HAWKES:
        carried = 0.0
        for i in range(x.size - 1, -1, -1):
            carried += pulls[i]
            to_beta3 -= carried * x[i] * (scale[i] - omega)
            carried *= first[i] / (path[1, i] + 1.0)
    else:
        by_psi = beta3 if form.scale == BY_RATE else 0.0
        for i in range(x.size):
            pull = pulls[i] * beta2 * second[i]
            to_beta3 -= pull * _distance(form, log_psi[i], x[i], log_x[i])
            to_log_psi[i] -= pull * by_psi
    gradient[0], gradient[1], gradient[2], gradient[3] = to_omega, to_beta1, to_beta2, to_beta3
