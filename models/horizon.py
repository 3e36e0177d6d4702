"""From tomorrow's forecast to one over several days."""

import hashlib
import math
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..schemas.errors import FitError
from . import flags
from .arrays import Floats
from .autocorrelation import find_autoregression
from .drift import DRIFT, steady_loss
from .interface import AnyModel, Estimate, Risk
from .tails.empirical import empirical_risk

AUTOCORRELATION = flags.note("autocorrelation")


@runtime_checkable
class MayFollowMean(Protocol):
    """A model whose forecast may already move with the mean that the last returns imply."""

    def follows_mean(self, estimate: Estimate[Any]) -> bool: ...


def several_days(
    model: AnyModel,
    estimate: Estimate[Any],
    history: Floats,
    levels: Floats,
    tomorrow: Risk,
    horizon: int,
    day: np.datetime64,
) -> Risk:
    """Simulate the days, or scale tomorrow's forecast by √h, taking in any autocorrelation and steady drift."""
    seed = hashlib.sha256(f"{model.name} {day} {horizon}".encode()).digest()[:8]
    random, losses = np.random.default_rng(int.from_bytes(seed)), estimate.target.losses(history)
    as_it_is = not model.sums_horizon or (isinstance(model, MayFollowMean) and model.follows_mean(estimate))
    memory, steady = (None, None) if as_it_is else (find_autoregression(losses), steady_loss(losses))
    doubts = {flag: where for flag, where in tomorrow.flags.items() if flag.startswith(flags.WARNING_PREFIX)}
    if memory and steady is None and (refitted := _refit(model, estimate, memory.whitened(history), levels)):
        estimate, history, tomorrow = refitted
    mean = float(losses.mean())
    paths = model.simulate(estimate, history, horizon, random)
    if paths is None:
        root = math.sqrt(horizon)
        risk = Risk(tomorrow.var * root, tomorrow.es * root, {**tomorrow.flags, **doubts, flags.SQRT_TIME: True})
        centre = root * (mean if steady is None else steady)
    elif np.isfinite(paths).all():
        risk, centre = empirical_risk(np.sort(paths), levels), float(paths.mean())
        risk = risk._replace(flags={**risk.flags, **doubts})
    else:
        return Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan))
    if memory is None and steady is None:
        return risk
    expected = horizon * mean + memory.carried(losses - mean, horizon) if memory else -math.inf
    spread = memory.spread(horizon) if memory else 1.0
    if steady is not None:
        # Steps in the rate and the pattern of weekdays pass for autocorrelation, so here it may only add to the risk.
        expected, spread = max(expected, horizon * steady), max(spread, 1.0)
    var, es = (expected + spread * np.maximum(each - centre, 0.0) for each in (risk.var, risk.es))
    return Risk(var, es, {**risk.flags, AUTOCORRELATION: memory is not None, DRIFT: steady is not None})


def _refit(
    model: AnyModel, estimate: Estimate[Any], whitened: Floats, levels: Floats
) -> tuple[Estimate[Any], Floats, Risk] | None:
    """Fit returns that are rid of their autocorrelation. On the raw ones, a model takes part of it for volatility."""
    try:
        fit = model.estimate(whitened, estimate.target, None)
    except FitError:
        return None
    return (fit, whitened, model.forecast(fit, whitened, levels)) if fit.converged else None
