"""Joining a file's prices to the stored ones. An overlap is compared by its returns, since adjusted closes rescale."""

from dataclasses import dataclass, field

import numpy as np

from ....models.arrays import Days, Floats
from ..checks.anomalies import Mask, split_of
from ..checks.issues import Issue, listed

_SAME = 1e-9
_FLOAT32_NOISE = 3e-7
_OTHER = "Give it another --name; or, to replace the stored values on those days, give --accept."


@dataclass(frozen=True)
class PriceHistory:
    days: Days
    values: Floats


@dataclass
class Merged:
    days: Days
    values: Floats
    changed: Mask
    """The values to write."""
    fresh: Mask
    """The days whose return is new or revised. Every other return keeps its stored bits."""
    issues: list[Issue] = field(default_factory=list)


def rounding(prices: Floats) -> Floats:
    """Return how far each price may be from its true value, relatively, going by the digits of those around it."""
    decimals = np.full(prices.size, 15)
    for count in range(14, -1, -1):
        decimals[np.abs(prices - prices.round(count)) <= 4e-16 * prices] = count

    def around(counts: np.ndarray) -> np.ndarray:
        return np.asarray(np.lib.stride_tricks.sliding_window_view(np.pad(counts, 10, "edge"), 21).max(axis=1))

    # Some vendors keep a number of decimals and some a number of digits. A few round prices prove neither.
    before_point = np.floor(np.log10(prices)).astype(int) + 1
    kept = np.minimum(around(decimals), around(decimals + before_point) - before_point)
    step = 10.0 ** -(kept if prices.size > 20 else np.maximum(kept, 2)).astype(float)
    is_single = around(np.abs(prices.astype(np.float32) - prices) > 0.51 * step + 1e-15 * prices) == 0
    return np.asarray(0.5 * step / prices + _FLOAT32_NOISE * is_single + _SAME)


def merge_prices(series: str, old: PriceHistory, new: PriceHistory, first_stored: Floats, accept: bool) -> Merged:
    """Merge two histories. `first_stored` has the old prices as they first came, before any was rescaled."""
    days = np.union1d(old.days, new.days)
    stored, incoming = _spread(days, old), _spread(days, new)
    shared = np.flatnonzero(np.isfinite(stored + incoming))
    ratio = np.log(incoming[shared] / stored[shared])
    slack, scale, issues = np.full(days.size, _SAME), np.zeros(days.size), list[Issue]()
    if (np.abs(ratio) > _SAME).any():
        noise = _spread(days, PriceHistory(old.days, np.maximum(rounding(old.values), rounding(first_stored))))
        slack[shared] = (noise + _spread(days, PriceHistory(new.days, rounding(new.values))))[shared]
        level, steady = _levels(ratio, slack[shared])
        if not accept and _is_other(ratio, steady, np.diff(np.log(stored[shared]))):
            issues.append(_other_instrument(series, days[shared], stored[shared], incoming[shared]))
        # A day that the file lacks takes the scale of the shared day before it, or of the first.
        scale = level[np.maximum(np.searchsorted(shared, np.arange(days.size), "right") - 1, 0)]
    prices = np.where(np.isnan(incoming), stored * np.exp(scale), incoming)
    if scale[-1] and new.days[-1] < old.days[-1]:
        # The file is the older one, so the stored scale is today's.
        prices *= np.exp(-scale[-1])
        is_same = np.abs(np.log(prices / stored)) <= 2 * slack
        prices[is_same] = stored[is_same]
    changed = ~(np.abs(prices / stored - 1) <= _SAME)
    fresh = np.append(changed[0], ~(np.abs(np.diff(np.log(prices / stored))) <= slack[1:] + slack[:-1]))
    # The seam of a rescaled stretch is no return of the file's.
    alone = np.isnan(incoming)
    level_day = alone | (np.abs(np.log(incoming / stored) - scale) <= 2 * slack)
    seam = (alone[1:] | alone[:-1]) & level_day[1:] & level_day[:-1] & (scale[1:] == scale[:-1])
    fresh[1:] &= ~seam
    if issues:
        return Merged(days, prices, changed, fresh, issues)
    revised = days[fresh & np.isfinite(stored) & np.append(False, np.isfinite(stored[:-1]))]
    if scale.any():
        factor, last = np.exp(scale[np.flatnonzero(scale)[-1]]), days[shared[np.flatnonzero(scale[shared])[-1]]]
        message = (
            f"the file's prices up to {last} are {factor:.6g} times the stored ones, as after a dividend or a split. "
            "They were put on one scale, and the returns that agree keep their stored values."
        )
        issues.append(Issue(series, "readjusted", message, last.item(), "note"))
    return Merged(days, prices, changed, fresh, issues + _revisions(series, revised))


