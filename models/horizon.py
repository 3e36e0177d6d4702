"""From tomorrow's forecast to one over several days."""

import hashlib
import math
from typing import Any

import numpy as np

from . import flags
from .arrays import Floats
from .interface import AnyModel, Estimate, Risk
from .tails.empirical import empirical_risk


def several_days(
    model: AnyModel,
    estimate: Estimate[Any],
    history: Floats,
    levels: Floats,
    tomorrow: Risk,
    horizon: int,
    day: np.datetime64,
) -> Risk:
    seed = hashlib.sha256(f"{model.name} {day} {horizon}".encode()).digest()[:8]
    losses = model.simulate(estimate, history, horizon, np.random.default_rng(int.from_bytes(seed)))
    if losses is None:
        root = math.sqrt(horizon)
        return Risk(tomorrow.var * root, tomorrow.es * root, {**tomorrow.flags, flags.SQRT_TIME: True})
    if not np.isfinite(losses).all():
        return Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan))
    simulated = empirical_risk(np.sort(losses), levels)
    doubts = {flag: where for flag, where in tomorrow.flags.items() if flag.startswith(flags.WARNING_PREFIX)}
    return simulated._replace(flags={**simulated.flags, **doubts})
