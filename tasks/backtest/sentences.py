"""What each test found, in a plain sentence."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ...models.backtests.histories import MOST_LAGS, Histories
from ...models.backtests.p_values import Backtest
from ...models.backtests.track import Track
from ...schemas.wording import counted, expected_count

# The columns of `backtests`. Asking its schema would have every worker process load pandera and pandas.
VERDICT_TYPES = pl.Schema({
    "series": str, "model": str, "side": str, "level": float, "horizon": int, "period": str, "days": int,
    "violations": int, "test": str, "statistic": float, "p_value": float, "p_value_mc": float, "verdict": str,
    "note": str, "finding": str, "first_day": pl.Date, "last_day": pl.Date, "settings_count": int,
})  # fmt: skip
# Each test's sentence if it passes, and if it rejects.
_TOO_SMALL = ("no sign that ES is too small: {depth}", "ES is too small: {depth}")
_COUNT = ("{count}", "too {many} violations: {violations:,}, where {expected}")
_SENTENCES = {
    "binomial": _COUNT,
    "kupiec": _COUNT,
    "independence": ("no sign of bunching: {next_day}", "{bunching}: {next_day}"),
    "conditional_coverage": (
        "the number of violations and their spacing both fit",
        "the number of violations or their spacing is off: {count}; {next_day}",
    ),
    "ljung_box": ("no sign of memory: {same_week}", "violations depend on the days before: {same_week}"),
    "dq_hit": (
        "the day before does not help to predict a violation",
        "the rate of violations is off, or the day before helps to predict them",
    ),
    "dq_var": (
        "neither the day before nor the size of VaR helps to predict a violation",
        "the rate of violations is off, or the day before or the size of VaR helps to predict them",
    ),
    "dq": (
        "neither the four days before nor the size of VaR helps to predict a violation",
        "the rate of violations is off, or the four days before or the size of VaR helps to predict them",
    ),
    "duration": (
        "the waits between violations look random",
        "the waits between violations are not random: they come in bunches, or too evenly",
    ),
    "mcneil_frey": _TOO_SMALL,
    "acerbi_szekely_z1": _TOO_SMALL,
    "acerbi_szekely_z2": (
        "no sign that the tail is understated: {weight}",
        "violations are too many or too deep: {weight}",
    ),
    "du_escanciano": (
        "losses reach into the tail about as often and as far as forecast",
        "losses reach into the tail {more} than forecast",
    ),
    "du_escanciano_conditional": (
        "no sign that deep losses come in bunches",
        "deep losses come in bunches, or are far rarer than forecast",
    ),
    "nolde_ziegel": (
        "VaR and ES together fit the losses",
        "VaR and ES together do not fit the losses: {count}; {depth}",
    ),
    "nolde_ziegel_general": ("ES fits the size of the violations: {depth}", "ES is too {small}: {depth}"),
}
_VERDICTS = {True: "reject", False: "pass", None: None}
_MEASURES = {
    "plus_factor": "adds {:.2f} to the capital multiplier",
    "esf": "the mean loss on days of violation was {:,.5g}",
    "amterm": "on days of violation the loss averaged {:.2f} times VaR",
    "pinball": "scores VaR against other models; lower is better",
    "fz0": "scores VaR and ES against other models; lower is better",
}


@dataclass(frozen=True)
class Facts:
    """What the sentences say of one period. `violations` includes the days that had no forecast."""

    days: int
    violations: int
    words: dict[str, object]

    @classmethod
    def counted(cls, days: int, level: float, hits: int, gaps: int, next_day: int) -> "Facts":
        """Give what the light and the coverage tests say."""
        count, expected, by_chance = hits + gaps, days * (1 - level), max(hits - 1, 0) * (hits / max(days, 1))
        due = expected_count(expected)
        were_expected = f"{due} {'was' if due == '1' else 'were'} expected"
        words = {
            "violations": count,
            "expected": were_expected,
            "count": f"{counted(count, 'violation')}, where {were_expected}",
            "many": "many" if count > expected else "few",
            "gaps": f"; {gaps:,} of them for want of a forecast" if gaps else "",
            "next_day": f"{next_day:,} came straight after another, where chance gives {expected_count(by_chance)}",
            "bunching": "violations come in bunches" if next_day > by_chance else "the spacing is unusual",
        }
        return cls(days, count, words)

    @classmethod
    def of(cls, track: Track) -> "Facts":
        days, gaps, hit_days = track.dates.size, int(track.gaps.sum()), np.flatnonzero(track.hits)
        count, expected, rate = hit_days.size + gaps, days * (1 - track.labels.level), hit_days.size / max(days, 1)
        waits, followers = np.diff(hit_days), max(hit_days.size - 1, 0)
        next_day, same_week = int((waits == 1).sum()), int((waits <= MOST_LAGS).sum())
        to_es = float(np.sum(track.losses[hit_days] / np.where(track.es > 0, track.es, np.nan)[hit_days]))
        depth = f"the loss averaged {to_es / max(count, 1):.2f} times ES"
        if (track.es <= 0).any():
            beyond = Histories.observed(track.losses, track.var, track.es).depth.sum() / max(count, 1)
            depth = f"the loss beyond VaR averaged {beyond:.2f} times the gap from VaR to ES"
        words = cls.counted(days, track.labels.level, hit_days.size, gaps, next_day).words | {
            "same_week": f"{same_week:,} came within {MOST_LAGS} days of another, "
            f"where chance gives {expected_count(followers * (1 - (1 - rate) ** MOST_LAGS))}",
            "depth": f"on days of violation {depth}",
            "small": "small" if to_es > count else "large",
            "weight": f"losses beyond VaR add up to {to_es / (expected or 1):.2f} times what ES allowed for",
        }
        return cls(days, count, words)


class Finding(NamedTuple):
    """One test's columns of `backtests`."""

    days: int
    violations: int
    test: str
    statistic: float | None
    p_value: float | None
    p_value_mc: float | None
    verdict: str | None
    note: str | None
    finding: str

    @classmethod
    def of(cls, name: str, test: Backtest, facts: Facts, ending: str) -> "Finding":
        sentence = finding(name, test, facts) + ("" if test.statistic is None else ending)
        numbers = test.statistic, test.p_value, test.p_value_mc
        return cls(facts.days, facts.violations, name, *numbers, _VERDICTS[test.rejected], test.note, sentence)


def among_sets(how: str, sets: int) -> str:
    return f" ({how} {sets} sets of periods)" if sets > 1 else ""


def finding(name: str, test: Backtest, facts: Facts) -> str:
    if test.statistic is None or (name in _SENTENCES and test.rejected is None):
        return f"no result: {test.note}"
    if name == "traffic_light":
        return f"{test.note}: {facts.words['count']}{facts.words['gaps']}"
    if name in _MEASURES:
        return _MEASURES[name].format(test.statistic)
    return _SENTENCES[name][bool(test.rejected)].format(**facts.words, more="more" if test.statistic > 0 else "less")
