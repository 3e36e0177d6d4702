"""The pages of a batch of series, and their rows of the overview."""

import json
import logging
import math
from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from ...render.causes import describe_causes
from ...render.formats import day, tight
from ...render.report.chart_data import recent_data, sparkline, tests_by_track
from ...render.templating import compact_json, render
from ...schemas.arguments import TRACK
from ..backtest.coverage import COVERAGE_TESTS
from ..backtest.verdicts import backtest
from ..batches import BatchError, Failed, SeriesNames
from ..forecast.changes import between
from ..forecast.flag_messages import describe_warnings, with_warnings
from ..portfolio.valuing import describe_cash
from .history import history_script
from .planning import PagePlan, RecordEntry
from .series_data import BatchData, by_series
from .summaries import alerts, describe_breaches, lights_of, summarise_tracks

logger = logging.getLogger(__name__)
_ISSUES_SHOWN = 200
_SEVERITIES = {"note": 0, "warning": 1, "error": 2}


class MadePage(NamedTuple):
    """`history` is None if the one on file still serves."""

    html: str
    history: str | None
    entry: RecordEntry


def make_pages(series: SeriesNames, stored: BatchData) -> dict[str, MadePage]:
    """Make each series' page. If some fail, raise a BatchError whose result has pages that say so."""
    maker, made, failures = _PageMaker(stored), {}, dict[Failed, str]()
    for page in stored.pages:
        try:
            made[page.series] = maker.make(page)
        except Exception as error:
            made[page.series], failures[page.series, None] = failed_page(page.series, error), repr(error)
    if failures:
        raise BatchError(made, failures)
    return made


def failed_page(series: str, error: Exception) -> MadePage:
    """Return a page that names the error, so that yesterday's page does not pass for today's."""
    logger.error("The page of %r could not be made.", series, exc_info=error)
    reason = f"Its page could not be made: {error!r}"
    rows = [{"now": None, "alerts": [("failed", reason)], "spark": None, "converts": [], "implied_for": []}]
    return MadePage(render("failed.html", series=series, reason=reason), None, {"rows": rows})


class _PageMaker:
    """Groups the batch's frames by series once, which is much quicker than filtering them for each page."""

    def __init__(self, stored: BatchData) -> None:
        self._stored = stored
        self._latest, self._headlines = by_series(stored.latest), by_series(stored.headlines)
        self._issues = by_series(stored.issues)
        self._joint_tails = by_series(stored.joint_tails.sort("event", "loss", descending=[True, False]))
        self._verdicts = _Verdicts(stored.verdicts)
        self._causes = defaultdict[tuple[Any, ...], dict[str, float]](dict)
        for *track_and_origin, cause, var in stored.changes.iter_rows():
            self._causes[tuple(track_and_origin)][cause] = var
        if (with_warnings(stored.past.forecasts) if stored.past else stored.warned).height:
            from ...models.catalogue import families

            list(families())  # Each family declares the meanings of its warnings as it is imported.

    def make(self, page: PagePlan) -> MadePage:
        name, stored, verdicts = page.series, self._stored, self._verdicts
        days, issues, history, script = stored.days[name], self._issues[name], page.history, None
        if stored.past:
            if self._latest[name] and name not in verdicts.series:
                verdicts = _Verdicts(backtest(stored.past.forecasts.filter(series=name)))
            script = history_script(page, stored.past, verdicts.costly)
            history = {"id": page.history_id, "tracks": 0} | stored.starts.get(name, {})
        found = summarise_tracks(self._latest[name], days, stored.recent.last, verdicts.lights)
        shown = [tuple(row[key] for key in TRACK) for row in self._headlines[name]]
        for track in shown:
            found[track]["breaches"] = describe_breaches(found[track], *stored.year.of(track, "var"))
        rows: list[dict[str, Any]] = [
            {"now": found[track], "spark": sparkline(*stored.year.of(track, "loss", "var"))}
            for track in ([] if page.converts or page.implied_for else shown)
        ] or [{"now": None, "spark": None}]
        for row in rows:
            row |= {"alerts": alerts(page, days, issues, row["now"], found)}
            row |= {"converts": page.converts, "implied_for": page.implied_for}
        ranked = sorted(issues, key=lambda issue: _SEVERITIES[issue["severity"]])[::-1]
        data = recent_data(found, verdicts.daily, stored.recent.columns, stored.recent.tracks)
        for track, entry in zip(found, data["tracks"], strict=True):
            if why := self._why(track, found[track]):
                entry["why"] = why
        headline = found[shown[0]] if shown else None
        html = render(
            "series.html",
            series=name,
            cut=page.cut,
            rows=rows,
            history=history,
            data=data
            | {
                "headline": headline,
                "history": history and history["id"],
                "rate": bool(page.converts),
                "unit": page.unit,
            },
            unit=page.unit,
            converts=page.converts,
            implied_for=page.implied_for,
            portfolio=page.portfolio,
            cash=page.portfolio and describe_cash(page.portfolio),
            joint_tails=self._joint_tails[name],
            issues=ranked[:_ISSUES_SHOWN],
            issue_count=len(issues),
            warnings=self._warnings.get(name, []),
            returns=page.returns,
            revised=stored.revised.get(name),
        )
        entry = {"fingerprint": page.fingerprint, "history": history, "rows": json.loads(compact_json(rows))}
        return MadePage(html, script, entry)

    def _why(self, track: tuple[Any, ...], now: dict[str, Any]) -> dict[str, Any] | None:
        causes = self._causes.get((*track, now["origin"]), {})
        # The forecast may have been restated by a run that did not explain it.
        if now["change"] is None or not math.isclose(sum(causes.values()), now["var"], abs_tol=1e-8):
            return None
        if not (parts := between(causes, now["before"], now["var"])):
            return None
        return {"sentence": tight(describe_causes(now, parts, day)), "parts": list(parts.items())}

    @cached_property
    def _warnings(self) -> dict[str, list[str]]:
        """Describe the warnings on the forecasts that are later than each series' history."""
        starts, warned, found = self._stored.starts, self._stored.warned, dict[str, list[str]]()
        if warned.height:
            names, through = list(starts), {name: date.fromisoformat(at["through"]) for name, at in starts.items()}
            warned = warned.filter(pl.col("origin") > pl.col("series").replace_strict(through, return_dtype=pl.Date))
            # Each sentence begins with its series. Numbers stand in for the names, which may contain spaces.
            numbers = pl.col("series").replace_strict({name: str(number) for number, name in enumerate(names)})
            for sentence in describe_warnings(warned.with_columns(numbers)):
                number, _, rest = sentence.partition(" ")
                found.setdefault(names[int(number)], []).append(rest)
        return found


class _Verdicts:
    def __init__(self, rows: pl.DataFrame) -> None:
        is_daily = pl.col("test").is_in(COVERAGE_TESTS)
        self.daily, self.costly = tests_by_track(rows.filter(is_daily)), tests_by_track(rows.filter(~is_daily))
        self.lights, self.series = lights_of(rows), {track[0] for track in self.daily}
