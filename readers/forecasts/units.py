"""Checking that losses, VaR and ES have one unit. A VaR in percent passes the traffic light of losses in fractions."""

import numpy as np
import polars as pl
from scipy.special import ndtri

from ...models.arrays import Floats, Ints
from ...schemas.arguments import TRACK
from ...schemas.errors import InputError
from ...schemas.limits import is_violation

# Percent against fractions or basis points is a factor of 100; no model that is merely poor is out by this much.
_REFUSED = 30.0
# Money may differ by any factor, and a poor model by this one.
_SUSPECT = 6.0
_LEAST_DAYS, _BLOCK_DAYS = 10, 60


def check_units(forecasts: pl.DataFrame, option: str) -> list[str]:
    """Refuse forecasts whose units plainly differ, and return a sentence for each track where they may.

    `option` is how the user gives a factor, up to its value: "--var-scale " or "var_scale=".
    """
    remedy = (
        f"Give the factor that puts VaR and ES in the outcomes' unit, such as {option}0.01 or {option}100; or "
        f"{option}1 if they are right."
    )
    warnings = []
    known = forecasts.drop_nulls(["loss", "var"]).sort(*TRACK, "date")
    for (series, model, _, level, _), rows in known.group_by(TRACK, maintain_order=True):
        loss, var, es = (rows[name].to_numpy() for name in ("loss", "var", "es"))
        track, factor = f"{series} ({model}, {level:g})", _factor_apart(loss, var, level)
        sizes = f"VaR is about {np.median(var):.4g} and the outcomes' standard deviation is {loss.std():.4g}"
        if factor > _REFUSED:
            raise InputError(f"{track}: {sizes}, so their units seem to differ. {remedy}")
        if 2 * (es > _REFUSED * np.maximum(np.abs(var), loss.std())).sum() > np.isfinite(es).sum() and loss.std():
            raise InputError(
                f"{track}: ES is about {np.nanmedian(es):.4g} and VaR {np.median(var):.4g}, so their units seem to "
                f"differ. Give both in one unit; or give {option}1 if they are right."
            )
        if factor > _SUSPECT and loss.size >= _LEAST_DAYS:
            warnings.append(f"{track}: {sizes}. The model is far off, or their units differ. {remedy}")
        elif (block := _block_apart(loss, var, level)) is not None:
            days = " to ".join(str(rows["date"][int(row)]) for row in block[[0, -1]])
            warnings.append(
                f"{track}: VaR is over {_REFUSED:g} times off the outcomes from {days}. Check their units there."
            )
    return warnings


def _factor_apart(loss: Floats, var: Floats, level: float) -> float:
    """Return how many times VaR is above, or below, what the losses suggest; 1 if they suggest nothing."""
    usual, spread = abs(float(np.median(var))), float(loss.std())
    if not (usual and spread):
        return 1.0
    # Where a steady gain offsets much of a bad day, VaR may be as near to zero as it likes.
    reach, gain = spread * float(ndtri(level)), max(-float(loss.mean()), 0)
    too_high = usual / (reach + abs(float(loss.mean())))
    # One crash widens the spread, but only a VaR that is too low is passed on many days.
    is_too_low = gain < reach / 2 and is_violation(loss, var).mean() > 0.1
    return max(too_high, reach / usual if is_too_low else 1.0)


def _block_apart(loss: Floats, var: Floats, level: float) -> Ints | None:
    """Return the rows of the first block in another unit, as when two systems' histories were joined."""
    for rows in np.array_split(np.arange(loss.size), max(1, loss.size // _BLOCK_DAYS)):
        if rows.size >= _LEAST_DAYS and _factor_apart(loss[rows], var[rows], level) > _REFUSED:
            return rows
    return None
