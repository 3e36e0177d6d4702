"""Forecasts from one fit, for the days after its window, with the checks that rolling forecasts get."""

from typing import Any

import numpy as np

from ...schemas.errors import FitError
from .. import flags
from ..arrays import Floats
from ..blend.model import averaged_members, mean_risk, outranked_by_simulation
from ..interface import AnyModel, Estimate, whole
from ..window import Window
from .chain import CurrentFit
from .marks import Marks
from .plausibility import IMPLAUSIBLE
from .rolling import check_forecasts, each_horizon, fit_targets, fitted_levels


def forecast_once(
    model: AnyModel, estimate: Estimate[Any], window: Window, levels: Floats, horizons: tuple[int, ...]
) -> tuple[Floats, Floats, Marks]:
    """Return VaR, ES and flags, indexed by one origin, horizon and ascending level.

    A model that is fitted for each level is fitted again for those that the estimate is not for.
    """
    if model.parts:
        pairs = zip(model.parts, estimate.state, strict=True)
        return _blended([forecast_once(part, fit, window, levels, horizons) for part, fit in pairs])
    fitted, side = fitted_levels(model, levels), estimate.target.side
    shape = (1, len(horizons), fitted.size)
    var, es, marks = np.full(shape, np.nan), np.full(shape, np.nan), Marks(shape)
    for columns, target in fit_targets(model, side, fitted):
        try:
            own = estimate if target.level in (None, estimate.target.level) else model.estimate(window, target, None)
        except FitError:
            own = None
        fit = CurrentFit(window.size - 1, own if own and own.converged else None, 0, False)
        for depth, risk in enumerate(each_horizon(model, fit, window, fitted[columns], horizons)):
            var[0, depth, columns], es[0, depth, columns] = risk.var, risk.es
            for flag, where in risk.flags.items():
                marks[flag][0, depth, columns] = where
    check_forecasts(model, window.returns, side, whole(window.returns), fitted, horizons, var, es, marks)
    asked = np.searchsorted(fitted, levels)
    kept = Marks(var[..., asked].shape)
    kept.update({flag: where[..., asked] for flag, where in marks.items()})
    return var[..., asked], es[..., asked], kept


def _blended(members: list[tuple[Floats, Floats, Marks]]) -> tuple[Floats, Floats, Marks]:
    var, es = np.array([member[:2] for member in members]).swapaxes(0, 1)
    theirs = [member[2] for member in members]
    averaged = averaged_members(var, np.array([each[IMPLAUSIBLE] for each in theirs]))
    outranked = outranked_by_simulation(averaged, np.array([each[flags.SQRT_TIME] for each in theirs]))
    risk, marks = mean_risk(var, es, averaged, outranked), Marks(var.shape[1:])
    for counted, each in zip(averaged & ~outranked, theirs, strict=True):
        for flag, where in each.items():
            marks[flag] |= where & counted
    for flag, held in risk.flags.items():
        marks[flag] |= held
    return risk.var, risk.es, marks
