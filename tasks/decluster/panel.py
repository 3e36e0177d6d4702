"""Several series' losses on one calendar."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral

import numpy as np
import polars as pl

from ...models.arrays import Bools, Days, Floats
from ...models.calendar import LONGEST_HOLIDAY, holes, missed_days
from ...schemas.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Panel:
    """Losses in percent, a column for each series, on the union of their days. A closed market loses nothing."""

    names: tuple[str, ...]
    days: Days
    losses: Floats
    traded: Bools
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_one(cls, name: str, days: Days, returns: Floats) -> "Panel":
        return cls((name,), days, -returns[:, None], np.ones((days.size, 1), dtype=bool))

    @property
    def years(self) -> float:
        return float(np.ptp(self.days.astype(np.int64)) + 1) / 365.25

    def own_losses(self, column: int) -> Floats:
        return self.losses[self.traded[:, column], column]


def check_known(names: Collection[str], known: Collection[str], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"There is no series {name!r}, which is named in {where}.{did_you_mean(str(name), known)} "
                f"There are: {', '.join(list(known)[:30]) or 'none'}."
            )


def align(
    returns: pl.DataFrame,
    names: Sequence[str] | None = None,
    lags: Mapping[str, int] | None = None,
    start: date | None = None,
    end: date | None = None,
) -> Panel:
    """Line up sorted returns over the period that all cover. A lag moves a return that many of its own rows on."""
    frames = {name: rows for (name,), rows in returns.partition_by("series", as_dict=True).items()}
    names, lags = tuple(names or frames), lags or {}
    check_known(lags, names, "the lags")
    own = {name: _lagged(name, frames[name], lags.get(name, 0)) for name in names}
    latest, earliest = max(names, key=lambda name: own[name][0][0]), min(names, key=lambda name: own[name][0][-1])
    opens, closes = own[latest][0][0], own[earliest][0][-1]
    if closes < opens:
        raise InputError(
            f"The series have no common period: {earliest} ends on {closes}, and {latest} begins on {opens}. "
            "Leave one out, or give it more history."
        )
    union = np.unique(np.concatenate([days for days, _ in own.values()]))
    union = union[(union >= np.datetime64(start or date.min)) & (union <= np.datetime64(end or date.max))]
    days = union[(union >= opens) & (union <= closes)]
    losses, traded = np.zeros((days.size, len(names))), np.zeros((days.size, len(names)), dtype=bool)
    warnings = []
    for column, (name, (own_days, own_returns)) in enumerate(own.items()):
        kept = np.isin(own_days, days)
        if not kept.any():
            raise InputError(f"{name} has no returns in that period. The common period runs from {opens} to {closes}.")
        rows = np.searchsorted(days, own_days[kept])
        losses[rows, column], traded[rows, column] = -own_returns[kept], True
        if gaps := holes(own_days[kept]):
            more = f" It has {len(gaps)} such gaps." if len(gaps) > 1 else ""
            warnings.append(
                f"{name} has no price between {gaps[0][0]} and {gaps[0][1]}, which counts as no loss.{more}"
            )
    if missed_days(own[earliest][0], union[-1].item()) > LONGEST_HOLIDAY:
        warnings.append(f"{earliest} stops on {closes}, so the others' days up to {union[-1]} are left out.")
    return Panel(names, days, losses, traded, tuple(warnings))


def _lagged(name: str, rows: pl.DataFrame, lag: object) -> tuple[Days, Floats]:
    if not isinstance(lag, Integral) or not 0 <= int(lag) < rows.height:
        raise InputError(f"The lag of {name} is {lag!r}. Give a whole number of days, from 0 to {rows.height - 1}.")
    return rows["date"].to_numpy()[int(lag) :], rows["ret"].to_numpy()[: rows.height - int(lag)]
