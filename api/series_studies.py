"""Studies of one series. Each takes a frame with one series, a dated Series, or an array of log returns in percent."""

from typing import Any

import polars as pl

from tailcast.frames import one_series, plain_values
from tailcast.models.catalogue import parse_model
from tailcast.models.findings import TestResult
from tailcast.models.statistics import long_memory
from tailcast.models.statistics.long_memory import Memory
from tailcast.render.notebook import Tabulated, record_sheet
from tailcast.render.sheet import Sheet
from tailcast.schemas.arguments import check_count, check_side
from tailcast.studies.description import Description, describe_sample
from tailcast.studies.selection import family_grid, ranking, score_models
from tailcast.studies.thresholds import ThresholdStudy, study_thresholds


class MemoryTest(TestResult, Tabulated):
    def sheet(self) -> Sheet:
        return record_sheet("V/S test of short memory", vars(self))


class MemoryEstimate(Memory, Tabulated):
    def sheet(self) -> Sheet:
        return record_sheet("Long memory", self._asdict())


def describe(returns: Any) -> Description:
    """Give moments, tests of normality and dependence, the clustering of exceedances, and long memory."""
    return describe_sample(*one_series(returns))


def select(returns: Any, family: str = "acdpot", *, side: str = "long", **options: Any) -> pl.DataFrame:
    """Fit a family's grid, "acdpot" or "volatility", and rank it by mAIC. Other keywords are the models' options.

    The columns are rank, model, likelihood, maic, aic, bic, loglik, passed, tests, converged and note.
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
    that says why.
    """
    series, _, values = one_series(returns)
    return study_thresholds(series, values, parse_model(model), check_side(side), lowest, highest, count)


def rescaled_variance(values: Any, lags: int = 10) -> MemoryTest:
    """Test an array, such as absolute returns, for long memory by V/S. At 5 % it rejects short memory above 0.1869."""
    test = long_memory.rescaled_variance(plain_values(values), check_count(lags, "lags") if lags else 0)
    return MemoryTest(**vars(test))


def gph(values: Any, frequencies: int | None = None) -> MemoryEstimate:
    """Estimate an array's d by log-periodogram regression, on √T frequencies unless told."""
    array = plain_values(values)
    return MemoryEstimate(*long_memory.gph(array, _frequencies(frequencies, array.size)))


def local_whittle(values: Any, frequencies: int | None = None) -> MemoryEstimate:
    """Estimate an array's d by the local Whittle likelihood, on √T frequencies unless told. It may exceed 0.5."""
    array = plain_values(values)
    return MemoryEstimate(*long_memory.local_whittle(array, _frequencies(frequencies, array.size)))


def _frequencies(given: int | None, size: int) -> int:
    return int(size**0.5) if given is None else check_count(given, "frequencies")
