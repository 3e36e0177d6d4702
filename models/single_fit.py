"""Forecasts from one fit, for the days after its window, with the checks that rolling forecasts get."""

from typing import Any

import numpy as np

from ..schemas.errors import FitError
from . import flags
from .arrays import Floats
from .blend.model import mean_risk
from .engine.chain import CurrentFit
from .engine.marks import Marks, RiskGrid
from .engine.plausibility import IMPLAUSIBLE
from .engine.rolling import check_forecasts, each_horizon, fit_targets, fitted_levels
from .interface import AnyModel, Estimate, whole
from .window import Window


def forecast_once(
    model: AnyModel, estimate: Estimate[Any], window: Window, levels: Floats, horizons: tuple[int, ...]
) -> RiskGrid:
    """Forecast from the window's last day, which is the result's one origin. Levels ascend.

    A model that is fitted for each level is fitted again for those that the estimate is not for.
    """
    if model.parts:
        pairs = zip(model.parts, estimate.state, strict=True)
        return _blended([forecast_once(part, fit, window, levels, horizons) for part, fit in pairs])
    fitted, side = fitted_levels(model, levels), estimate.target.side
    grid = RiskGrid.blank(1, len(horizons), fitted.size)
    for columns, target in fit_targets(model, side, fitted):
        try:
            own = estimate if target.level in (None, estimate.target.level) else model.estimate(window, target, None)
        except FitError:
            own = None
        fit = CurrentFit(window.size - 1, own if own and own.converged else None, 0, False)
        for depth, risk in enumerate(each_horizon(model, fit, window, fitted[columns], horizons)):
            grid.put((0, depth, columns), risk)
    check_forecasts(model, window.returns, side, whole(window.returns), fitted, horizons, grid)
    asked, kept = np.searchsorted(fitted, levels), Marks((1, len(horizons), levels.size))
    kept.update({flag: where[..., asked] for flag, where in grid.marks.items()})
    return RiskGrid(grid.var[..., asked], grid.es[..., asked], kept)


def _blended(members: list[RiskGrid]) -> RiskGrid:
    var, es = np.array([member[:2] for member in members]).swapaxes(0, 1)
    implausible, scaled = (np.array([each.marks[flag] for each in members]) for flag in (IMPLAUSIBLE, flags.SQRT_TIME))
    (risk, averaged), grid = mean_risk(var, es, implausible, scaled), RiskGrid.blank(*var.shape[1:])
    for counted, member in zip(averaged, members, strict=True):
        for flag, where in member.marks.items():
            grid.marks.add(flag, where & counted)
    grid.put(..., risk)
    return grid
