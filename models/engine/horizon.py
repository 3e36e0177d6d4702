"""From tomorrow's forecast to one over several days."""

import math
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ...schemas.digests import seed_of
from ...schemas.errors import FitError
from .. import flags
from ..arrays import Floats
from ..interface import AnyModel, Estimate, Risk
from ..tails.empirical import empirical_risk
from ..tails.weighted import WeightedLosses
from ..window import Window
from .autocorrelation import Autoregression, find_autoregression
from .drift import DRIFT, steady_loss

AUTOCORRELATION = flags.note("autocorrelation")


@runtime_checkable
class MayFollowMean(Protocol):
    """A model whose forecast may already move with the mean that the last returns imply."""

    def follows_mean(self, estimate: Estimate[Any]) -> bool: ...


@runtime_checkable
class WeighsPaths(Protocol):
    """A model that has a quicker way to the law of the summed loss than the equally likely paths of `simulate`."""

    def simulate_weighted(
        self, estimate: Estimate[Any], window: Window, horizon: int, random: np.random.Generator
    ) -> WeightedLosses: ...


def several_days(
    model: AnyModel,
    estimate: Estimate[Any],
    window: Window,
    levels: Floats,
    tomorrow: Risk,
    horizon: int,
) -> Risk:
    """Simulate the days, or scale tomorrow's forecast by √h, taking in any autocorrelation and steady drift."""
    origin = window.days[-1] if window.days.size else window.size
    seed = seed_of(f"{model.name} {origin} {horizon}")
    random, losses = np.random.default_rng(seed), estimate.target.losses(window.returns)
    as_it_is = not model.sums_horizon or (isinstance(model, MayFollowMean) and model.follows_mean(estimate))
    memory, steady = (None, None) if as_it_is else (find_autoregression(losses), steady_loss(losses))
    kept = {
        flag: where
        for flag, where in tomorrow.flags.items()
        if flag.startswith(flags.WARNING_PREFIX) or flag in flags.EVERY_HORIZON
    }
    # Whitening would turn a thin series' zeros into moves.
    thin = flags.THIN_TRADING in tomorrow.flags
    if memory and steady is None and not thin and (refitted := _refit(model, estimate, window, memory, levels)):
        estimate, window, tomorrow = refitted
    mean = float(losses.mean())
    simulated = _simulated(model, estimate, window, levels, horizon, random)
    if simulated is None:
        root = math.sqrt(horizon)
        risk = Risk(tomorrow.var * root, tomorrow.es * root, {**tomorrow.flags, **kept, flags.SQRT_TIME: True})
        centre = root * (mean if steady is None else steady)
    elif math.isfinite(simulated[1]):
        risk, centre = simulated
        risk = risk._replace(flags={**risk.flags, **kept})
    else:
        return Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan))
    if memory is None and steady is None:
        return _at_least(tomorrow, risk) if thin else risk
    expected = horizon * mean + memory.carried(losses - mean, horizon) if memory else -math.inf
    spread = memory.spread(horizon) if memory else 1.0
    if steady is not None:
        # Steps in the rate and the pattern of weekdays pass for autocorrelation, so here it may only add to the risk.
        expected, spread = max(expected, horizon * steady), max(spread, 1.0)
    var, es = (expected + spread * np.maximum(each - centre, 0.0) for each in (risk.var, risk.es))
    risk = Risk(var, es, {**risk.flags, AUTOCORRELATION: memory is not None, DRIFT: steady is not None})
    return _at_least(tomorrow, risk) if thin and steady is None else risk


def _at_least(tomorrow: Risk, risk: Risk) -> Risk:
    """A thin series' VaR is a whole tick or more, over several days as over one."""
    return risk._replace(var=np.maximum(risk.var, tomorrow.var), es=np.maximum(risk.es, tomorrow.es))


def _simulated(
    model: AnyModel, estimate: Estimate[Any], window: Window, levels: Floats, horizon: int, random: np.random.Generator
) -> tuple[Risk, float] | None:
    """Return the risk and the mean of the simulated losses. The mean is NaN if a path overflowed."""
    overflowed = Risk(np.empty(0), np.empty(0)), math.nan
    if model.sums_horizon and isinstance(model, WeighsPaths):
        weighted = model.simulate_weighted(estimate, window, horizon, random)
        return (weighted.risk(levels), weighted.mean) if np.isfinite(weighted.losses).all() else overflowed
    paths = model.simulate(estimate, window, horizon, random)
    if paths is None:
        return None
    return (empirical_risk(np.sort(paths), levels), float(paths.mean())) if np.isfinite(paths).all() else overflowed


def _refit(
    model: AnyModel, estimate: Estimate[Any], window: Window, memory: Autoregression, levels: Floats
) -> tuple[Estimate[Any], Window, Risk] | None:
    """Fit returns that are rid of their autocorrelation. On the raw ones, a model takes part of it for volatility."""
    residuals = memory.whitened(window.returns)
    whitened = replace(window[-residuals.size :], returns=residuals)
    try:
        fit = model.estimate(whitened, estimate.target, None)
    except FitError:
        return None
    return (fit, whitened, model.forecast(fit, whitened, levels)) if fit.converged else None
