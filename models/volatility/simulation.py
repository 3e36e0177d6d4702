"""Losses over several days, on paths driven by the window's own standardised residuals."""

import numpy as np

from ..arrays import Floats
from ..interface import Target
from ..tails.peaks import Peaks
from .state import State, residuals

PATHS = 60_000


def simulate_losses(
    state: State, target: Target, history: Floats, horizon: int, summed: bool, random: np.random.Generator
) -> Floats:
    """Return each path's loss: over all the days if `summed`, and else on the last of them alone."""
    spec, filtered = state.spec, state.filter(history)
    z, days = _resample(residuals(filtered)[: state.days], horizon, random)
    draws = [z[day] for day in days]
    if not summed:
        # One day's loss is nearly all its own shock, so that shock has the model's tail.
        draws[-1] = _draw_from_tail(state, target, draws[-1], random)
    shocks = (sigma * draw for sigma, draw in zip(spec.recursion.paths(filtered, z, days), draws, strict=True))
    total = np.zeros(draws[0].size)
    # An explosive path overflows, and the engine then withdraws the forecast.
    with np.errstate(over="ignore", invalid="ignore"):
        for returns in spec.mean.paths(spec.split(state.x)[0], history / state.unit, filtered.shocks, shocks):
            total = total + returns if summed else returns
        return target.losses(state.unit * total)


def _resample(pool: Floats, horizon: int, random: np.random.Generator) -> tuple[Floats, list[slice]]:
    """Return shuffled copies of the pool, and for each day the slice of them that its paths take.

    Each day sees the one shuffle from another starting point. So every residual is drawn equally often on every day,
    and the count of an outlier adds nothing to the Monte Carlo error.
    """
    shuffled = random.permutation(np.tile(pool, -(-PATHS // pool.size)))
    offsets = random.choice(shuffled.size, horizon, replace=False).tolist()
    return np.tile(shuffled, 2), [slice(offset, offset + shuffled.size) for offset in offsets]


def _draw_from_tail(state: State, target: Target, resampled: Floats, random: np.random.Generator) -> Floats:
    if state.tail is None:
        return state.spec.law.draw(state.x[-2:], resampled.size, random)
    if not isinstance(state.tail, Peaks):
        return resampled
    losses = target.losses(resampled).copy()
    beyond = np.flatnonzero(losses > state.tail.threshold)
    survival = (random.permutation(beyond.size) + 0.5) / beyond.size
    losses[beyond] = state.tail.risk(1 - state.tail.share * survival).var
    return target.losses(losses)
