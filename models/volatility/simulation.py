"""Losses over several days, on paths driven by the window's own standardised residuals."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats
from ..interface import Target
from ..tails.peaks import Peaks
from ..tails.weighted import WeightedLosses
from .importance import draw_days
from .state import State, residuals

# A batch fits in the processor's cache.
BATCHES, BATCH_PATHS = 8, 15_000


def weighted_sums(
    state: State, target: Target, history: Floats, horizon: int, random: np.random.Generator
) -> WeightedLosses:
    """Return the law of the summed loss that `simulate_losses` draws from, by importance sampling."""
    spec, filtered = state.spec, state.filter(history)
    ascending = np.sort(residuals(filtered, target.sign)[: state.days])
    z, (days, weights) = target.losses(ascending), draw_days(ascending, horizon, random)

    def summed(shocks: Iterable[Floats]) -> Floats:
        returns = spec.mean.paths(spec.split(state.x)[0], history / state.unit, filtered.shocks, shocks)
        return target.losses(state.unit * sum(returns, np.zeros(1)))

    with np.errstate(over="ignore", invalid="ignore"):
        sigmas = list(spec.recursion.paths(filtered, z, days))
        losses = summed(sigma * z.take(day) for sigma, day in zip(sigmas, days, strict=True))
        # A day's z is independent of its σ, which gives the mean with far less noise than the losses do.
        shares = weights * (z.mean() / weights.sum())
        mean = summed((sigma * shares).sum(keepdims=True) for sigma in sigmas)
    return WeightedLosses(losses, weights, mean.item())


def simulate_losses(
    state: State, target: Target, history: Floats, horizon: int, summed: bool, random: np.random.Generator
) -> Floats:
    """Return each path's loss: over all the days if `summed`, and else on the last of them alone."""
    spec, filtered, returns = state.spec, state.filter(history), history / state.unit
    pool = residuals(filtered)[: state.days]
    shuffled = random.permutation(np.tile(pool, -(-BATCH_PATHS // pool.size)))
    z, totals = np.tile(shuffled, 2), np.zeros((BATCHES, shuffled.size))
    for total in totals:
        # Each day reads the one shuffle from another starting point. So every residual is drawn equally often on every
        # day, and the count of an outlier adds nothing to the Monte Carlo error.
        offsets = random.choice(shuffled.size, horizon, replace=False).tolist()
        days = [slice(offset, offset + shuffled.size) for offset in offsets]
        draws = [z[day] for day in days]
        if not summed:
            # One day's loss is nearly all its own shock, so that shock has the model's tail.
            draws[-1] = _draw_from_tail(state, target, draws[-1], random)
        shocks = (sigma * draw for sigma, draw in zip(spec.recursion.paths(filtered, z, days), draws, strict=True))
        # An explosive path overflows, and the engine then withdraws the forecast.
        with np.errstate(over="ignore", invalid="ignore"):
            for on_day in spec.mean.paths(spec.split(state.x)[0], returns, filtered.shocks, shocks):
                total[:] = total + on_day if summed else on_day
    return target.losses(state.unit * totals.ravel())


def _draw_from_tail(state: State, target: Target, resampled: Floats, random: np.random.Generator) -> Floats:
    if state.tail is None:
        return state.spec.distribution.draw(state.x[-2:], resampled.size, random)
    if not isinstance(state.tail, Peaks):
        return resampled
    losses = target.losses(resampled).copy()
    beyond = np.flatnonzero(losses > state.tail.threshold)
    survival = (random.permutation(beyond.size) + 1 - random.random(beyond.size)) / beyond.size
    losses[beyond] = state.tail.risk(1 - state.tail.share * survival).var
    return target.losses(losses)
