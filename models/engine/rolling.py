"""The rolling engine: refit and forecast, origin after origin.

It keeps three promises for every family. No look-ahead: a fit and a forecast get a window that ends at the origin.
One answer: each quarter's fits form one chain from a cold start at its anchor, whichever origins are asked for. Never
silently wrong: a failed refit falls back on the quarter's last good one, and whatever is implausible is flagged.
Models see the series without its halts, bad ticks and splits.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...schemas.arguments import DEFAULT_LEVELS, Side
from .. import flags
from ..arrays import Bools, Floats, Ints
from ..calendar import WEEKLY, paces
from ..har.notes import EVENT_DAY
from ..interface import AnyModel, Risk, Target
from ..window import Window
from .chain import BatchRows, Chain, CurrentFit, Refits
from .checkpoint import Checkpoint
from .cleaning import NOT_DAILY, TOO_FEW_TRADED, Cleaned, views
from .drift import limit_gains
from .horizon import several_days
from .marks import RECENT_DAYS, RiskGrid, crossing, recently_mostly_zero, withdraw_impossible
from .plausibility import implausibility
from .schedule import Recipe

# By level, which is None unless the model is fitted for each.
Checkpoints = Mapping[float | None, Checkpoint]
_EVENT_SIZE = 4.0


@dataclass(frozen=True)
class Rolled:
    """Forecasts indexed by origin, horizon and level; NaN where there is none. `flags` runs in the same order."""

    var: Floats
    es: Floats
    flags: list[str | None]
    refits: list[Refits]
    checkpoints: Checkpoints


def roll(
    recipe: Recipe,
    series: Window,
    origins: Ints,
    side: Side,
    levels: Floats,
    horizons: tuple[int, ...],
    saved: Checkpoints | None = None,
    whole: Cleaned | None = None,
) -> Rolled:
    """Forecast from each of the ascending origins, which are rows from `recipe.first_origin` on. Levels ascend.

    Given `saved` checkpoints, even an empty mapping, chains continue from those that are still valid, and the result
    has the new ones. `whole` is the whole series already cleaned, which saves cleaning it for each model.
    """
    fitted = fitted_levels(recipe.model, levels)
    # Ranges help to recognise a split, so every model's series is cleaned with all the inputs.
    given, series = series, series.for_model(recipe.inputs, max(horizons), recipe.calendar)
    if whole and not whole.defects and origins.size and origins.item(0) >= recipe.first_origin:
        grid, refits, ends = _roll_cleaned(recipe, whole.window(series), origins, side, fitted, horizons, saved)
    else:
        groups = views(series.returns, origins, whole, given)
        grid, refits, ends = _roll_around_defects(recipe, series, origins, groups, side, fitted, horizons, saved)
    if series.days.size and (slow := paces(series.days, origins) >= WEEKLY).any():
        grid.marks.add(NOT_DAILY, slow[:, None, None], np.arange(origins.size))
    asked = fitted.searchsorted(levels)
    refits = [alike for alike in refits if alike.level is None or alike.level in levels]
    return Rolled(grid.var.take(asked, 2), grid.es.take(asked, 2), grid.marks.joined(asked), refits, ends)


def fitted_levels(model: AnyModel, levels: Floats) -> Floats:
    """Add the lower standard levels if each is fitted apart. Whether levels cross then depends on no request."""
    if not model.fits_each_level:
        return levels
    return np.union1d(levels, [level for level in DEFAULT_LEVELS if level < levels[-1]])


def _roll_around_defects(
    recipe: Recipe,
    series: Window,
    origins: Ints,
    groups: Iterator[tuple[Bools, Cleaned]],
    side: Side,
    levels: Floats,
    horizons: tuple[int, ...],
    saved: Checkpoints | None,
) -> tuple[RiskGrid, list[Refits], Checkpoints]:
    """Roll each group of origins through the cleaned series that it sees, and give the results the series' own rows."""
    grid = RiskGrid.blank(origins.size, len(horizons), levels.size)
    refits: list[Refits] = []
    checkpoints: Checkpoints = {}
    for chosen, cleaned in groups:
        places, positions = chosen.nonzero()[0], cleaned.positions(origins[chosen])
        enough = positions >= recipe.first_origin
        grid.marks.add(TOO_FEW_TRADED, ~enough[:, None, None], places)
        first_rows, filled, positions = np.zeros(places.size, dtype=np.int64), places[enough], positions[enough]
        if filled.size:
            # All the days of a halt have the forecast of the day before it.
            distinct = np.array(sorted(set(positions.tolist())))
            repeats, start = distinct.searchsorted(positions), saved if chosen[-1] else None
            part, made, ends = _roll_cleaned(recipe, cleaned.window(series), distinct, side, levels, horizons, start)
            repeated = {flag: where[repeats] for flag, where in part.marks.items()}
            grid.put(filled, Risk(part.var[repeats], part.es[repeats], repeated))
            refits += _asked_refits(made, cleaned.rows, origins[chosen])
            checkpoints = checkpoints or ends
            first_rows[enough] = cleaned.rows[recipe.spans(positions)[:, 0]]
        for flag, where in cleaned.marks(first_rows, origins[chosen]).items():
            grid.marks.add(flag, where[:, None, None], places)
    return grid, refits, checkpoints


