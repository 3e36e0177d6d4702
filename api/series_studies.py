"""Studies of one series. Each takes a frame with one series, a dated Series, or an array of log returns in percent."""

from typing import Any

import polars as pl

from tailcast.frames import one_series, plain_values
from tailcast.models.catalogue import parse_model
from tailcast.models.findings import TestResult
from tailcast.models.statistics import long_memory
from tailcast.models.statistics.long_memory import Memory
from tailcast.models.window import Window
from tailcast.render.notebook import Tabulated, record_sheet
from tailcast.render.sheet import Sheet
from tailcast.schemas.arguments import check_count, check_side
from tailcast.studies.description import Description, describe_sample
from tailcast.studies.extremes.repair import repaired_values
from tailcast.studies.selection import family_grid, ranking, score_models
from tailcast.studies.thresholds import ThresholdStudy, study_thresholds


class MemoryTest(TestResult, Tabulated):
    """The result of `tailcast.rescaled_variance`: `statistic` and `p_value`, or None and the reason in `note`."""

    def sheet(self) -> Sheet:
        return record_sheet("V/S test of short memory", vars(self))


class MemoryEstimate(Memory, Tabulated):
    """The memory parameter `d`, which has no unit, its `std_error`, and the number of `frequencies` used."""

    def sheet(self) -> Sheet:
        return record_sheet("Long memory", self._asdict())


def describe(returns: Any) -> Description:
    """Give moments, tests of normality and dependence, the clustering of exceedances, and long memory.

    `returns` is one series of log returns in percent: a frame, a dated Series, or an array of shape (days,).
    """
    return describe_sample(*one_series(returns))


def select(returns: Any, family: str = "acdpot", *, side: str = "long", **options: Any) -> pl.DataFrame:
    """Fit a family's grid of models, "acdpot" or "volatility", and rank it by mAIC, the lowest first.

    `returns` is as for `describe`, and other keywords are the models' options. The result has a row for each model:
    rank, model, likelihood, maic, aic, bic, loglik, passed, tests, converged and note.
    """
    series, _, values = one_series(returns)
    return ranking(score_models(series, values, family_grid(family, options), check_side(side)))


def thresholds(
    returns: Any,
    model: str = "acdpot-log-gengamma-linear",
    *,
    side: str = "long",
    lowest: float = 0.85,
    highest: float = 0.94,
    count: int = 100,
) -> ThresholdStudy:
    """Fit an ACD-POT model at `count` thresholds, from the `lowest` to the `highest` quantile of the losses.

    `returns` is one series: a frame, a dated Series, or an array of log returns in percent. The result has the mean
    VaR and ξ at each threshold, the mean excesses, and a suggested range. A threshold that cannot be fitted is a row
    that says why. Bad ticks and plain splits are taken out first, as for a forecast.
    """
    series, days, given = one_series(returns)
    values = repaired_values(series, Window(given) if days is None else Window(given, days))
    return study_thresholds(series, values, parse_model(model), check_side(side), lowest, highest, count)


def rescaled_variance(values: Any, lags: int = 10) -> MemoryTest:
    """Test for long memory by V/S, which at 5 % rejects short memory above 0.1869.

    `values`, such as absolute returns, have shape (days,) and any unit. `lags` are those of the long-run variance.
    """
    test = long_memory.rescaled_variance(plain_values(values), check_count(lags, "lags") if lags else 0)
    return MemoryTest(**vars(test))


def gph(values: Any, frequencies: int | None = None) -> MemoryEstimate:
    """Estimate the memory parameter d by log-periodogram regression.

    `values` have shape (days,) and any unit. By default the lowest √days `frequencies` are used.
    """
    array = plain_values(values)
    return MemoryEstimate(*long_memory.gph(array, _frequencies(frequencies, array.size)))


def local_whittle(values: Any, frequencies: int | None = None) -> MemoryEstimate:
    """Estimate the memory parameter d, which may exceed 0.5, by local Whittle. The arguments are as for `gph`."""
    array = plain_values(values)
    return MemoryEstimate(*long_memory.local_whittle(array, _frequencies(frequencies, array.size)))


def _frequencies(given: int | None, size: int) -> int:
    return int(size**0.5) if given is None else check_count(given, "frequencies")
