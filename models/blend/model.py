"""The blend of several models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...schemas.errors import InputError
from .. import flags
from ..arrays import Bools, Floats
from ..catalogue import parse_model
from ..engine.plausibility import IMPLAUSIBLE, next_day_marks
from ..interface import AnyModel, Estimate, Model, Risk, Target, option
from ..window import Window

Estimates = tuple[Estimate[Any], ...]

MEMBER_MISSING = flags.warning("member_missing", "a member has no forecast, so the others were averaged")
MEMBER_LEFT_OUT = flags.warning("member_left_out", "a member's forecast was implausible, so the others were averaged")
SIMULATED_ONLY = flags.note("simulating_members_only")


def mean_risk(var: Floats, es: Floats, implausible: Bools, scaled: Bools) -> tuple[Risk, Bools]:
    """Average the members (rows) of each forecast (columns), and return which of them were averaged.

    A member is left out if it is implausible and another is not, or if it was `scaled` by √h and another simulated the
    days. √h takes today's volatility to last, so it would pull the blend down in calm times and up in a crisis.

    A member with a VaR and no ES is given the others' ratio of ES to VaR, so that the blend's ES stays above its VaR.
    Where a VaR is not positive, it is given their distance.
    """
    has_var = np.isfinite(var)
    usable = np.where((has_var & ~implausible).any(axis=0), has_var & ~implausible, has_var)
    outranked = usable & scaled & (usable & ~scaled).any(axis=0)
    averaged = usable & ~outranked
    has_es = averaged & np.isfinite(es)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_var = np.sum(var, axis=0, where=averaged) / averaged.sum(axis=0)
        their_var, their_es = (np.sum(risk, axis=0, where=has_es) / has_es.sum(axis=0) for risk in (var, es))
        positive = (mean_var > 0) & (their_var > 0)
        mean_es = np.where(positive, mean_var * (their_es / their_var), mean_var + their_es - their_var)
    marks: dict[str, Any] = {
        MEMBER_MISSING: has_var.any(axis=0) & ~has_var.all(axis=0),
        MEMBER_LEFT_OUT: (has_var & ~usable).any(axis=0),
        SIMULATED_ONLY: outranked.any(axis=0),
        flags.NO_FIT: ~has_var.any(axis=0),
    }
    return Risk(mean_var, mean_es, marks), averaged


@dataclass(frozen=True)
class Blend(Model[Estimates]):
    """The plain mean of the members' VaR, and of their ES.

    Rolling forecasts are averaged from the members' own, never fitted again. The methods here serve `tailcast fit`.
    """

    members: tuple[str, ...] = option(("gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt", "caviar-as-evt"))

    def __post_init__(self) -> None:
        models = dict.fromkeys(parse_model(name) for name in self.members)
        if not models:
            raise InputError("The blend has no members. Name at least one model.")
        for model in models:
            if model.parts or not model.sums_horizon:
                raise InputError(f"{model.name} cannot be a member of the blend. Choose another model.")
        object.__setattr__(self, "members", tuple(model.name for model in models))

    @property
    def name(self) -> str:
        return "blend"

    @property
    def parts(self) -> tuple[AnyModel, ...]:
        return tuple(parse_model(name) for name in self.members)

    @property
    def min_history(self) -> int:
        return max(part.min_history for part in self.parts)

    @property
    def fits_each_level(self) -> bool:
        return any(part.fits_each_level for part in self.parts)

    def estimate(self, window: Window, target: Target, previous: Estimate[Estimates] | None) -> Estimate[Estimates]:
        fits = tuple(part.estimate(window, target, None) for part in self.parts)
        names = tuple(f"{member}.{name}" for member, fit in zip(self.members, fits, strict=True) for name in fit.names)
        params = np.concatenate([fit.params for fit in fits])
        return Estimate(target, names, params, fits, converged=all(fit.converged for fit in fits))

    def forecast(self, estimate: Estimate[Estimates], window: Window, levels: Floats) -> Risk:
        risks = [part.forecast(fit, window, levels) for part, fit in zip(self.parts, estimate.state, strict=True)]
        var, es = np.array([risk.var for risk in risks]), np.array([risk.es for risk in risks])
        implausible = [next_day_marks(estimate.target, window.returns, risk, levels)[IMPLAUSIBLE] for risk in risks]
        return mean_risk(var, es, np.array(implausible), np.zeros(var.shape, dtype=bool))[0]

    def fitted_var(self, estimate: Estimate[Estimates], window: Window, levels: Floats) -> Floats:
        pairs = zip(self.parts, estimate.state, strict=True)
        return np.asarray(np.mean([part.fitted_var(fit, window, levels) for part, fit in pairs], axis=0))
