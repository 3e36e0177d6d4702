"""The rows of the `backtests` table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...models.arrays import Bools, Floats
from ...models.backtests.battery import ES_TESTS, NO_DAYS, NO_POSITIVE_ES, es_tests, var_tests
from ...models.backtests.exact import COUNT_TESTS
from ...models.backtests.p_values import Backtest, median_p_value
from ...models.backtests.scores import fz0, pinball
from ...models.backtests.track import Track, median_set
from ...models.backtests.traffic_light import LIGHT_DAYS, light_and_plus_factor
from ...models.findings import TestResult
from ...schemas.limits import is_violation
from ..batches import SeriesNames, for_each, one_at_a_time
from .sentences import VERDICT_TYPES, Facts, Finding, among_sets
from .tracks import tracks_of

_NO_ES = "the model gives no ES"
_BY_COUNT = ("traffic_light", "plus_factor", *COUNT_TESTS)


@dataclass(frozen=True)
class _Judged:
    """The days that a test counted."""

    track: Track

    @cached_property
    def facts(self) -> Facts:
        return Facts.of(self.track)

    @cached_property
    def extent(self) -> tuple[Any, ...]:
        """Return the first day, the last day, and the number of settings."""
        track = self.track
        reach = track.dates[[0, -1]].tolist() if track.dates.size else (None, None)
        return *reach, None if track.settings is None else np.unique(track.settings[~track.gaps]).size

    def without(self, missing: Bools) -> "_Judged":
        return _Judged(self.track[~missing]) if missing.any() else self


_Results = dict[str, tuple[_Judged, Backtest]]


def backtest(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Test each track of forecasts whose outcomes are known, over all its days and over the last 250."""
    rows: list[tuple[Any, ...]] = []
    for track in tracks_of(forecasts):
        sets = track.sets()
        whole = recent = list(_rows(sets))
        if any(periods.dates.size > LIGHT_DAYS for periods in sets):
            recent = list(_rows([periods[-LIGHT_DAYS:] for periods in sets]))
        rows += [(*track.labels, "all", *row) for row in whole] + [(*track.labels, "last_250", *row) for row in recent]
    return pl.DataFrame(rows, schema=VERDICT_TYPES, orient="row")


def backtest_batch(series: SeriesNames, forecasts: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    with one_at_a_time:
        return for_each(series, lambda name: backtest(forecasts[name]))


def light_of(track: Track) -> dict[str, TestResult]:
    """Give the traffic light and its plus factor, for which a day without a forecast is a violation."""
    return light_and_plus_factor(int((track.hits | track.gaps).sum()), track.dates.size, *track.labels[3:])


def _rows(sets: Sequence[Track]) -> Iterator[tuple[Any, ...]]:
    """Give each test's result on the median set, so that no verdict hangs on the day on which the periods start."""
    results = [_tests(track) for track in sets]
    middle = results[median_set(sets)]
    chosen = {
        name: middle[name] if name in _BY_COUNT else _median([of_set[name] for of_set in results]) for name in middle
    }
    for name, measure in _measures(sets).items():
        chosen[name] = middle["du_escanciano" if name == "fz0" else "kupiec"][0], measure
    for name, (judged, test) in chosen.items():
        ending = among_sets("the median of" if name in middle else "over all", len(sets))
        yield *Finding.of(name, test, judged.facts, ending), *judged.extent


def _tests(track: Track) -> _Results:
    level, every_day = track.labels.level, _Judged(track)
    with_var = every_day.without(track.gaps)
    results = {name: (every_day, Backtest(**vars(result))) for name, result in light_of(track).items()}
    track = with_var.track
    results |= {name: (with_var, test) for name, test in var_tests(track.losses, track.var, level).items()}
    if track.dates.size and np.isnan(track.es).all():
        return results | dict.fromkeys(ES_TESTS, (with_var, Backtest(None, None, _NO_ES)))
    with_es = with_var.without(np.isnan(track.es))
    track = with_es.track
    return results | {
        name: (with_es, test) for name, test in es_tests(track.losses, track.var, track.es, level).items()
    }


def _median(results: list[tuple[_Judged, Backtest]]) -> tuple[_Judged, Backtest]:
    return results[median_p_value([test.p_value_mc for _, test in results])]


def _measures(sets: Sequence[Track]) -> dict[str, Backtest]:
    """Return the means, which need no independence and so take the periods of all the sets."""
    level = sets[0].labels.level
    losses, var, es = np.hstack([np.array([track.losses, track.var, track.es])[:, ~track.gaps] for track in sets])
    hits, has_es, needed = is_violation(losses, var), ~np.isnan(es), "needs a violation"
    positive = (var[hits] > 0).all()
    return {
        "esf": _mean(losses[hits], needed),
        "amterm": _mean(losses[hits] / var[hits] if positive else [], f"{needed}, and a positive VaR"),
        "pinball": _mean(pinball(losses, var, level), NO_DAYS),
        "fz0": _fz0(losses[has_es], var[has_es], es[has_es], level, _NO_ES if losses.size else NO_DAYS),
    }


def _fz0(losses: Floats, var: Floats, es: Floats, level: float, reason: str) -> Backtest:
    return Backtest(None, None, NO_POSITIVE_ES) if (es <= 0).any() else _mean(fz0(losses, var, es, level), reason)


def _mean(values: Any, reason: str) -> Backtest:
    return Backtest(float(np.mean(values)), None) if len(values) else Backtest(None, None, reason)
