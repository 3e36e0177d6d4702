"""What the report reads from the store."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Days
from ...models.calendar import missed_days
from ...schemas.settings.root import Settings
from ..backtest.lines import JUDGED
from ..backtest.stored import STAMPS, judged_series
from ..monitor.problems import Problem
from ..store.judged import forecast_digests, forecast_sources, known_forecasts, spaced_fits
from ..store.reader import Reader

_REFITS_DRAWN = 400
_SMALL_TABLES = ("returns", "maxima", "data_issues", "joint_tails")


@dataclass(frozen=True)
class Subject:
    """A series, as far as it is known before its forecasts are read. Its page changes only if `fingerprint` does.

    `cut` is the report's last day if the store has later ones; `missed` counts the days without a price if it is stale.
    """

    series: str
    days: Days
    cut: date | None
    missed: int
    judged: bool
    problems: list[Problem]
    fingerprint: str


@dataclass(frozen=True)
class Material:
    """All that a series' page is made from. `verdicts` is None where the stored ones are not of these forecasts."""

    subject: Subject
    forecasts: pl.DataFrame
    verdicts: pl.DataFrame | None
    fits: pl.DataFrame
    sources: pl.DataFrame
    returns: pl.DataFrame
    maxima: pl.DataFrame
    issues: pl.DataFrame
    joint_tails: pl.DataFrame
    revised_prices: int


def subjects(
    reader: Reader, settings: Settings, as_of: date | None, edition: str, problems: list[Problem]
) -> list[Subject]:
    """Return the series that are not retired, with those whose data was all held back or that have a problem."""
    names = set(reader.series()) | set(reader.rows("data_issues", ["series"], severity="error")["series"])
    names |= {problem.series for problem in problems if problem.series}
    names -= set(reader.rows("retired")["series"])
    of_forecasts = forecast_digests(reader)
    digests = [of_forecasts, *(reader.digests(table, _unstamped(reader, table)) for table in _SMALL_TABLES)]
    digests.append(reader.digests("fits", ["origin", "stored_at"]))
    judged, found = judged_series(reader, of_forecasts), []
    calendars = reader.rows("returns", ["series", "date"]).partition_by("series", as_dict=True)
    for name in sorted(names):
        days = calendars[name,]["date"].to_numpy() if (name,) in calendars else np.empty(0, "datetime64[D]")
        cut = as_of if as_of and days.size and days[-1] > np.datetime64(as_of) else None
        days = days[days <= np.datetime64(cut)] if cut else days
        missed = missed_days(days, as_of or date.today())
        missed = missed if missed >= settings.stale_after else 0
        own = [problem for problem in problems if problem.series == name]
        seen = [
            edition,
            own,
            settings.models,
            settings.positions.get(name),
            cut,
            missed,
            [d.get(name) for d in digests],
        ]
        fingerprint = hashlib.sha256(json.dumps(seen, default=repr).encode()).hexdigest()[:24]
        found.append(Subject(name, days, cut, missed, name in judged and not cut, own, fingerprint))
    return found


def gather(reader: Reader, subject: Subject) -> Material:
    name, cut = subject.series, subject.cut

    def rows(table: str, day: str, **filters: Any) -> pl.DataFrame:
        return reader.rows(table, series=name, **filters).filter((pl.col(day) <= (cut or date.max)).fill_null(True))

    return Material(
        subject,
        forecasts=known_forecasts(reader, (*JUDGED, "flag"), cut, series=name),
        verdicts=reader.rows("backtests", series=name) if subject.judged else None,
        fits=spaced_fits(reader, name, _REFITS_DRAWN, cut),
        sources=forecast_sources(reader, name, cut),
        returns=rows("returns", "date"),
        maxima=rows("maxima", "end").filter(pl.col("holding").is_null()),
        issues=rows("data_issues", "date"),
        joint_tails=rows("joint_tails", "end"),
        revised_prices=rows("price_revisions", "date").height,
    )


def _unstamped(reader: Reader, table: str) -> list[str]:
    return [name for name in reader.columns(table) if name not in STAMPS]
