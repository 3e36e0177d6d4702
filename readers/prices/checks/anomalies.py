"""Looking over one series for the marks of bad data."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from ....models.arrays import Bools, Days, Floats
from ....models.engine.drift import steady_loss
from ....models.engine.splits import describe_ratio, nearest_ratio
from ....schemas.settings.sources import Source
from ....schemas.wording import listing
from ..issues import Issue

_UNIT_JUMP = np.log(40)
_LARGE_JUMP = np.log(1.75)
_LONG_GAP_DAYS = 12
_STALE_DAYS = 5
_MOST_JUMPS = 10
_LEVEL_JUMP = 30


def check_series(series: str, days: Days, values: Floats, fresh: Bools, source: Source, accept: bool) -> list[Issue]:
    """Return the issues of the days marked `fresh`, whose price or return is new; the others are their context."""
    issues = list(_calendar(series, days, fresh))
    if source.differences:
        sizes = np.abs(np.diff(values, prepend=np.nan))
        issues += _level_jumps(series, days, sizes, fresh)
        issues += _stale(series, days, sizes == 0, fresh)
    elif not source.returns:
        steps = np.diff(np.log(values), prepend=np.log(values[0]))
        issues += _jumps(series, days, values, steps, fresh, accept)
        issues += _stale(series, days, np.append(False, steps[1:] == 0), fresh)
    else:
        issues += _stale(series, days, values == 0, fresh)
        is_small = values.min() < 0 and np.abs(values).max() < 0.25 and values.std() < 0.04
        # A cash fund's returns are small even in percent.
        if fresh.sum() >= 20 and is_small and abs(steady_loss(values) or 0.0) < 0.001:
            message = "these returns are very small for percent. If they are fractions, give --returns fraction."
            issues.append(Issue(series, "small_returns", message))
        # A cash fund's returns persist too, but are far smaller.
        if fresh.sum() >= 30 and values.std() > 0.05 and np.diff(values).std() < 0.4 * values.std():
            message = (
                "each return is close to the last, as a yield is. If these are levels, give --differences instead."
            )
            issues.append(Issue(series, "persistent_returns", message))
    return issues


def split_of(step: float) -> float | None:
    """Return the large split that a log change looks like. Halving is near enough to a crash to need more."""
    size = abs(np.log(ratio := nearest_ratio(100 * step)))
    is_near = abs(abs(step) - size) < (0.04 if ratio in (2, 0.5) else 0.08)
    return ratio if is_near and _LARGE_JUMP < size < _UNIT_JUMP else None


def _jumps(series: str, days: Days, prices: Floats, steps: Floats, fresh: Bools, accept: bool) -> Iterator[Issue]:
    def move(at: int) -> str:
        return f"from {prices[at - 1]:g} to {prices[at]:g} on {days[at]}"

    if (breaks := np.flatnonzero(fresh & (np.abs(steps) >= _UNIT_JUMP))).size:
        moves = listing([move(at) for at in breaks.tolist()])
        what = f"the price jumps {moves}, as if units such as pence and pounds were mixed."
        remedy = "It was accepted." if accept else "The series is held back. Correct the prices, or give --accept."
        yield Issue(series, "unit_change", f"{what} {remedy}", days[breaks[0]].item(), "warning" if accept else "error")
    large = np.flatnonzero(fresh & (np.abs(steps) >= _LARGE_JUMP) & (np.abs(steps) < _UNIT_JUMP))
    for at in large[-_MOST_JUMPS:]:
        around = np.abs(np.concatenate([steps[max(1, at - 5) : at], steps[at + 1 : at + 6]]))
        if ratio := split_of(steps[at]):
            kind = f"a {describe_ratio(ratio)} {'split' if ratio > 1 else 'reverse split'}"
            message = f"the move {move(at)} looks like {kind}. Its forecasts say whether they take it for one."
            yield Issue(series, "split", message, days[at].item())
        elif abs(steps[at]) > np.log(2) or not around.size or np.median(around) < 0.04:
            yield Issue(series, "jump", f"the price jumps {move(at)}. Check that it is real.", days[at].item())


def _calendar(series: str, days: Days, fresh: Bools) -> Iterator[Issue]:
    # Somewhere it is already tomorrow.
    if (future := days[fresh & (days > np.datetime64(date.today() + timedelta(days=1)))]).size:
        yield Issue(series, "future_date", f"dates lie in the future: {listing(future)}.", future[0].item())
    gaps = np.diff(days).astype(int)
    recent = gaps[fresh[1:]]
    if recent.size >= 2 and (usual := float(np.median(recent))) >= 5:
        pace = "weekly" if usual < 10 else "monthly" if 25 < usual < 35 else f"{usual:.0f} days apart"
        message = f"the data are {pace}, so each forecast is for such a step. A day's VaR needs daily data."
        yield Issue(series, "not_daily", message, days[fresh][0].item())
    elif (ends := np.flatnonzero(fresh[1:] & (gaps > _LONG_GAP_DAYS))).size:
        spans = listing([f"{days[at]} to {days[at + 1]}" for at in ends])
        message = f"there is no price from {spans}; the return over a gap is not one day's."
        yield Issue(series, "gap", message, days[ends[0] + 1].item())


def _level_jumps(series: str, days: Days, sizes: Floats, fresh: Bools) -> Iterator[Issue]:
    """A change of unit, as from percent to basis points, is one step far beyond all the others."""
    moves = sizes[sizes > 0]
    usual = np.quantile(moves, 0.9, method="lower") if moves.size >= 10 else np.inf
    if found := days[fresh & (sizes > _LEVEL_JUMP * usual)].tolist():
        message = f"the value jumps by over {_LEVEL_JUMP} times a large day's move on {listing(found)}. Check its unit."
        yield Issue(series, "jump", message, found[0])


def _stale(series: str, days: Days, unmoved: Bools, fresh: Bools) -> Iterator[Issue]:
    edges = np.flatnonzero(np.diff(unmoved, prepend=False, append=False)).reshape(-1, 2)
    long = edges[edges[:, 1] - edges[:, 0] >= _STALE_DAYS - 1]
    if runs := [(days[max(start - 1, 0)], days[end - 1]) for start, end in long if fresh[start:end].any()]:
        spans = listing([f"{first} to {last}" for first, last in runs])
        yield Issue(series, "stale_run", f"the price does not move from {spans}.", runs[0][0].item())
