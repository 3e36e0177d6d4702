"""What the numbers in a column show it to be, where its header does not."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ....models.arrays import Floats

# In percent a day: about 10 % a year, and a doubling within one.
_HIGH_ACCRUAL, _HIGHEST_ACCRUAL = 0.04, 0.3
# A fund's total assets are at least this many times the price of a unit, and at least this large.
MANY_UNITS, _TOTAL = 1000, 1e6


def moves_like_a_price(values: Floats) -> bool:
    """A volume or a change leaps from day to day, or is often negative or zero."""
    known = values[np.isfinite(values)]
    positive = known[known > 0]
    if positive.size < 0.6 * known.size or (known < 0).sum() > max(1, 0.1 * known.size):
        return False
    steps = np.abs(np.diff(np.log(positive)))
    if steps.size < 2:
        return True
    if not is_count(positive):
        return float(np.median(steps)) < 0.15
    # A row count or a time stamp only ever rises.
    return float(np.median(steps)) < 0.06 and not (steps.size > 8 and (np.diff(positive) > 0).all())


def moves_like_a_level(values: Floats) -> bool:
    """A yield or a spread may be near zero or under it, and still stays near the day before, as a change does not."""
    known = values[np.isfinite(values)]
    if known.size < 20 or moves_like_a_price(known):
        return bool(known.size) and (moves_like_a_price(known) or not is_count(known))
    return bool(np.diff(known).std() <= 1.1 * known.std())


def is_count(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool((known == known.round()).all())


def wanders_like_a_price(values: Floats) -> bool:
    """A number of shares seldom changes, and a moving average keeps its direction."""
    if not moves_like_a_price(values):
        return False
    steps = np.diff(np.log(values[values > 0]))
    if steps.size < 8:
        return bool((values > 0).any()) and not (steps.size > 1 and not steps.any())
    centred = steps - steps.mean()
    return bool((steps != 0).mean() > 0.3 and centred[1:] @ centred[:-1] < 0.65 * (centred @ centred))


def looks_like_returns(values: Floats) -> bool:
    negative = int((values < 0).sum())
    if negative >= 0.15 * values.size and negative and (negative > 2 or np.abs(values).max() < 15):
        return True
    if negative > 5 and negative >= 0.05 * values.size:
        return True
    positive = values[values > 0]
    if positive.size < 20:
        return False
    # Gross returns hover about 1 with no memory of the day before; a pegged price strays far less.
    centred = positive - positive.mean()
    is_gross = abs(positive.mean() - 1) < 0.01 and centred.std() > 0.003
    return bool(is_gross and centred[1:] @ centred[:-1] < 0.4 * (centred @ centred))


def looks_like_prices(values: Floats) -> bool:
    """Whether values given as returns are prices. A cash fund's returns are all positive too, but they are small."""
    if values.min() <= 0:
        return False
    usual = np.median(values)
    return bool(usual > _HIGHEST_ACCRUAL or (usual > _HIGH_ACCRUAL and wanders(values)))


def wanders(positive: Floats) -> bool:
    """Whether values move like a cheap coin's price. An accrual mostly stays put, steps, or scatters about a level."""
    logs = np.log(positive)
    steps = np.diff(logs)
    if positive.size < 50 or np.median(np.abs(steps)) <= 1e-3:
        return False
    # The variance of a random walk's change grows with the span, and that of scatter does not.
    return bool(np.var(logs[6:] - logs[:-6]) > 3 * np.var(steps))


@dataclass(frozen=True)
class BarShape:
    high: int
    low: int
    inside: list[int]
    open: int | None
    close: int | None


def share_between(values: Floats, low: Floats, high: Floats) -> float:
    known = (values > 0) & (low > 0) & (high > 0)
    return float(((low <= values) & (values <= high))[known].mean()) if known.any() else 0.0


def bar_of(columns: dict[int, Floats]) -> BarShape | None:
    """If two columns are the day's high and low, return them and those between, with the open and close if they show.

    Series of similar price may lie between each other too, but they keep their places, where a close is now near the
    high and now near the low.
    """
    bars = []
    for high, low in permutations(columns, 2):
        top, bottom = columns[high], columns[low]
        known = (top > 0) & (bottom > 0)
        if known.sum() < 3 or (top >= bottom)[known].mean() < 0.97 or np.median(top[known] / bottom[known]) > 1.3:
            continue
        between = [c for c in columns if c not in (high, low) and share_between(columns[c], bottom, top) >= 0.95]
        if any(_roams(columns[column], bottom, top) for column in between) and move_together(top, bottom):
            bars.append((np.median(top[known] / bottom[known]), high, low, between))
    if not bars:
        return None
    # Limits and bands hold the whole bar, and an open and a close bracket nothing.
    _, high, low, inside = min(bars, key=lambda bar: (-min(len(bar[3]), 2), bar[0]))
    gaps = {(a, b): _distance(columns[a][1:], columns[b][:-1]) for a, b in permutations(inside, 2)}
    if gaps and np.isfinite(columns[high]).sum() >= 10:
        first, close = min(gaps, key=lambda pair: gaps[pair])
        if gaps[first, close] < 0.7 * gaps[close, first]:
            return BarShape(high, low, inside, first, close)
    return BarShape(high, low, inside, None, None)


