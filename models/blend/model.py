"""The blend of several models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...schemas.errors import InputError
from .. import flags
from ..arrays import Floats
from ..catalogue import parse_model
from ..interface import AnyModel, Estimate, Model, Risk, Target, option

Estimates = tuple[Estimate[Any], ...]

MEMBER_MISSING = flags.warning("member_missing", "a member has no forecast, so the others were averaged")


def mean_risk(var: Floats, es: Floats) -> Risk:
    """Average members (rows) for each forecast (columns), leaving out those that have no VaR.

    A member with a VaR and no ES is given the others' ratio of ES to VaR, so that the blend's ES stays above its VaR.
    """
    has_var, has_es = np.isfinite(var), np.isfinite(var + es)
    present = has_var.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean_var = np.sum(var, axis=0, where=has_var) / present
        ratio = np.sum(es, axis=0, where=has_es) / np.sum(var, axis=0, where=has_es)
    marks = {MEMBER_MISSING: (present > 0) & (present < len(var)), flags.NO_FIT: present == 0}
    return Risk(mean_var, mean_var * ratio, marks)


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

    def estimate(self, window: Floats, target: Target, previous: Estimate[Estimates] | None) -> Estimate[Estimates]:
        fits = tuple(part.estimate(window, target, None) for part in self.parts)
        names = tuple(f"{member}.{name}" for member, fit in zip(self.members, fits, strict=True) for name in fit.names)
        params = np.concatenate([fit.params for fit in fits])
        return Estimate(target, names, params, fits, converged=all(fit.converged for fit in fits))

    def forecast(self, estimate: Estimate[Estimates], history: Floats, levels: Floats) -> Risk:
        risks = [part.forecast(fit, history, levels) for part, fit in zip(self.parts, estimate.state, strict=True)]
        return mean_risk(np.array([risk.var for risk in risks]), np.array([risk.es for risk in risks]))

    def fitted_var(self, estimate: Estimate[Estimates], window: Floats, levels: Floats) -> Floats:
        pairs = zip(self.parts, estimate.state, strict=True)
        return np.asarray(np.mean([part.fitted_var(fit, window, levels) for part, fit in pairs], axis=0))
