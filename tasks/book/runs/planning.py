"""Which of a book's days a run has to compute."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import polars as pl

from ....schemas.errors import InputError
from ....schemas.version import VERSION
from ...forecast.planning import LEAD_IN_DAYS, ForecastScope
from ..valuation import LEAST_DAYS
from .figures import BookLineKey, horizon_end
from .inputs import BookInputs
from .limits import BACKTEST_LINE

# No market closes for a month, so older holdings cannot have an origin just before a period's start.
_LONGEST_CLOSURE = timedelta(days=31)


@dataclass
class BookDays:
    """Origins in order, and why those of some holdings cannot be told."""

    origins: list[date] = field(default_factory=list)
    errors: dict[date, str] = field(default_factory=dict)


@dataclass
class BookPlan:
    """`due` are the lines to compute at each origin, and `void` the stored origins that are no days of the book."""

    days: BookDays
    due: dict[date, list[BookLineKey]]
    void: list[date]


def book_days(inputs: BookInputs, first: date | None, end: date | None = None, least: int = 0) -> BookDays:
    """Return the origins whose next day lies from `first` to `end`, and earlier ones until there are `least`."""
    found, dates = BookDays(), inputs.dates
    for held, until in reversed(list(zip(dates, [*dates[1:], date.max], strict=True))):
        begins = date.min if inputs.held_on(date.min) == held else held
        if begins > min(end or date.max, inputs.last_price):
            continue
        if len(found.origins) + len(found.errors) >= least and (not first or until < first - _LONGEST_CLOSURE):
            break
        try:
            days = inputs.calendar(held)
        except InputError as error:
            if len(found.origins) < least or not first or until >= first:
                found.errors[held] = str(error)
            continue
        following = np.append(days[1:], inputs.sessions(held)[:1])
        own = (days >= np.datetime64(begins)) & (days < np.datetime64(until)) & (np.arange(days.size) >= LEAST_DAYS)
        own &= following <= np.datetime64(end or date.max)
        chosen = own & (following >= np.datetime64(first or date.max))
        chosen |= own & (own[::-1].cumsum()[::-1] <= least - len(found.origins))
        found.origins[:0] = days[chosen].tolist()
    return found


def day_before(inputs: BookInputs, origin: date) -> date | None:
    """Return the origin before one, if the holdings of that day can be valued."""
    days = book_days(inputs, None, origin, least=1)
    return days.origins[-1] if days.origins and not days.errors.keys() - {inputs.held_on(origin)} else None


def plan_book(inputs: BookInputs, stored: pl.DataFrame, scope: ForecastScope) -> BookPlan:
    """A backfill restates all that differs. A daily run applies new settings only from the last origin on."""
    lines = {BACKTEST_LINE, *inputs.settings.watched_lines, *((level, horizon) for _, level, horizon in scope.lines)}
    rows = stored.filter(pl.col("origin") <= (scope.as_of or date.max))
    is_restated = _same_figures(inputs) & (pl.col("inputs") != _digests(inputs, rows["origin"]))
    is_other = (pl.col("settings") != inputs.settings_digest) | is_restated
    restated, other = (set(rows.filter(condition)["origin"]) for condition in (is_restated, is_other))
    present = {
        origin: set(zip(*line, strict=True)) for origin, *line in rows.group_by("origin").agg("level", "horizon").rows()
    }
    if scope.start:
        days = book_days(inputs, scope.start, scope.end)
        other |= set(rows.filter(pl.col("version") != VERSION)["origin"])
        # Another release of the exchanges' calendars may know the closure that was missed.
        other |= set(rows.filter(pl.col("for_date") != pl.col("date"))["origin"])
        due = [day for day in days.origins if day in other or not lines <= present.get(day, set())]
        suspects = [day for day in present if scope.start <= day < max(days.origins, default=date.min)]
    else:
        days = book_days(inputs, min(restated, default=None), least=LEAD_IN_DAYS + 1)
        due = [day for day in days.origins[-LEAD_IN_DAYS - 1 :] if day not in present]
        due += restated.intersection(days.origins)
        due += [day for day in days.origins[-1:] if day in other or not lines <= present.get(day, set())]
        last = max(days.origins, default=date.max if days.errors else date.min)
        suspects = [day for day in present if day in restated or day > last]
    known = set(days.origins)
    void = [day for day in suspects if day not in known and inputs.held_on(day) not in days.errors]
    return BookPlan(days, {day: sorted(lines | present.get(day, set())) for day in sorted(due)}, sorted(void))


def unsettled(inputs: BookInputs, stored: pl.DataFrame, as_of: date | None) -> dict[date, list[int]]:
    """Return the origins and horizons that have ended, and whose loss is missing or was made from other inputs."""
    rows = stored.filter(pl.coalesce("date", "origin") <= (as_of or date.max))
    rows = rows.unique(["origin", "horizon"]).sort("origin", "horizon")
    known = rows.filter(pl.col("date").is_not_null(), _same_figures(inputs))
    changed = known.filter(pl.col("outcome_inputs") != _digests(inputs, known["origin"], known["date"]))
    wanted = dict[date, list[int]]()
    for row in pl.concat([changed, rows.filter(pl.col("date").is_null())]).iter_rows(named=True):
        try:
            held = inputs.held_on(row["origin"])
            # A loss in another currency than its VaR would mean nothing.
            fits = held and inputs.book(held).currency == (row["currency"] or "")
            if fits and (row["date"] or horizon_end(inputs, row["origin"], row["horizon"])):
                wanted.setdefault(row["origin"], []).append(row["horizon"])
        except InputError:
            # The plan has reported holdings that cannot be priced.
            continue
    return dict(sorted(wanted.items()))


def _same_figures(inputs: BookInputs) -> pl.Expr:
    return pl.col("settings").str.starts_with(inputs.settings_digest.partition(".")[0])


def _digests(inputs: BookInputs, origins: pl.Series, ends: pl.Series | None = None) -> pl.Series:
    return pl.Series(inputs.digests(origins, ends), dtype=pl.String)