def may_be_a_bar(columns: list[Floats]) -> bool:
    """Whether one column is nearly always the highest and one the lowest, about a day's move apart.

    That is too little to pick a close by, but enough to doubt that they are separate instruments.
    """
    values = np.column_stack(columns)
    values = values[(values > 0).all(axis=1)]
    if len(columns) < 3 or len(values) < 2:
        return False
    top, bottom = values.max(axis=1), values.min(axis=1)
    is_ordered = all((values == edge[:, None]).mean(axis=0).max() >= 0.85 for edge in (top, bottom))
    move = max(np.abs(np.diff(values, axis=0)).mean(), 0.01 * top.mean() * (len(values) < 8))
    return bool(is_ordered and np.median(top - bottom) <= 3 * move)


def _roams(values: Floats, low: Floats, high: Floats) -> bool:
    known = (values > 0) & (high > low)
    place = (values - low)[known] / (high - low)[known]
    if place.size < 3:
        return False
    # A day's range is about as wide as a day's move; the gap between two instruments is any width.
    width, move = np.mean((high - low)[known]), np.mean(np.abs(np.diff(values[known])))
    return bool(np.mean(np.abs(np.diff(place))) > 0.15 and width < 8 * move)


def _distance(first: Floats, second: Floats) -> float:
    apart = np.abs(first - second)
    return float(np.nanmean(apart)) if np.isfinite(apart).any() else np.inf


def track_each_other(first: Floats, second: Floats, within: float = 0.25) -> bool:
    """Whether two columns keep their ratio from day to day, as a close and an adjusted close, or a bid and an ask."""
    ours, theirs = _logs(first, second)
    moves, apart = np.abs(np.diff(ours)), np.abs(np.diff(ours - theirs))
    # A penny share stays put on most days, and those say nothing.
    moved = (moves > 0) | (apart > 0)
    return bool(moved.any() and np.median(apart[moved]) <= within * np.median(moves[moved]))


def move_together(first: Floats, second: Floats, any_scale: bool = False) -> bool:
    """Whether two columns are prices of one thing, at any time of the day. Two instruments drift apart with time."""
    ours, theirs = _logs(first, second)
    if ours.size < 2:
        return False
    if track_each_other(first, second):
        return True
    # An open follows the close before it.
    if ours.size >= 20 and (track_each_other(first[1:], second[:-1]) or track_each_other(first[:-1], second[1:])):
        return True
    spread = ours - theirs
    is_near = np.median(np.abs(spread)) <= 4 * np.mean(np.abs(np.diff(ours)))
    if ours.size < 20 or not (is_near or any_scale):
        return bool(is_near)
    lag = min(16, ours.size // 3)
    drift, travel = (np.median(np.abs(logs[lag:] - logs[:-lag])) for logs in (spread, ours))
    return bool(drift <= 1.7 * np.median(np.abs(np.diff(spread))) and (is_near or drift < 0.6 * travel))


def are_correlated(first: Floats, second: Floats) -> bool:
    """Whether two prices move alike on the same day, or a day apart as an open and a close do."""
    ours, theirs = (np.diff(logs) for logs in _logs(first, second))
    if ours.size < 7:
        return True
    pairs = ((ours, theirs), (ours[1:], theirs[:-1]), (ours[:-1], theirs[1:]))
    return any(a @ b > 0.5 * np.sqrt((a @ a) * (b @ b)) for a, b in pairs)


def is_total_of(total: Floats, price: Floats) -> bool:
    """Whether a column is the price times very many units, as a fund's assets or a market cap is."""
    ours, theirs = _logs(total, price)
    if ours.size < 8 or np.median(ours) < np.log(_TOTAL) or np.median(ours - theirs) < np.log(MANY_UNITS):
        return False
    # Flows change the units, but on most days by less than the price moves.
    return track_each_other(total, price, 0.7) and are_correlated(total, price)


def is_product(total: Floats, first: Floats, second: Floats) -> bool:
    """Whether one column is the product of two others, be it in thousands or millions."""
    ours, theirs = _logs(total, first * second)
    powers = (ours - theirs) / np.log(1000)
    return bool(ours.size >= 3 and np.median(np.abs(powers - np.median(powers).round())) < 5e-5)


def _logs(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = (first > 0) & (second > 0)
    return np.log(first[both]), np.log(second[both])
