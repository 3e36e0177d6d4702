"""What the pages of a batch of series are made from, read from the store at once."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Days
from ...models.backtests.traffic_light import LIGHT_DAYS
from ...schemas.arguments import TRACK
from ...schemas.settings.root import Settings
from ...schemas.tables.backtests import Backtests
from ...store.pages import forecast_sources, forecasts_since, spaced_fits, unsorted_rows
from ...store.reader import Reader
from ...store.returns import return_days
from ..backtest.coverage import COVERAGE_TESTS
from ..forecast.flag_messages import with_warnings
from ..forecast.headline import headline_lines, with_headline
from ..forecast.positions import with_positions
from .planning import PagePlan
from .track_rows import TrackOutcomes, last_forecasts

_REFITS_DRAWN = 400
_FORECASTS = (*TRACK, "origin", "date", "loss", "var", "es", "flag", "for_date")
_MAXIMA = ("series", "method", "start", "end", "date", "loss", "size", "complete", "threshold", "holding")
_ISSUES = ("series", "date", "kind", "severity", "message", "source")
# A track that stopped this many days before its series' others is read by itself.
_LAGGING_DAYS = 31


@dataclass(frozen=True)
class PastData:
    """What the histories are made from, besides the verdicts."""

    forecasts: pl.DataFrame
    fits: pl.DataFrame
    sources: pl.DataFrame
    maxima: pl.DataFrame
    returns: pl.DataFrame


@dataclass(frozen=True)
class BatchData:
    """What a batch of pages is made from. They share their `cut`, and either all keep their histories or none does."""

    pages: Sequence[PagePlan]
    # None if the histories are kept.
    past: PastData | None
    # For each series, the origins from which `recent` and `warned` are read.
    starts: dict[str, dict[str, Any]]
    # Each track's last outcome in the history, and all later ones.
    recent: TrackOutcomes
    warned: pl.DataFrame
    # Each track's last forecast; the tracks that the overview shows; and the last 250 outcomes of those.
    latest: pl.DataFrame
    headlines: pl.DataFrame
    year: TrackOutcomes
    verdicts: pl.DataFrame
    # The days with returns, as far back as a page needs them, and the number of replaced prices.
    days: dict[str, Days]
    revised: dict[str, int]
    issues: pl.DataFrame
    joint_tails: pl.DataFrame
    changes: pl.DataFrame


def gather(
    reader: Reader, pages: Sequence[PagePlan], settings: Settings, unstored: Mapping[str, pl.DataFrame]
) -> BatchData:
    """Read what the pages need. `unstored` has, by series, verdicts to use in place of the store's."""
    names, cut, past = [page.series for page in pages], pages[0].cut, None
    starts = {page.series: page.history for page in pages if page.history}
    if starts:
        recent = _recent(reader, starts, cut)
        days = return_days(reader, names, min(date.fromisoformat(each["days_from"]) for each in starts.values()), cut)
    else:
        past = PastData(
            forecasts_since(reader, (*_FORECASTS, "settings"), {(name,): date.min for name in names}, cut),
            spaced_fits(reader, names, _REFITS_DRAWN, cut),
            forecast_sources(reader, names, cut),
            unsorted_rows(reader, "maxima", _MAXIMA, "end", cut, series=names).filter(pl.col("holding").is_null()),
            unsorted_rows(reader, "returns", ("series", "date", "ret"), "date", cut, series=names),
        )
        days = return_days(reader, names, last=cut)
        starts, recent = _starts(past.forecasts, days)
    revisions = unsorted_rows(reader, "price_revisions", ("series",), "date", cut, series=names)
    latest = with_headline(reader.with_units(last_forecasts(recent)), settings, reader.first_headline())
    latest = with_positions(latest, settings.positions)
    headlines = headline_lines(latest).select(*TRACK, "origin")
    a_year_ago = {
        tuple(track): _days_before(days[track[0]], origin, LIGHT_DAYS + track[-1])
        for *track, origin in headlines.iter_rows()
    }
    year = forecasts_since(reader, (*TRACK, "origin", "date", "loss", "var"), a_year_ago, cut)
    covered = [page.series for page in pages if page.has_coverage and page.series not in unstored]
    tests = None if past else COVERAGE_TESTS
    verdicts = unsorted_rows(reader, "backtests", list(Backtests.dtypes()), series=covered, test=tests)
    return BatchData(
        pages,
        past,
        starts,
        TrackOutcomes.among(recent, ("date", "loss", "var", "es")),
        with_warnings(recent).sort(*TRACK, "origin"),
        latest,
        headlines,
        TrackOutcomes.among(year, ("loss", "var")),
        pl.concat([verdicts, *(unstored[name] for name in names if name in unstored and not cut)]),
        days,
        dict(revisions.group_by("series").len().iter_rows()),
        unsorted_rows(reader, "data_issues", _ISSUES, "date", cut, series=names).sort("date", maintain_order=True),
        unsorted_rows(reader, "joint_tails", reader.columns("joint_tails"), "end", cut, series=names),
        unsorted_rows(reader, "forecast_changes", (*TRACK, "origin", "cause", "var"), series=names),
    )


def by_series(frame: pl.DataFrame) -> defaultdict[str, list[dict[str, Any]]]:
    found = defaultdict(list)
    for row in frame.to_dicts():
        found[row["series"]].append(row)
    return found


def _recent(reader: Reader, starts: Mapping[str, Mapping[str, Any]], cut: date | None) -> pl.DataFrame:
    firsts = {(name,): date.fromisoformat(start["since"]) for name, start in starts.items()}
    recent = forecasts_since(reader, _FORECASTS, firsts, cut)
    lagging = {
        (name, *track): date.fromisoformat(since)
        for name, start in starts.items()
        for *track, since in start["lagging"]
    }
    if not lagging:
        return recent
    return pl.concat([recent, forecasts_since(reader, _FORECASTS, lagging, cut)]).unique([*TRACK, "origin"])


def _starts(forecasts: pl.DataFrame, days: Mapping[str, Days]) -> tuple[dict[str, dict[str, Any]], pl.DataFrame]:
    """Return the origins from which a later page must read, and the forecasts from there on.

    A page needs each track's last outcome and its last two forecasts.
    """
    origin, since = pl.col("origin"), pl.col("since")
    known = origin.filter(pl.col("loss").is_not_null()).max().fill_null(origin.min())
    tracks = forecasts.group_by(TRACK).agg(since=known, before=origin.top_k(2).min(), through=origin.max())
    tracks = tracks.with_columns(since=pl.min_horizontal("since", "before"))
    tracks = tracks.with_columns(lags=since < since.max().over("series") - pl.duration(days=_LAGGING_DAYS))
    starts = {
        name: {
            "since": str(min(row["since"] for row in rows if not row["lags"])),
            "lagging": [[*(row[key] for key in TRACK[1:]), str(row["since"])] for row in rows if row["lags"]],
            "through": str(max(row["through"] for row in rows)),
            "tracks": len(rows),
            "days_from": str(
                _days_before(
                    days[name], min(row["since"] for row in rows), LIGHT_DAYS + max(row["horizon"] for row in rows)
                )
            ),
        }
        for name, rows in by_series(tracks).items()
    }
    late = forecasts.filter(origin >= tracks["since"].min()) if tracks.height else forecasts
    return starts, late.join(tracks.select(*TRACK, "since"), on=TRACK).filter(origin >= since).select(_FORECASTS)


def _days_before(days: Days, origin: date, count: int) -> date:
    place = int(np.searchsorted(days, np.datetime64(origin)))
    first: date = days[max(place - count, 0)].item() if days.size else date.min
    return first
