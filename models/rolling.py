"""The rolling engine: refit and forecast, origin after origin.

It keeps three promises for every family. No look-ahead: a fit and a forecast get a window that ends at the origin.
One answer: each quarter's fits form one chain from a cold start at its anchor, whichever origins are asked for. Never
silently wrong: a failed refit falls back on the quarter's last good one, and whatever is doubtful is flagged.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..schemas.arguments import Side
from . import flags
from .arrays import Bools, Days, Floats, Ints
from .chain import Chain, Passage, Refits, Standing
from .horizon import several_days
from .interface import AnyModel, Risk, Target
from .schedule import Recipe

_RECENT_DAYS = 250


@dataclass(frozen=True)
class Rolled:
    """Forecasts indexed by origin, horizon and level; NaN where there is none. `flags` runs in the same order."""

    var: Floats
    es: Floats
    flags: list[str | None]
    refits: list[Refits]


def roll(
    recipe: Recipe, days: Days, returns: Floats, origins: Ints, side: Side, levels: Floats, horizons: tuple[int, ...]
) -> Rolled:
    """Forecast from each of the ascending origins, which are rows from `recipe.first_origin` on. Levels ascend."""
    model = recipe.model
    # One type of array, writable and contiguous, keeps numba from compiling each kernel twice.
    returns = np.array(returns, dtype=np.float64)
    shape = (origins.size, len(horizons), levels.size)
    var, es = np.full(shape, np.nan), np.full(shape, np.nan)
    marks = _Marks(shape)
    refits: list[Refits] = []
    for columns, target in _targets(model, side, levels):
        chain, row = Chain(recipe, returns, target, in_passages=horizons == (1,)), 0
        for anchor, wanted in recipe.quarters(days, origins):
            for fits in chain.quarter(anchor, wanted):
                if isinstance(fits, Passage):
                    count, risks = fits.rows.size, [fits.stretch.risk(fits.rows, levels[columns])]
                else:
                    count, risks = 1, _each_horizon(model, fits, days, returns, levels[columns], horizons)
                for depth, risk in enumerate(risks):
                    place = slice(row, row + count), depth, columns
                    var[place], es[place] = risk.var, risk.es
                    for flag, where in risk.flags.items():
                        if where is not False:
                            marks[flag][place] = where
                row += count
        refits += chain.refits
    _guard(var, es, marks)
    marks[flags.MOSTLY_ZERO][_mostly_zero(returns, origins)] = True
    return Rolled(var, es, marks.joined(), refits)


def _targets(model: AnyModel, side: Side, levels: Floats) -> list[tuple[slice, Target]]:
    if model.fits_each_level:
        return [(slice(i, i + 1), Target(side, level)) for i, level in enumerate(levels.tolist())]
    return [(slice(None), Target(side))]


def _each_horizon(
    model: AnyModel, fit: Standing, days: Days, returns: Floats, levels: Floats, horizons: tuple[int, ...]
) -> list[Risk]:
    if fit.estimate is None:
        return [_no_risk(levels)._replace(flags={flags.NO_FIT: True})] * len(horizons)
    history = returns[fit.window_start : fit.origin + 1]
    tomorrow = model.forecast(fit.estimate, history, levels)
    risks = [
        several_days(model, fit.estimate, history, levels, tomorrow, horizon, days[fit.origin])
        if horizon > 1
        else tomorrow
        for horizon in horizons
    ]
    return [risk._replace(flags={**risk.flags, flags.REFIT_FAILED: True}) for risk in risks] if fit.failed else risks


def _no_risk(levels: Floats) -> Risk:
    return Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan))


class _Marks(dict[str, Bools]):
    """For each flag, the forecasts that carry it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    def __missing__(self, flag: str) -> Bools:
        return self.setdefault(flag, np.zeros(self.shape, dtype=bool))

    def joined(self) -> list[str | None]:
        codes = np.zeros(math.prod(self.shape), dtype=np.int64)
        for bit, marked in enumerate(self.values()):
            codes |= marked.ravel().astype(np.int64) << bit
        texts = {
            code: flags.join(flag for bit, flag in enumerate(self) if code >> bit & 1)
            for code in np.unique(codes).tolist()
        }
        return [texts[code] for code in codes.tolist()]


def _guard(var: Floats, es: Floats, marks: _Marks) -> None:
    """Withdraw, and flag, whatever cannot be a VaR or an ES."""
    marks[flags.NOT_FINITE] |= (~np.isfinite(var) | np.isinf(es)) & ~marks[flags.NO_FIT]
    marks[flags.NOT_POSITIVE] |= var <= 0
    var[np.isinf(var) | (var <= 0)] = np.nan
    es[np.isnan(var) | np.isinf(es)] = np.nan
    np.maximum(es, var, out=es)
    # A fall of a rounding error is no crossing.
    marks[flags.LEVELS_CROSS] |= var < np.fmax.accumulate(var, axis=2) * (1 - 1e-12)


def _mostly_zero(returns: Floats, origins: Ints) -> Bools:
    zeros = np.concatenate([[0], np.cumsum(returns == 0)])
    starts = np.maximum(origins + 1 - _RECENT_DAYS, 0)
    return np.asarray(2 * (zeros[origins + 1] - zeros[starts]) > origins + 1 - starts)