def _asked_refits(refits: list[Refits], rows: Ints, origins: Ints) -> Iterator[Refits]:
    """Number the refits by the rows of the series itself, and keep those of the origins asked for."""
    asked = set(origins.tolist())
    for alike in refits:
        made = rows[alike.origins].tolist()
        if kept := [i for i, origin in enumerate(made) if origin in asked]:
            params, logliks = np.concatenate(alike.params)[kept], [alike.logliks[i] for i in kept]
            yield alike._replace(origins=[made[i] for i in kept], params=[params], logliks=logliks)


def _roll_cleaned(
    recipe: Recipe,
    series: Window,
    origins: Ints,
    side: Side,
    levels: Floats,
    horizons: tuple[int, ...],
    saved: Checkpoints | None,
) -> tuple[RiskGrid, list[Refits], Checkpoints]:
    grid = RiskGrid.blank(origins.size, len(horizons), levels.size)
    refits: list[Refits] = []
    checkpoints = {}
    for columns, target in fit_targets(recipe.model, side, levels):
        chain, row = Chain(recipe, series, target, batched=horizons == (1,)), 0
        for anchor, wanted in recipe.quarters(series.days, origins):
            for fits in chain.quarter(anchor, wanted, saved.get(target.level) if saved else None):
                if isinstance(fits, BatchRows):
                    count, risks = fits.rows.size, [fits.batch.risk(fits.rows, fits.ages, levels[columns])]
                else:
                    count, risks = 1, each_horizon(recipe.model, fits, series, levels[columns], horizons)
                for depth, risk in enumerate(risks):
                    grid.put((slice(row, row + count), depth, columns), risk)
                row += count
        refits += chain.refits
        if saved is not None:
            checkpoints[target.level] = chain.checkpoint()
    check_forecasts(recipe.model, series.returns, side, recipe.spans(origins), levels, horizons, grid)
    return grid, refits, checkpoints


def check_forecasts(
    model: AnyModel, returns: Floats, side: Side, spans: Ints, levels: Floats, horizons: tuple[int, ...], grid: RiskGrid
) -> None:
    """Flag what is implausible and withdraw what is impossible, in place. Each span is the window of a row."""
    var, es, marks = grid
    # Nothing before the windows is copied, so the cost does not grow with the history.
    first = max(min(spans.item(0, 0), spans.item(0, 1) - RECENT_DAYS), 0)
    losses, spans = Target(side).losses(returns[first : spans.item(-1, 1)]).copy(), spans - first
    origins = spans[:, 1] - 1
    if 1 in horizons:
        limit_gains(var[:, horizons.index(1)], losses, origins)
    summed = np.array([h if model.sums_horizon else 1 for h in horizons], dtype=float)
    doubts = implausibility(losses, spans, var, es, levels, summed)
    if EVENT_DAY in marks:
        # A scheduled event is no cause for doubt, unless the forecast is far out even for that.
        ordinary = np.where(marks[EVENT_DAY], _EVENT_SIZE, 1.0)
        still = implausibility(losses, spans, var / ordinary, es / ordinary, levels, summed)
        doubts = {flag: where & still.get(flag, False) for flag, where in doubts.items()}
    for flag, where in doubts.items():
        marks.add(flag, where)
    withdraw_impossible(var, es, marks)
    if model.fits_each_level:
        marks.add(flags.LEVELS_CROSS, crossing(var, levels))
    # A model that has taken the zeros in needs no warning of them.
    if np.any(zeros := recently_mostly_zero(losses, origins)):
        marks.add(flags.MOSTLY_ZERO, zeros & ~marks[flags.THIN_TRADING])


def fit_targets(model: AnyModel, side: Side, levels: Floats) -> list[tuple[slice, Target]]:
    if model.fits_each_level:
        return [(slice(i, i + 1), Target(side, level)) for i, level in enumerate(levels.tolist())]
    return [(slice(None), Target(side))]


def each_horizon(
    model: AnyModel, fit: CurrentFit, series: Window, levels: Floats, horizons: tuple[int, ...]
) -> list[Risk]:
    if fit.estimate is None:
        return [Risk(np.full(levels.size, np.nan), np.full(levels.size, np.nan), {flags.NO_FIT: True})] * len(horizons)
    window = series[fit.window_start : fit.origin + 1]
    tomorrow = model.forecast(fit.estimate, window, levels)
    risks = [
        several_days(model, fit.estimate, window, levels, tomorrow, horizon) if horizon > 1 else tomorrow
        for horizon in horizons
    ]
    return [risk._replace(flags={**risk.flags, flags.REFIT_FAILED: True}) for risk in risks] if fit.failed else risks
