"""Losses over several days. A path draws each day's shock together with its range, since σ feeds on both."""

import numpy as np

from ..arrays import Floats, Ints
from ..interface import Target
from ..numerics.compiled import kernel
from ..volatility.distributions import Distribution
from ..window import Window
from .design import RATES, TERMS, Averages, terms_of, updated
from .likelihood import floored, log_levels
from .state import HarState
from .tail import SHARE

BATCHES, BATCH_PATHS = 8, 8192
# A short window has too few residuals to draw from. The distribution's own draws count for this many days.
_DISTRIBUTION_DAYS = 100
# What is left each day of a steady σ's distance from the averages.
STEADY_DECAY = 0.7


def simulate_losses(
    state: HarState,
    distribution: Distribution,
    target: Target,
    window: Window,
    horizon: int,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return each path's shocks in the fit's unit, as losses: summed over the days, and on the last day alone."""
    x, days, design = state.optimum.x, state.scaling.days, state.design(window, horizon)
    sigma = state.sigmas(design)[:days]
    shocks, sizes = design.shocks[:days] / sigma, design.sizes[:days] / sigma
    # Every residual is drawn equally often, so the count of an outlier adds nothing to the Monte Carlo error.
    copies = max(BATCH_PATHS // (days + _DISTRIBUTION_DAYS), 1)
    drawn = distribution.draw(x[-2:], copies * _DISTRIBUTION_DAYS, random)
    shocks, sizes = np.append(np.tile(shocks, copies), drawn), np.append(np.tile(sizes, copies), np.abs(drawn))
    if state.tail:
        _give_tail(state, target.sign, shocks, sizes)
    # The mean is the model's, whatever the residuals add up to.
    shocks -= shocks.mean()
    order = np.tile(random.permutation(shocks.size), 2)
    offsets = np.array([random.choice(shocks.size, horizon, horizon > shocks.size) for _ in range(BATCHES)])
    parts = state.parts_ahead(design)
    # A steady σ starts apart from the averages that the paths run on, and comes back to them.
    lag = (parts["averages"] - log_levels(x, design.terms)[-1]) * STEADY_DECAY ** np.arange(horizon)
    factors, kept = np.exp(lag + parts["calendar"] + parts["event"] + parts["implied"]), design.kept[-horizon:]
    totals, lasts = run_paths(x, design.averages, factors, kept, shocks[order], sizes[order], offsets)
    return target.losses(totals.ravel()), target.losses(lasts.ravel())


def _give_tail(state: HarState, sign: float, shocks: Floats, sizes: Floats) -> None:
    """Put the fitted tail's quantiles in place of the worst shocks. What a range had beyond its shock stays."""
    assert state.tail is not None
    (shape, scale, threshold), count = state.tail, round(SHARE * shocks.size)
    worst = np.argpartition(-sign * shocks, count)[:count]
    worst = worst[np.argsort(-sign * shocks[worst])]
    rarity = -np.log((np.arange(count) + 0.5) / count)
    losses = threshold + scale * (np.expm1(shape * rarity) / shape if shape else rarity)
    sizes[worst] *= losses / np.maximum(np.abs(shocks[worst]), 0.5 * losses)
    shocks[worst] = sign * losses


@kernel
def run_paths(
    x: Floats, start: Averages, factors: Floats, kept: Floats, shocks: Floats, sizes: Floats, offsets: Ints
) -> tuple[Floats, Floats]:
    """Return the sum and the last of each path's shocks. Each day reads the doubled draws from its own offset."""
    batches, paths = offsets.shape[0], shocks.size // 2
    totals, lasts = np.zeros((batches, paths)), np.empty((batches, paths))
    weights = (x[1], x[2], x[3], x[4], x[5], x[6], x[7])
    for batch in range(batches):
        fast, medium, slow = np.full(paths, start[0]), np.full(paths, start[1]), np.full(paths, start[2])
        fast_fall, medium_fall, slow_fall = np.full(paths, start[3]), np.full(paths, start[4]), np.full(paths, start[5])
        total, last, constant = totals[batch], lasts[batch], x[0]
        for day in range(factors.size):
            shock, size, factor = shocks[offsets[batch, day] :], sizes[offsets[batch, day] :], factors[day]
            share = kept[day]
            for i in range(paths):
                terms = terms_of((fast[i], medium[i], slow[i], fast_fall[i], medium_fall[i], slow_fall[i]))
                linear = constant
                for term in range(TERMS):
                    linear += weights[term] * terms[term]
                last[i] = factor * floored(linear, medium[i])[0]
            for i in range(paths):
                averages = fast[i], medium[i], slow[i], fast_fall[i], medium_fall[i], slow_fall[i]
                averages = updated(averages, RATES, share * last[i] * size[i], share * last[i] * shock[i])
                fast[i], medium[i], slow[i], fast_fall[i], medium_fall[i], slow_fall[i] = averages
            for i in range(paths):
                last[i] *= shock[i]
                total[i] += last[i]
    return totals, lasts
