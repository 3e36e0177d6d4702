"""What a series looks like before any model: moments, dependence, clustering of extremes, and long memory."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy import stats

from ..models.arrays import Days, Floats
from ..models.backtests.coverage import independence
from ..models.extremes.decluster import runs
from ..models.findings import TestResult
from ..models.statistics import long_memory
from ..models.statistics.classical import arch_lm, ljung_box, unit_root
from ..models.tails.peaks import THRESHOLD_QUANTILE
from ..render.charts.chart import dated
from ..render.charts.studies import series_charts
from ..render.notebook import Plotted
from ..render.sheet import Sheet, statistics_table, tests_table
from ..schemas.errors import InputError, ShortHistoryError
from ..schemas.settings.declustering import Declustering
from ..schemas.units import DIFFERENCES, LOG_PERCENT, unit_name
from ..schemas.wording import level_name
from .findings import describe_series

LEAST_RETURNS = 30
_LAGS = 10
_VS_LAGS = (5, 10, 32, 40, 110)
_MEMORY_COLUMNS = {
    "of": pl.String,
    "method": pl.String,
    "bandwidth": pl.Int64,
    "value": pl.Float64,
    "std_error": pl.Float64,
    "p_value": pl.Float64,
}


@dataclass(frozen=True)
class Description(Plotted):
    """The result of `tailcast.describe`.

    `statistics` has the moments and extremes of the daily returns, in their own unit, and counts of exceedances.
    `tests` has a row for each test: test, statistic, p_value and note. `long_memory` has a row for each proxy of
    volatility (`of`), method and bandwidth; its `value` is the statistic for `v/s`, and d for `gph` and
    `local_whittle`. `returns` and `days` have shape (days,).
    """

    series: str
    statistics: dict[str, float]
    tests: pl.DataFrame
    long_memory: pl.DataFrame
    returns: Floats = field(repr=False)
    days: Days | None = field(repr=False)

    def sheet(self, prices: pl.DataFrame | None = None, unit: str = LOG_PERCENT) -> Sheet:
        charts = series_charts(self.returns, self.statistics["threshold"], prices, unit)
        kind = "differences" if unit == DIFFERENCES else "log returns"
        period = "" if self.days is None else f" from {self.days[0]} to {self.days[-1]}"
        notes = [
            f"{self.returns.size:,} {kind} in {unit_name(unit)}{period}. Exceedances are the losses above their "
            f"{level_name(THRESHOLD_QUANTILE)} quantile. V/S tests short memory; the other methods estimate d."
        ]
        tables = {"Statistics": statistics_table(self.statistics), "Tests": self.tests, "Long memory": self.long_memory}
        findings = list(describe_series(self.statistics, self.tests, self.long_memory))
        return Sheet(self.series, notes, tables, [dated(chart, self.days) for chart in charts], findings)


def describe_sample(series: str, days: Days | None, returns: Floats) -> Description:
    if returns.size < LEAST_RETURNS:
        raise ShortHistoryError(f"{series} has {returns.size} returns, and a description needs {LEAST_RETURNS}.")
    if returns.std() < 1e-12:
        raise InputError(
            f"Every return of {series} is {returns[0]:g}, so there is nothing to describe. Check the prices."
        )
    threshold = float(np.quantile(-returns, THRESHOLD_QUANTILE))
    exceeds = -returns > threshold
    statistics = {
        "days": returns.size,
        "mean": returns.mean(),
        "std": returns.std(ddof=1),
        "min": returns.min(),
        "max": returns.max(),
        "skewness": stats.skew(returns),
        "excess_kurtosis": stats.kurtosis(returns),
        "zero_share": np.mean(returns == 0),
        "threshold": threshold,
        "exceedances": exceeds.sum(),
        "clusters": runs(exceeds, Declustering().run_length).first.size,
    }
    normality = stats.jarque_bera(returns)
    tests = {
        "jarque_bera": TestResult(float(normality.statistic), float(normality.pvalue)),
        "adf": unit_root(returns, _LAGS),
        "ljung_box": ljung_box(returns, _LAGS),
        "ljung_box_squares": ljung_box(returns**2, _LAGS),
        "arch_lm": arch_lm(returns, _LAGS),
        "exceedance_independence": independence(exceeds),
        "exceedance_ljung_box": ljung_box(exceeds.astype(float), _LAGS),
        "duration_ljung_box": ljung_box(np.diff(np.flatnonzero(exceeds)).astype(float), _LAGS),
    }
    numbers = {name: float(value) for name, value in statistics.items()}
    return Description(series, numbers, tests_table(tests), memory_table(returns), returns, days)


def memory_table(returns: Floats) -> pl.DataFrame:
    """Apply each method at Härdle and Mungo's bandwidths, leaving out those that the sample is too small for."""
    size = returns.size
    estimators = [
        *(("gph", long_memory.gph, int(size**power)) for power in (0.5, 0.6, 0.8)),
        *(("local_whittle", long_memory.local_whittle, size // part) for part in (4, 16, 64)),
    ]
    rows: list[tuple[object, ...]] = []
    for proxy, values in (("abs", np.abs(returns)), ("squares", returns**2)):
        for lags in _VS_LAGS:
            test = long_memory.rescaled_variance(values, lags)
            if test.statistic is not None:
                rows.append((proxy, "v/s", lags, test.statistic, None, test.p_value))
        for method, estimator, frequencies in estimators:
            try:
                memory = estimator(values, frequencies)
            except InputError:
                continue
            rows.append((proxy, method, frequencies, memory.d, memory.std_error, None))
    return pl.DataFrame(rows, schema=_MEMORY_COLUMNS, orient="row")
