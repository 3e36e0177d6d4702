"""The flags of many forecasts at once, and the checks that set them for every family."""

import numpy as np

from ...schemas.arguments import DEFAULT_LEVELS
from .. import flags
from ..arrays import Bools, Floats, Ints
from .plausibility import IMPLAUSIBLE

_RECENT_DAYS = 250


class Marks(dict[str, Bools]):
    """For each flag, the forecasts that carry it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    def __missing__(self, flag: str) -> Bools:
        return self.setdefault(flag, np.zeros(self.shape, dtype=bool))

    def joined(self, columns: Ints) -> list[str | None]:
        """Return the flag of each forecast at these levels."""
        marked = np.array(list(self.values()))[..., columns].reshape(len(self), -1)
        codes = (1 << np.arange(len(self))) @ marked
        texts = {
            code: flags.join(flag for bit, flag in enumerate(self) if code >> bit & 1) for code in set(codes.tolist())
        }
        return [texts[code] for code in codes.tolist()]


def withdraw_impossible(var: Floats, es: Floats, marks: Marks) -> None:
    """Withdraw, and flag, whatever cannot be a VaR or an ES. One of zero or less can, where the window supports it."""
    marks[flags.NOT_FINITE] |= (~np.isfinite(var) | np.isinf(es)) & ~marks[flags.NO_FIT]
    marks[flags.NOT_POSITIVE] |= (var <= 0) & marks[IMPLAUSIBLE]
    var[np.isinf(var) | marks[flags.NOT_POSITIVE]] = np.nan
    es[np.isnan(var) | np.isinf(es)] = np.nan
    np.maximum(es, var, out=es)
    marks[IMPLAUSIBLE] &= ~np.isnan(var)


def crossing(var: Floats, levels: Floats) -> Bools:
    """Mark each VaR that is below that of a lower standard level. A fall of a rounding error is no crossing."""
    highest = np.fmax.accumulate(np.where(np.isin(levels, DEFAULT_LEVELS), var, np.nan), axis=2)
    return np.asarray(var < highest - 1e-12 * np.abs(highest))


def recently_mostly_zero(returns: Floats, origins: Ints) -> Bools:
    first = max(origins[0] + 1 - _RECENT_DAYS, 0)
    zeros, origins = np.concatenate([[0], np.cumsum(returns[first:] == 0)]), origins - first
    starts = np.maximum(origins + 1 - _RECENT_DAYS, 0)
    return np.asarray(2 * (zeros[origins + 1] - zeros[starts]) > origins + 1 - starts)
