"""A thinly traded series: each day it moves or stands still, and σ follows the moves alone."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ...schemas.errors import FitError
from ..arrays import Bools, Floats
from ..flags import THIN_TRADING
from ..interface import Risk, Target
from ..numerics.optimiser import COLD_TOLERANCE, Optimum
from ..window import Window
from .design import Scaling
from .fitting import Prior
from .likelihood import Penalised, minimiser
from .state import HarState

# Moves of a cent or a basis point have no Pareto tail, so the residuals speak for themselves. Beside them stand the
# quantiles of a t(4), which count for this many moves: all there is to go by where a series has hardly moved.
_POOLED_MOVES, _POOLED_POINTS = 20, 2000
# The chance of a move is the mean of two averages, which give the newest day these weights.
_CHANCE_WEIGHTS = (0.05, 0.01)
_RECENT_MOVES = 20
# A cent is a larger share of a lower price.
_TICK_GROWTH = 1.1
_PATHS = 2**16


class ThinState(NamedTuple):
    """The fit of the `moves` of a window: its returns that are larger than `still`."""

    moves: HarState
    still: float

    @property
    def optimum(self) -> Optimum:
        return self.moves.optimum

    def moved(self, window: Window) -> Bools:
        return np.abs(window.returns) > self.still

    def traded(self, window: Window) -> Window:
        return Window(window.returns[self.moved(window)])


def fit_moves(window: Window, still: float, prior: Prior) -> ThinState:
    """Fit σ to the moves, with no mean and no calendar. Few moves would show a drift that is not there."""
    moves = Window(window.returns[np.abs(window.returns) > still])
    if not moves.size:
        raise FitError("The returns are all zero, so there is no volatility to fit. Check the prices.")
    x = prior.centres[0].clip(prior.lower, prior.upper)
    curvature = np.zeros((x.size, x.size))
    scaling = Scaling(moves.size, 0.0, float(np.abs(moves.returns).mean()), 0.0, 0.0, False)
    start = HarState(scaling, Optimum(x, curvature, np.nan, False, 0), np.nan, None)
    design = start.design(moves)
    data = Penalised(
        design.shocks, design.terms, design.calendar, prior.distribution, prior.centres[0], prior.spreads[0]
    )
    outcome = minimiser(data, x, curvature, prior.lower, prior.upper, COLD_TOLERANCE)
    fitted = start._replace(optimum=Optimum(x, curvature, *outcome))
    return ThinState(fitted._replace(next_sigma=fitted.sigmas(design).item(-1)), still)


class _Law(NamedTuple):
    """A day's loss is one of the ascending `losses` times `scale`, with the probability `chance`, and else zero."""

    losses: Floats
    weights: Floats
    scale: float
    chance: float


@cache
def _pooled_shocks() -> Floats:
    """Their mean absolute value is 1."""
    return np.asarray(scipy.special.stdtrit(4, (np.arange(_POOLED_POINTS) + 0.5) / _POOLED_POINTS))


def _law(state: ThinState, target: Target, window: Window) -> _Law:
    moves, moved, traded = state.moves, state.moved(window), state.traded(window)
    if traded.size < moves.scaling.days:
        moves = moves._replace(scaling=moves.scaling._replace(days=traded.size))
    design = moves.design(traded)
    sigmas = moves.sigmas(design)
    own = target.losses(design.shocks / sigmas[:-1])
    losses = np.append(own, np.abs(own).mean() * _pooled_shocks())
    weights = np.append(np.ones(own.size), np.full(_POOLED_POINTS, _POOLED_MOVES / _POOLED_POINTS))
    ages = np.arange(moved.size)[::-1]
    chance = np.mean([np.average(moved, weights=(1 - weight) ** ages) for weight in _CHANCE_WEIGHTS])
    order = losses.argsort(kind="stable")
    return _Law(losses[order], weights[order] / weights.sum(), moves.scaling.unit * sigmas.item(-1), float(chance))


def next_day_risk(state: ThinState, target: Target, window: Window, levels: Floats) -> Risk:
    law = _law(state, target, window)
    zero = law.losses.searchsorted(0.0)
    losses = law.scale * np.insert(law.losses, zero, 0.0)[::-1]
    weights = np.insert(law.chance * law.weights, zero, 1 - law.chance)[::-1]
    rarity, totals = weights.cumsum(), (weights * losses).cumsum()
    at = rarity.searchsorted(1 - levels).clip(max=losses.size - 1)
    var, es = losses[at], (totals[at] - (rarity[at] - (1 - levels)) * losses[at]) / (1 - levels)
    var = np.where(var >= 0, np.maximum(var, _one_tick(target.losses(state.traded(window).returns))), var)
    return Risk(var, np.maximum(es, var), {THIN_TRADING: True})


def _one_tick(losses: Floats) -> float:
    """Return the least loss that the next move can bring, or zero if the last moves were all gains, as a cash fund's.

    A VaR just short of it would be passed by every fall.
    """
    recent = losses[-_RECENT_MOVES:]
    if recent.max() <= 0:
        return 0.0
    sizes = np.abs(recent)
    return _TICK_GROWTH * float(sizes[sizes < 1.6 * sizes.min()][-1])


def in_sample_var(state: ThinState, target: Target, window: Window, levels: Floats) -> Floats:
    """Return the VaR of each day at each level; NaN up to the first move."""
    var = np.full((window.size, levels.size), np.nan)
    for day in range(int(state.moved(window).argmax()) + 1, window.size):
        var[day] = next_day_risk(state, target, window[:day], levels).var
    return var


def simulate_moves(
    state: ThinState, target: Target, window: Window, horizon: int, random: np.random.Generator
) -> Floats:
    """Return each path's summed loss. A horizon holds few moves, and σ stays as it is for them."""
    law, totals = _law(state, target, window), np.zeros(_PATHS)
    # The law's quantiles, each drawn equally often, so that an outlier's count adds nothing to the Monte Carlo error.
    moves = max(round(law.chance * _PATHS), 1)
    day = np.zeros(_PATHS)
    day[:moves] = law.losses[law.weights.cumsum().searchsorted((np.arange(moves) + 0.5) / moves)]
    day = random.permutation(day)
    for offset in random.choice(_PATHS, horizon, replace=False).tolist():
        totals += np.roll(day, offset)
    return law.scale * totals
