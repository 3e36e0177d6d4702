"""The likelihood of a mean, a recursion and a distribution. x is the mean's part, the recursion's, 1/ν and ln ξ."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...numerics.compiled import gil_kernel, kernel
from ...numerics.elementary import finite
from .arma import arma_backward, arma_forward
from .beta_t import beta_t_backward, beta_t_forward
from .densities import normal_terms, skewed_terms, student_terms
from .long_memory import LongMemory, long_backward, long_forward, no_memory
from .powers import (
    Presample,
    powers_backward,
    presample_means,
    raise_shocks,
    squares_backward,
    to_variance,
    variance_backward,
)
from .short_memory import short_backward, short_forward

SHORT_MEMORY, LONG_MEMORY, BETA_T = range(3)
NORMAL, STUDENT, SKEWED = range(3)
# The rows of a trace. Beta-t-EGARCH keeps its two components where the others keep their powers.
SHOCK, VARIANCE, POWER, LEVEL, _LOG_VARIANCE, _SHOCK_SLOPE, _DELTA_SLOPE = range(7)
SLOW, FAST = POWER, LEVEL


class Sample(NamedTuple):
    """Returns, and the shape of their model.

    The pre-sample values are means over the first `fitted_days`, unless `presample` gives the σ^δ and |ε|^δ to use.
    A recursion that is not `powered` has δ = 2. Forecasts are `strict`: they drop any negative lag weight.
    """

    returns: Floats
    fitted_days: int
    presample: float
    strict: bool
    ar_order: int
    ma_order: int
    recursion: int
    shock_lags: int
    symmetric: bool
    powered: bool
    distribution: int


@gil_kernel
def run_filter(x: Floats, sample: Sample) -> tuple[Floats, Presample, LongMemory]:
    """Return the trace, with a column for each day and one for the next day's states, and what else was used."""
    days, split = sample.returns.size, 1 + sample.ar_order + sample.ma_order
    trace, part = np.empty((7 if sample.powered else 4, days + 1)), x[split : x.size - 2]
    shocks, variance, powers = trace[SHOCK][:days], trace[VARIANCE], trace[POWER]
    arma_forward(x[:split], sample.ar_order, sample.returns, shocks)
    if sample.recursion == BETA_T:
        beta_t_forward(part, 1.0 / x[-2], shocks, trace[SLOW], trace[FAST], variance)
        return trace, (0.0, 0.0, 0.0), no_memory()
    delta, levels = part[0], trace[LEVEL if sample.powered else VARIANCE]
    if sample.powered:
        raise_shocks(delta, shocks, powers, trace[_SHOCK_SLOPE], trace[_DELTA_SLOPE])
    else:
        for t in range(days):
            powers[t] = shocks[t] ** 2
    presample = presample_means(delta, sample.powered, shocks[: sample.fitted_days], powers)
    if finite(sample.presample):
        presample = (sample.presample, 0.5 * sample.presample, 0.5 * sample.presample)
    if sample.recursion == SHORT_MEMORY:
        short_forward(part, sample.shock_lags, sample.symmetric, shocks, powers, presample, levels)
        memory = no_memory()
    else:
        memory = long_forward(part, sample.strict, shocks, powers, presample, levels)
    if sample.powered:
        to_variance(delta, levels, trace[_LOG_VARIANCE], variance)
    return trace, presample, memory


@kernel
def objective(x: Floats, sample: Sample, gradient: Floats) -> float:
    """Return the negative log-likelihood, and write its gradient."""
    days, split = sample.returns.size, 1 + sample.ar_order + sample.ma_order
    part, by_part, nu = x[split : x.size - 2], gradient[split : x.size - 2], 1.0 / x[-2]
    trace, presample, memory = run_filter(x, sample)
    shocks, variance, powers = trace[SHOCK][:days], trace[VARIANCE], trace[POWER]
    by_shock, by_state, by_power = np.empty(days), np.empty(days), np.empty(days)

    by_nu = by_log_xi = 0.0
    if sample.distribution == NORMAL:
        value = normal_terms(shocks, variance, by_shock, by_state)
    elif sample.distribution == STUDENT:
        value, by_nu = student_terms(nu, shocks, variance, by_shock, by_state)
    else:
        value, by_nu, by_log_xi = skewed_terms(nu, math.exp(x[-1]), shocks, variance, by_shock, by_state)

    if sample.recursion == BETA_T:
        by_nu += beta_t_backward(part, nu, shocks, trace[SLOW], trace[FAST], variance, by_state, by_shock, by_part)
    else:
        delta, levels, by_delta = part[0], trace[LEVEL if sample.powered else VARIANCE], 0.0
        if sample.powered:
            by_delta = variance_backward(delta, levels, trace[_LOG_VARIANCE], variance, by_state)
        if sample.recursion == SHORT_MEMORY:
            lags, symmetric = sample.shock_lags, sample.symmetric
            by_presample = short_backward(
                part, lags, symmetric, shocks, powers, presample, levels, by_state, by_power, by_part
            )
        else:
            penalty, by_presample = long_backward(part, shocks, powers, presample, memory, by_state, by_power, by_part)
            value += penalty
            by_delta += by_part[0]
        if finite(sample.presample):
            by_presample = (0.0, 0.0, 0.0)
        if sample.powered:
            shock_slope, delta_slope = trace[_SHOCK_SLOPE], trace[_DELTA_SLOPE]
            by_part[0] = by_delta + powers_backward(
                delta, presample[0], shocks, shock_slope, delta_slope, by_power, by_presample, by_shock
            )
        else:
            squares_backward(shocks, by_power, by_presample, by_shock)
            by_part[0] = 0.0

    arma_backward(x[:split], sample.ar_order, sample.returns, shocks, by_shock, gradient[:split])
    gradient[-2], gradient[-1] = -nu * nu * by_nu, by_log_xi
    return value
