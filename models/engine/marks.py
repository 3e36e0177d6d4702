"""Many forecasts with their flags, and the checks that set flags for every family."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from ...schemas.arguments import DEFAULT_LEVELS
from .. import flags
from ..arrays import Bools, Floats, Ints
from ..interface import Risk
from .plausibility import IMPLAUSIBLE

RECENT_DAYS = 250


class Marks(dict[str, Bools]):
    """For each flag, the forecasts that carry it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape

    def __missing__(self, flag: str) -> Bools:
        return self.setdefault(flag, np.zeros(self.shape, dtype=bool))

    def add(self, flag: str, where: bool | Bools, place: Any = ...) -> None:
        """Flag the forecasts at the index `place` for which `where` is true. A flag that none has is not stored."""
        if where is not False and np.count_nonzero(where):
            self[flag][place] |= where

    def joined(self, columns: Ints) -> list[str | None]:
        """Return the flag of each forecast at these levels."""
        if not self:
            return [None] * (math.prod(self.shape[:-1]) * columns.size)
        marked = np.array(list(self.values()))[..., columns].reshape(len(self), -1)
        codes = (1 << np.arange(len(self))) @ marked
        texts = {
            code: flags.join(flag for bit, flag in enumerate(self) if code >> bit & 1) for code in set(codes.tolist())
        }
        return [texts[code] for code in codes.tolist()]


class RiskGrid(NamedTuple):
    """VaR, ES and flags, each indexed by origin, horizon and level. NaN stands for no forecast."""

    var: Floats
    es: Floats
    marks: Marks

    @classmethod
    def blank(cls, *shape: int) -> Self:
        return cls(np.full(shape, np.nan), np.full(shape, np.nan), Marks(shape))

    def put(self, place: Any, risk: Risk) -> None:
        self.var[place], self.es[place] = risk.var, risk.es
        for flag, where in risk.flags.items():
            self.marks.add(flag, where, place)


def withdraw_impossible(var: Floats, es: Floats, marks: Marks) -> None:
    """Withdraw, and flag, whatever cannot be a VaR or an ES. One of zero or less can, where the window supports it."""
    broken, gains = ~np.isfinite(var) | np.isinf(es), var <= 0
    if np.count_nonzero(broken | gains):
        marks[flags.NOT_FINITE] |= broken & ~marks[flags.NO_FIT]
        marks[flags.NOT_POSITIVE] |= gains & marks[IMPLAUSIBLE]
        var[np.isinf(var) | marks[flags.NOT_POSITIVE]] = np.nan
        es[np.isnan(var) | np.isinf(es)] = np.nan
        marks[IMPLAUSIBLE] &= ~np.isnan(var)
    np.maximum(es, var, out=es)


def crossing(var: Floats, levels: Floats) -> Bools:
    """Mark each VaR that is below that of a lower standard level. A fall of a rounding error is no crossing."""
    highest = np.fmax.accumulate(np.where(np.isin(levels, DEFAULT_LEVELS), var, np.nan), axis=2)
    return np.asarray(var < highest - 1e-12 * np.abs(highest))


def recently_mostly_zero(returns: Floats, origins: Ints) -> bool | Bools:
    """Mark all the forecasts of each origin whose last days were mostly zero."""
    if 2 * np.count_nonzero(returns == 0) <= min(origins.item(0) + 1, RECENT_DAYS):
        return False
    zeros, starts = np.cumulative_sum(returns == 0, include_initial=True), np.maximum(origins + 1 - RECENT_DAYS, 0)
    return np.asarray(2 * (zeros[origins + 1] - zeros[starts]) > origins + 1 - starts)[:, None, None]
