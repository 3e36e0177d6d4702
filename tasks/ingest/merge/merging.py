"""Joining a file's prices to the stored ones. An overlap is compared by its returns, since adjusted closes rescale."""

from dataclasses import dataclass, field

import numpy as np

from ....models.arrays import Bools, Days, Floats
from ....readers.prices.checks.anomalies import split_of
from ....readers.prices.issues import Issue
from ....schemas.dated import DatedValues
from ....schemas.wording import listing
from .rescaling import NOISE, RescaledRows, find_rescalings, rounding

_SAME = 1e-9
_OTHER = "Give it another --name; or, to replace the stored values on those days, give --accept."


NO_DAYS = DatedValues.of({})


@dataclass
class Merged:
    days: Days
    values: Floats
    """The file's values where it has them, and the stored ones elsewhere, all on today's scale."""
    stored: Floats
    changed: Bools
    """The values to write."""
    fresh: Bools
    """The days whose return is new or revised. Every other return keeps its stored bits."""
    slack: Floats
    """How far rounding alone may set the file's price apart from the stored one, relatively."""
    issues: list[Issue] = field(default_factory=list)
    rescaled: list[RescaledRows] = field(default_factory=list)
    deleted: DatedValues = NO_DAYS
    """The stored rows to withdraw, which are not among `days`."""

    @classmethod
    def of_new(cls, new: DatedValues) -> "Merged":
        every, size = np.ones(new.days.size, bool), new.days.size
        return cls(new.days, new.values, np.full(size, np.nan), every, every, np.zeros(size))

    @property
    def factors(self) -> Floats:
        factors = np.ones(self.days.size)
        for start, stop, factor in self.rescaled:
            factors[start:stop] = factor
        return factors


def merge_prices(series: str, old: DatedValues, new: DatedValues, first_stored: Floats, accept: bool) -> Merged:
    """Merge two histories. `first_stored` has the old prices as they first came, before any was rescaled."""
    days = np.union1d(old.days, new.days)
    stored, incoming = old.on_same_day(days), new.on_same_day(days)
    shared = np.flatnonzero(np.isfinite(stored + incoming))
    ratio = np.log(incoming[shared] / stored[shared])
    slack, scale, issues = np.full(days.size, 2 * NOISE), np.zeros(days.size), list[Issue]()
    steady = np.zeros(shared.size, bool)
    if (np.abs(ratio) > 2 * NOISE).any():
        coarsest = rounding(first_stored)
        if not np.array_equal(first_stored, old.values):
            coarsest = np.maximum(coarsest, rounding(old.values))
        noise = DatedValues(old.days, coarsest).on_same_day(days)
        slack[shared] = (noise + DatedValues(new.days, rounding(new.values)).on_same_day(days))[shared]
    slack[shared] = _narrowed(slack[shared], ratio, stored[shared], incoming[shared])
    if (np.abs(ratio) > slack[shared]).any():
        level, steady = _levels(ratio, slack[shared])
        if not accept and _is_other(ratio, steady, np.diff(np.log(stored[shared]))):
            issues.append(other_instrument(series, days[shared], stored[shared], incoming[shared]))
        # A day that the file lacks takes the scale of the shared day before it, or of the first.
        scale = level[np.maximum(np.searchsorted(shared, np.arange(days.size), "right") - 1, 0)]
    alone = np.isnan(incoming)
    prices = np.where(alone, stored * np.exp(scale), incoming)
    if scale[-1] and new.days[-1] < old.days[-1]:
        # The file is the older one, so the stored scale is today's.
        prices *= np.exp(-scale[-1])
        is_same = np.abs(np.log(prices / stored)) <= 2 * slack
        prices[is_same] = stored[is_same]
    moves = np.log(prices / stored)
    fresh = np.append(not abs(moves[0]) <= slack[0], ~(np.abs(np.diff(moves)) <= _slack_of_returns(slack)))
    # The seam of a rescaled span is no return of the file's.
    level_day = alone | (np.abs(np.log(incoming / stored) - scale) <= 2 * slack)
    seam = (alone[1:] | alone[:-1]) & level_day[1:] & level_day[:-1] & (scale[1:] == scale[:-1])
    fresh[1:] &= ~seam
    merged = Merged(days, prices, stored, ~(np.abs(moves) <= slack), fresh, slack, issues)
    if issues:
        return merged
    if scale.any():
        rows = shared[steady]
        merged.rescaled = find_rescalings(rows, moves[rows], slack[rows], np.isfinite(stored))
        merged.changed = ~(np.abs(moves - np.log(merged.factors)) <= np.where(alone, 2 * slack.max(), slack + _SAME))
        factor, last = np.exp(scale[np.flatnonzero(scale)[-1]]), days[shared[np.flatnonzero(scale[shared])[-1]]]
        message = (
            f"the file's prices up to {last} are {factor:.6g} times the stored ones, as after a dividend or a split. "
            "They were put on one scale, and the returns that agree keep their stored values."
        )
        issues.append(Issue(series, "readjusted", message, last.item(), "note"))
    issues += _revisions(series, days[fresh & np.isfinite(stored) & np.append(False, np.isfinite(stored[:-1]))])
    return merged


