"""The rows of the `backtests` table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ...models.backtests.battery import ES_TESTS, NO_DAYS, Backtest, es_tests, var_tests
from ...models.backtests.scores import fz0, pinball
from ...models.backtests.traffic_light import LIGHT_DAYS, plus_factor, traffic_light
from ...models.findings import TestResult
from ...schemas.tables.backtests import Backtests
from .lines import Line, lines_of
from .sentences import Facts, finding

_VERDICTS = {True: "reject", False: "pass", None: None}
_NO_ES = "the model gives no ES"


def backtest(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Test each line of forecasts whose outcomes are known, over all its days and over the last 250."""
    rows: list[tuple[Any, ...]] = []
    for line in lines_of(forecasts):
        line = line.apart()
        whole = list(_rows(line))
        recent = whole if line.dates.size <= LIGHT_DAYS else list(_rows(line[-LIGHT_DAYS:]))
        rows += [(*line.labels, "all", *row) for row in whole] + [(*line.labels, "last_250", *row) for row in recent]
    return pl.DataFrame(rows, schema=Backtests.dtypes(), orient="row")


def light_of(line: Line) -> dict[str, TestResult]:
    """Give the traffic light and its plus factor, for which a day without a forecast is a violation."""
    counted = (int((line.hits | line.gaps).sum()), line.dates.size, line.labels.level)
    plus = plus_factor(*counted) if line.labels.horizon == 1 else TestResult.undefined("exists only for one-day VaR")
    return {"traffic_light": traffic_light(*counted), "plus_factor": plus}


def _rows(line: Line) -> Iterator[tuple[Any, ...]]:
    level, with_var = line.labels.level, line[~line.gaps] if line.gaps.any() else line
    with_es = with_var[~np.isnan(with_var.es)] if np.isnan(with_var.es).any() else with_var
    of_var = var_tests(with_var.losses, with_var.var, level) | _var_measures(with_var)
    if with_es.dates.size or not with_var.dates.size:
        of_es = es_tests(with_es.losses, with_es.var, with_es.es, level) | {"fz0": _fz0(with_es)}
    else:
        with_es, of_es = with_var, dict.fromkeys((*ES_TESTS, "fz0"), Backtest(None, None, _NO_ES))
    light = {name: Backtest(**vars(result)) for name, result in light_of(line).items()}
    groups = [(line, light)]
    for judged, tests in ((with_var, of_var), (with_es, of_es)):
        if judged is groups[-1][0]:
            groups[-1][1].update(tests)
        else:
            groups.append((judged, tests))
    for judged, tests in groups:
        facts = Facts.of(judged)
        reach = judged.dates[[0, -1]].tolist() if facts.days else (None, None)
        settings_count = None if judged.settings is None else np.unique(judged.settings[~judged.gaps]).size
        for name, test in tests.items():
            numbers = (facts.days, facts.violations, name, test.statistic, test.p_value, test.p_value_mc)
            yield *numbers, _VERDICTS[test.rejected], test.note, finding(name, test, facts), *reach, settings_count


def _var_measures(line: Line) -> dict[str, Backtest]:
    violated, needed = line[line.hits], "needs a violation"
    positive = violated.var.size and violated.var.min() > 0
    return {
        "esf": _mean(violated.losses, needed),
        "amterm": _mean(violated.losses / violated.var if positive else [], f"{needed}, and a positive VaR"),
        "pinball": _mean(pinball(line.losses, line.var, line.labels.level), NO_DAYS),
    }


def _fz0(line: Line) -> Backtest:
    if (line.es <= 0).any():
        return Backtest(None, None, "needs a positive ES")
    return _mean(fz0(line.losses, line.var, line.es, line.labels.level), NO_DAYS)


def _mean(values: Any, reason: str) -> Backtest:
    return Backtest(float(np.mean(values)), None) if len(values) else Backtest(None, None, reason)
