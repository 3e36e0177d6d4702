"""The rolling engine: refit and forecast, origin after origin.

It keeps three promises for every family. No look-ahead: a fit and a forecast get a window that ends at the origin.
One answer: each quarter's fits form one chain from a cold start at its anchor, whichever origins are asked for. Never
silently wrong: a failed refit falls back on the quarter's last good one, and whatever is doubtful is flagged.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..schemas.arguments import Side
from ..schemas.errors import FitError
from . import flags
from .arrays import Bools, Days, Floats, Ints
from .interface import AnyModel, Estimate, Risk, Target
from .schedule import Recipe
from .tails.empirical import empirical_risk

_RECENT_DAYS = 250


class Refit(NamedTuple):
    """One attempt to fit. A failed one has no parameters."""

    origin: int
    level: float | None
    params: dict[str, float]
    loglik: float | None
    converged: bool


@dataclass(frozen=True)
class Rolled:
    """Forecasts indexed by origin, horizon and level; NaN where there is none. `flags` runs in the same order."""

    var: Floats
    es: Floats
    flags: list[str | None]
    refits: list[Refit]


class _Standing(NamedTuple):
    """The fit in force at an origin."""

    estimate: Estimate[Any] | None
    window_start: int
    failed: bool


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
    refits: list[Refit] = []
    for columns, target in _targets(model, side, levels):
        asked = levels[columns]
        for row, (origin, standing) in enumerate(_chain(recipe, days, returns, origins, target, refits)):
            if standing.estimate is None:
                marks[flags.NO_FIT][row, :, columns] = True
                continue
            if standing.failed:
                marks[flags.REFIT_FAILED][row, :, columns] = True
            history = returns[standing.window_start : origin + 1]
            tomorrow = model.forecast(standing.estimate, history, asked)
            for depth, horizon in enumerate(horizons):
                risk = tomorrow
                if horizon > 1:
                    risk = _several_days(model, standing.estimate, history, asked, tomorrow, horizon, days[origin])
                var[row, depth, columns], es[row, depth, columns] = risk.var, risk.es
                for flag, where in risk.flags.items():
                    if where is not False:
                        marks[flag][row, depth, columns] = where
    _guard(var, es, marks)
    marks[flags.MOSTLY_ZERO][_mostly_zero(returns, origins)] = True
    return Rolled(var, es, marks.joined(), refits)


def _targets(model: AnyModel, side: Side, levels: Floats) -> list[tuple[slice, Target]]:
    if model.fits_each_level:
        return [(slice(i, i + 1), Target(side, level)) for i, level in enumerate(levels.tolist())]
    return [(slice(None), Target(side))]


def _chain(
    recipe: Recipe, days: Days, returns: Floats, origins: Ints, target: Target, refits: list[Refit]
) -> Iterator[tuple[int, _Standing]]:
    """Yield the fit in force at each origin, replaying its quarter from the anchor, and record the refits."""
    for anchor, wanted in recipe.quarters(days, origins):
        standing, waiting = _Standing(None, 0, False), set(wanted.tolist())
        replayed = range(anchor, int(wanted[-1]) + 1)
        spans = np.array([(recipe.window_start(origin), origin + 1) for origin in replayed[:: recipe.refit_every]])
        attempts = _attempts(recipe.model, returns[spans[0, 0] : replayed.stop], spans - spans[0, 0], target)
        for origin in replayed:
            if (origin - anchor) % recipe.refit_every == 0:
                start, estimate = recipe.window_start(origin), next(attempts)
                standing = _Standing(estimate, start, False) if estimate else standing._replace(failed=True)
                if origin in waiting:
                    params = dict(zip(estimate.names, estimate.params.tolist(), strict=True)) if estimate else {}
                    refits.append(Refit(origin, target.level, params, estimate and estimate.loglik, bool(estimate)))
            if origin in waiting:
                yield origin, standing


def _attempts(model: AnyModel, returns: Floats, spans: Ints, target: Target) -> Iterator[Estimate[Any] | None]:
    """Yield each window's fit, started from the last good one; None if it fails."""
    previous, done = None, 0
    while done < len(spans):
        try:
            for estimate in model.estimate_each(returns, spans[done:], target, previous):
                if not (estimate.converged and math.isfinite(sum(estimate.params.tolist()))):
                    raise FitError("The fit did not converge.")
                previous, done = estimate, done + 1
                yield estimate
        except FitError:
            done += 1
            yield None


def _several_days(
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
