"""A volatility model at given parameters, which are named and scaled as a fit reports them."""

import math

import numpy as np

from tailcast.models.volatility.distributions import START
from tailcast.models.volatility.kernels.likelihood import objective
from tailcast.models.volatility.recursions.beta_t import BetaT
from tailcast.models.volatility.recursions.fractional import Fractional
from tailcast.models.volatility.recursions.garch import Ewma


def log_likelihood(model, params, returns):
    spec, unit = model.specification, returns.std()
    # Reporting in the inverse unit gives the parameters of the standardised returns.
    x = coordinates(spec, spec.report(coordinates(spec, params), 1 / unit))
    return -objective_at(x, spec.sample(returns / unit)) - returns.size * math.log(unit)


def objective_at(x, sample):
    """Return the negative log-likelihood."""
    return objective(x, sample, np.empty(x.size))


def coordinates(spec, params):
    """Return the optimiser's x: undo `spec.report`, for a unit of one."""
    ar = [params[f"ar{lag + 1}"] for lag in range(spec.mean.p)]
    minus_ma = [-params[f"ma{lag + 1}"] for lag in range(spec.mean.q)]
    mean = [params["mu"], *_partials(ar), *_partials(minus_ma)]
    distribution = [1 / params["nu"] if "nu" in params else START[0], math.log(params.get("xi", 1.0))]
    return np.array([*mean, *_recursion(spec.recursion, params), *distribution])


def _partials(coefficients):
    if not coefficients:
        return []
    *rest, last = coefficients
    shorter = [(near + last * far) / (1 - last * last) for near, far in zip(rest, rest[::-1], strict=True)]
    return [*_partials(shorter), last]


def _recursion(recursion, params):
    if isinstance(recursion, Ewma):
        decay = params.get("decay", recursion.decay)
        return [2.0, 0.0, 1 - decay, 0.0, decay]
    omega, delta = params["omega"], params.get("delta", 2.0)
    if isinstance(recursion, BetaT):
        ratio = params["phi2"] / params["phi1"] if params["phi1"] else 0.0
        return [omega, params["phi1"], ratio, params["kappa1"], params["kappa1"] + params["kappa2"], params["kappa3"]]
    if isinstance(recursion, Fractional):
        d, beta, alpha = params["d"], params["beta"], params.get("alpha", 1.0)
        return [delta, omega / (1 - beta), params.get("gamma", 0.0), params["phi"] - beta + alpha * d, d, beta, alpha]

    def lags(name, count):
        return np.array([params[recursion._label(name, lag + 1)] for lag in range(count)])

    alpha = lags("alpha", recursion.p)
    if recursion.form == "garch":
        rises, falls = alpha, 0 * alpha
    elif recursion.form == "gjr":
        rises, falls = alpha, alpha + lags("gamma", recursion.p)
    else:
        gamma = lags("gamma", recursion.p)
        rises, falls = alpha * (1 - gamma) ** delta, alpha * (1 + gamma) ** delta
    return [delta, omega, *rises, *falls, *lags("beta", recursion.q)]