def merge_returns(series: str, old: PriceHistory, new: PriceHistory, accept: bool) -> Merged:
    days = np.union1d(old.days, new.days)
    stored, incoming = _spread(days, old), _spread(days, new)
    values = np.where(np.isnan(incoming), stored, incoming)
    changed, shared = ~(np.abs(values - stored) <= _SAME), np.isfinite(stored + incoming)
    differ = changed & shared
    issues = _revisions(series, days[differ])
    if differ.sum() > max(3, shared.sum() / 2) and _unlike((incoming - stored)[shared], stored[shared]) and not accept:
        issues = [_other_instrument(series, days[shared], stored[shared], incoming[shared])]
    return Merged(days, values, changed, changed, issues)


def _spread(days: Days, history: PriceHistory) -> Floats:
    values = np.full(days.size, np.nan)
    values[np.searchsorted(days, history.days)] = history.values
    return values


def _levels(ratio: Floats, slack: Floats) -> tuple[Floats, Mask]:
    """Return the log factor by which each shared day was rescaled, and which days are no correction."""
    agree = np.abs(np.diff(ratio)) <= slack[1:] + slack[:-1]
    steady = np.append(agree, False) | np.append(False, agree) | (np.abs(ratio) <= slack)
    # One shared day shows no return, so only the size of the change can tell a split from a correction.
    if ratio.size == 1 and split_of(ratio[0]):
        return ratio, np.ones(1, bool)
    if steady.mean() < 0.5:
        return np.zeros(ratio.size), steady
    level = np.where(np.abs(ratio) <= slack, 0, ratio)
    known = np.flatnonzero(steady)
    return level[known[np.maximum(np.searchsorted(known, np.arange(ratio.size), "right") - 1, 0)]], steady


def _is_other(ratio: Floats, steady: Mask, stored_returns: Floats) -> bool:
    if steady.mean() >= 0.5:
        # Coarse prices agree by chance on many days, and then the rest disagree all along the overlap.
        return bool((~steady).sum() > max(20, 0.1 * steady.size)) and _unlike(np.diff(ratio), stored_returns)
    apart = float(np.median(np.abs(ratio)))
    if (~steady).sum() < 4:
        return apart > 0.1
    return apart > 0.02 or _unlike(np.diff(ratio), stored_returns)


def _unlike(differences: Floats, returns: Floats) -> bool:
    return bool(np.abs(differences).mean() > 0.3 * np.abs(returns).mean())


def _other_instrument(series: str, days: Days, stored: Floats, incoming: Floats) -> Issue:
    message = (
        f"the file looks like another instrument. It disagrees with the store over the {days.size:,} days that they "
        f"share; on {days[-1]} it has {incoming[-1]:g}, and the store {stored[-1]:g}. {_OTHER}"
    )
    return Issue(series, "other_instrument", message, days[0].item(), "error")


def _revisions(series: str, days: Days) -> list[Issue]:
    message = f"the file revises the stored returns of {listed(list(days))}. The old values are kept as revisions."
    return [Issue(series, "revised", message, days[0].item())] if days.size else []
