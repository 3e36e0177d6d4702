"""One fit, judged on its own days and on the days that follow."""

from typing import NamedTuple

import numpy as np

from ...schemas.limits import is_violation
from ..arrays import Floats
from ..interface import AnyModel, Target
from ..window import Window
from .coverage import dynamic_quantile, kupiec


class Holdout(NamedTuple):
    """Violations in percent of the days, and p-values on the days held out; None where a test is undefined."""

    in_sample: float
    out_of_sample: float
    dq_p: float | None
    kupiec_p: float | None


def hold_out(model: AnyModel, returns: Floats, fitted_days: int, level: float) -> Holdout:
    """Fit the first days, and forecast the long side of the rest with no refit. DQ takes four lags and the VaR."""
    estimate = model.estimate(
        Window(returns[:fitted_days]), Target("long", level if model.fits_each_level else None), None
    )
    var = model.fitted_var(estimate, Window(returns), np.array([level]))[:, 0]
    within, after = np.split(is_violation(-returns, var), [fitted_days])
    return Holdout(
        100 * float(within.sum() / np.isfinite(var[:fitted_days]).sum()),
        100 * float(after.mean()),
        dynamic_quantile(after, level, 4, var[fitted_days:]).p_value,
        kupiec(int(after.sum()), after.size, level).p_value,
    )
