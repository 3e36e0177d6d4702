"""Standard errors, tests and measures of a fitted `har`."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..findings import Diagnostics, Errors, TestResult, VolatilityDetails
from ..interface import Target
from ..numerics.standard_errors import jacobian, likelihood_errors
from ..statistics.classical import tail_residual_tests
from ..tails.gpd import exponential_residuals
from ..volatility.diagnostics import LAGS, box_pierce, forecast_accuracy, residual_based_test
from ..volatility.distributions import Distribution
from ..window import Window
from .design import RATES, terms_of, updated
from .fitting import Prior
from .likelihood import Penalised, mixed, objective, volatilities
from .state import HarState
from .tail import SHARE


def parameter_errors(
    state: HarState, prior: Prior, distribution: Distribution, window: Window, report: Callable[[Floats], Floats]
) -> Errors:
    """Return errors from the curvature of the penalised likelihood, so none exceeds the penalty's own spread."""
    design, ranged = state.design(window), state.scaling.ranged
    penalty = mixed(prior.centres, ranged), mixed(prior.spreads, ranged)
    data = Penalised(design.shocks, design.terms, design.calendar, prior.distribution, *penalty)

    def gradient(x: Floats) -> Floats:
        slopes = np.empty(x.size)
        objective(x, data, slopes)
        return slopes

    def contributions(x: Floats) -> Floats:
        sigma = volatilities(x, design.terms, design.calendar)[0][:-1]
        # The penalty counts as one more observation of each parameter, so the sandwich holds its variance too.
        return np.append(distribution.log_density(x[-2:], design.shocks / sigma) - np.log(sigma), x / penalty[1])

    return likelihood_errors(state.optimum.x, prior.lower, prior.upper, gradient, contributions, report)


def residual_tests(state: HarState, prior: Prior, target: Target, window: Window) -> dict[str, TestResult]:
    design, x = state.design(window), state.optimum.x
    z = state.residuals(design)
    if z.size < 4 * LAGS:
        reason = f"needs {4 * LAGS} days"
        return dict.fromkeys(("box_pierce", "box_pierce_squares", "rbd"), TestResult.undefined(reason))

    def log_variance(x: Floats) -> Floats:
        return 2 * np.log(volatilities(x, design.terms, design.calendar)[0][:-1])

    slopes = jacobian(log_variance, x, prior.lower, prior.upper, (x > prior.lower) & (x < prior.upper))
    tests = {
        "box_pierce": box_pierce(z, LAGS, 0),
        "box_pierce_squares": box_pierce(z * z, LAGS, 3),
        "rbd": residual_based_test(z, slopes, LAGS),
    }
    tail = _tail_residuals(state, target, z)
    return tests if tail is None else tests | tail_residual_tests(tail)


def examine(state: HarState, target: Target, window: Window) -> Diagnostics:
    design, unit = state.design(window), state.scaling.unit
    z, sigma = state.residuals(design), unit * state.sigmas(design)[:-1]
    calibration, accuracy = forecast_accuracy((unit * design.shocks) ** 2, sigma**2)
    shocks, usual = float(np.median(sigma)) * np.linspace(-5, 5, 201), float(np.median(design.terms[1]))
    calm = (usual, usual, usual, 0.0, 0.0, 0.0)
    terms = np.array([terms_of(updated(calm, RATES, abs(shock), shock)) for shock in shocks / unit]).T.copy()
    impact = unit * volatilities(state.optimum.x, terms, np.zeros((len(design.calendar), shocks.size)))[0]
    return Diagnostics(
        {"mincer_zarnowitz": calibration},
        {"share_of_days_with_range": state.scaling.ranged} | accuracy,
        VolatilityDetails(window.returns, sigma, z, shocks, impact),
        _tail_residuals(state, target, z),
    )


def _tail_residuals(state: HarState, target: Target, z: Floats) -> Floats | None:
    if state.tail is None:
        return None
    losses = target.losses(z)
    excesses = losses - np.quantile(losses, 1 - SHARE)
    return exponential_residuals(excesses[excesses > 0], state.tail.shape, state.tail.scale)
