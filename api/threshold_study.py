"""The choice of an ACD-POT model's threshold."""

from typing import Any

from tailcast.frames import one_series
from tailcast.models.catalogue import parse_model
from tailcast.schemas.arguments import check_side
from tailcast.studies.thresholds import ThresholdStudy, study_thresholds

__all__ = ["ThresholdStudy", "thresholds"]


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