def _slack_of_returns(slack: Floats) -> Floats:
    is_exact = slack == _SAME
    return np.where(is_exact[1:] | is_exact[:-1], _SAME, slack[1:] + slack[:-1])


def _narrowed(slack: Floats, ratio: Floats, stored: Floats, incoming: Floats) -> Floats:
    """Allow for rounding only on the days that were rounded anew. After them, a difference of one digit counts."""
    differs = np.abs(ratio) > _SAME
    # A cent of an index is less than the noise of single precision, but that noise does not come in whole cents.
    in_cents = (stored == stored.round(2)) & (incoming == incoming.round(2))
    narrow = np.where(in_cents, 2 * _SAME, 2 * NOISE)
    if not differs.any():
        return narrow
    half_digit = rounding(incoming) - NOISE
    is_corrected = (np.abs(ratio) > 1.5 * half_digit) & (in_cents | (np.abs(ratio) > 2 * NOISE))
    narrow = np.where(differs, np.where(is_corrected, _SAME, slack), narrow)
    # A dividend, or another number of digits, changes most prices from the first day on.
    lead = np.cumsum(np.where(differs, 1, -1))
    anew = slice(int(lead.argmax()) + 1 if lead.max() > 1 or ratio.size == 1 else 0)
    if anew.stop:
        is_rescaled = (np.abs(ratio) > slack)[anew].mean() > 0.1
        if is_rescaled or not np.allclose(rounding(stored)[anew] - NOISE, half_digit[anew], rtol=0.1, atol=0):
            narrow[anew] = slack[anew]
        # Closes in cents that are adjusted to many digits are not rounded again, which their steady ratio shows.
        fine = np.flatnonzero(half_digit[anew] < NOISE)
        if fine.size > 1 and (np.abs(np.diff(ratio[fine])) <= 4 * NOISE).mean() > 0.75:
            narrow[fine] = np.minimum(narrow[fine], 2 * (NOISE + half_digit[fine]))
    return narrow


def merge_returns(series: str, old: DatedValues, new: DatedValues, accept: bool) -> Merged:
    days = np.union1d(old.days, new.days)
    stored, incoming = old.on_same_day(days), new.on_same_day(days)
    values = np.where(np.isnan(incoming), stored, incoming)
    changed, shared = ~(np.abs(values - stored) <= _SAME), np.isfinite(stored + incoming)
    differ = changed & shared
    issues = _revisions(series, days[differ])
    if not accept and returns_disagree(stored[shared], incoming[shared]):
        issues = [other_instrument(series, days[shared], stored[shared], incoming[shared])]
    return Merged(days, values, stored, changed, changed, np.zeros(days.size), issues)


def returns_disagree(stored: Floats, incoming: Floats) -> bool:
    """Whether two sets of returns of the same days are those of different instruments."""
    apart = incoming - stored
    return bool((np.abs(apart) > _SAME).sum() > max(3, apart.size / 2)) and _unlike(apart, stored)


def _levels(ratio: Floats, slack: Floats) -> tuple[Floats, Bools]:
    """Return the log factor by which each shared day was rescaled, and which days are no correction."""
    agree = np.abs(np.diff(ratio)) <= _slack_of_returns(slack)
    steady = np.append(agree, False) | np.append(False, agree) | (np.abs(ratio) <= slack)
    # One shared day shows no return, so only the size of the change can tell a split from a correction.
    if ratio.size == 1 and split_of(ratio[0]):
        return ratio, np.ones(1, bool)
    if steady.mean() < 0.5:
        return np.zeros(ratio.size), steady
    level = np.where(np.abs(ratio) <= slack, 0, ratio)
    known = np.flatnonzero(steady)
    return level[known[np.maximum(np.searchsorted(known, np.arange(ratio.size), "right") - 1, 0)]], steady


def _is_other(ratio: Floats, steady: Bools, stored_returns: Floats) -> bool:
    if steady.mean() >= 0.5:
        # Coarse prices agree by chance on many days, and then the rest disagree all along the overlap.
        return bool((~steady).sum() > max(20, 0.1 * steady.size)) and _unlike(np.diff(ratio), stored_returns)
    apart = float(np.median(np.abs(ratio)))
    if (~steady).sum() < 4:
        return apart > 0.1
    return apart > 0.02 or _unlike(np.diff(ratio), stored_returns)


def _unlike(differences: Floats, returns: Floats) -> bool:
    return bool(np.abs(differences).mean() > 0.3 * np.abs(returns).mean())


def other_instrument(series: str, days: Days, stored: Floats, incoming: Floats) -> Issue:
    message = (
        f"the file looks like another instrument. It disagrees with the store over the {days.size:,} days that they "
        f"share; on {days[-1]} it has {incoming[-1]:g}, and the store {stored[-1]:g}. {_OTHER}"
    )
    return Issue(series, "other_instrument", message, days[0].item(), "error")


def _revisions(series: str, days: Days) -> list[Issue]:
    message = f"the file revises the stored returns of {listing(days)}. The old values are kept as revisions."
    return [Issue(series, "revised", message, days[0].item())] if days.size else []
