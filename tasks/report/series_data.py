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
from ...store.forecasts import forecast_digests, forecast_sources, known_forecasts, spaced_fits
from ...store.reader import STAMPS, Reader
from ..backtest.freshness import backtested_series
from ..backtest.lines import BACKTEST_COLUMNS
from ..monitor.problems import Problem

_REFITS_DRAWN = 400
_SMALL_TABLES = ("returns", "maxima", "data_issues", "joint_tails")


@dataclass(frozen=True)
class PageKey:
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
class SeriesData:
    """All that a series' page is made from. `verdicts` is None where the stored ones are not of these forecasts."""

    page: PageKey
    forecasts: pl.DataFrame
    verdicts: pl.DataFrame | None
    fits: pl.DataFrame
    sources: pl.DataFrame
    returns: pl.DataFrame
    maxima: pl.DataFrame
    issues: pl.DataFrame
    joint_tails: pl.DataFrame
    revised_prices: int


def page_keys(
    reader: Reader, settings: Settings, as_of: date | None, edition: str, problems: list[Problem]
) -> list[PageKey]:
    """Return the series that are not retired, with those whose data was all held back or that have a problem."""
    names = set(reader.series()) | set(reader.rows("data_issues", ["series"], severity="error")["series"])
    names |= {problem.series for problem in problems if problem.series}
    names -= set(reader.rows("retired")["series"])
    of_forecasts = forecast_digests(reader)
    digests = [of_forecasts, *(reader.digests(table, _unstamped(reader, table)) for table in _SMALL_TABLES)]
    digests.append(reader.digests("fits", ["origin", "stored_at"]))
    judged, found = backtested_series(reader, of_forecasts), []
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
        found.append(PageKey(name, days, cut, missed, name in judged and not cut, own, fingerprint))
    return found


def gather(reader: Reader, page: PageKey) -> SeriesData:
    name, cut = page.series, page.cut

    def rows(table: str, day: str, **filters: Any) -> pl.DataFrame:
        return reader.rows(table, series=name, **filters).filter((pl.col(day) <= (cut or date.max)).fill_null(True))

    return SeriesData(
        page,
        forecasts=known_forecasts(reader, (*BACKTEST_COLUMNS, "flag"), cut, series=name),
        verdicts=reader.rows("backtests", series=name) if page.judged else None,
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
