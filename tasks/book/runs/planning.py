"""Which of a book's days a run has to compute."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ....schemas.errors import InputError
from ....schemas.version import VERSION
from ...forecast.planning import LEAD_IN_DAYS, ForecastScope
from ..origins import BookDays, book_days, horizon_end
from .figures import LevelAndHorizon
from .inputs import BookInputs
from .limits import BACKTESTED_AT


@dataclass
class BookPlan:
    """`due` are the tracks to compute at each origin, and `void` the stored origins that are no days of the book."""

    days: BookDays
    due: dict[date, list[LevelAndHorizon]]
    void: list[date]


def day_before(inputs: BookInputs, origin: date) -> date | None:
    """Return the origin before one, if the holdings of that day can be valued."""
    days = book_days(inputs, None, origin, least=1)
    return days.origins[-1] if days.origins and not days.errors else None


def plan_book(inputs: BookInputs, stored: pl.DataFrame, scope: ForecastScope) -> BookPlan:
    """A backfill restates all that differs. A daily run applies new settings only from the last origin on."""
    tracks = {
        BACKTESTED_AT,
        *inputs.settings.levels_and_horizons,
        *((level, horizon) for _, level, horizon in scope.tracks),
    }
    rows = stored.filter(pl.col("origin") <= (scope.as_of or date.max))
    is_restated = _same_figures(inputs) & is_corrected(inputs, rows)
    is_other = (pl.col("settings") != inputs.settings_digest) | is_restated
    restated, other = (set(rows.filter(condition)["origin"]) for condition in (is_restated, is_other))
    present = {
        origin: set(zip(*track, strict=True))
        for origin, *track in rows.group_by("origin").agg("level", "horizon").rows()
    }
    if scope.start:
        days = book_days(inputs, scope.start, scope.end)
        other |= set(rows.filter(pl.col("version") != VERSION)["origin"])
        other |= set(rows.filter(pl.col("hs_var").is_null())["origin"])
        # Another release of the exchanges' calendars may know the closure that was missed.
        other |= set(rows.filter(pl.col("for_date") != pl.col("date"))["origin"])
        due = [day for day in days.origins if day in other or not tracks <= present.get(day, set())]
        suspects = [day for day in present if scope.start <= day < max(days.origins, default=date.min)]
    else:
        days = book_days(inputs, min(restated, default=None), least=LEAD_IN_DAYS + 1)
        due = [day for day in days.origins[-LEAD_IN_DAYS - 1 :] if day not in present]
        due += restated.intersection(days.origins)
        due += [day for day in days.origins[-1:] if day in other or not tracks <= present.get(day, set())]
        last = max(days.origins, default=date.max if days.errors else date.min)
        suspects = [day for day in present if day in restated or day > last]
    known = set(days.origins)
    void = [day for day in suspects if day not in known and inputs.held_on(day) not in days.errors]
    return BookPlan(days, {day: sorted(tracks | present.get(day, set())) for day in sorted(due)}, sorted(void))


def unsettled(inputs: BookInputs, stored: pl.DataFrame, as_of: date | None) -> dict[date, list[int]]:
    """Return the origins and horizons that have ended, and whose loss is missing or was made from other inputs."""
    rows = stored.filter(pl.coalesce("date", "origin") <= (as_of or date.max))
    rows = rows.unique(["origin", "horizon"]).sort("origin", "horizon")
    known = rows.filter(pl.col("date").is_not_null(), _same_figures(inputs))
    changed = known.filter(is_loss_corrected(inputs, known))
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


def is_corrected(inputs: BookInputs, rows: pl.DataFrame) -> pl.Series:
    """Mark the rows that were made from other holdings or prices, or from other net assets than those of a file."""
    digests = pl.lit(_digests(inputs, rows["inputs"], rows["origin"]))
    return rows.select(~pl.col("inputs").str.starts_with(digests)).to_series()


def is_loss_corrected(inputs: BookInputs, rows: pl.DataFrame) -> pl.Series:
    return rows["outcome_inputs"] != _digests(inputs, rows["outcome_inputs"], rows["origin"], rows["date"])


def figures_digest() -> pl.Expr:
    return pl.col("settings").str.split(".").list.first()


def _same_figures(inputs: BookInputs) -> pl.Expr:
    return figures_digest() == inputs.figures_digest


def _digests(inputs: BookInputs, stored: pl.Series, origins: pl.Series, ends: pl.Series | None = None) -> pl.Series:
    return pl.Series(inputs.digests(origins, ends, stored), dtype=pl.String)
