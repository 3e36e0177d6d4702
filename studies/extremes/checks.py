"""Tests that maxima are independent, as the estimates from them assume."""

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.findings import TestResult
from ...models.statistics.classical import MAXIMA_LAGS, ks_uniform, ljung_box
from ...render.sheet import tests_table
from ...tasks.decluster.maxima import MaximaSample


def scaled_gaps(clusters: MaximaSample, column: int) -> Floats:
    """Return the days between a series' cluster maxima that pass its threshold, divided by their mean."""
    gaps = np.diff(clusters.peaks[clusters.exceeds[column], column]).astype(np.float64)
    return np.asarray(gaps / gaps.mean() if gaps.size else gaps)


def cluster_tests(clusters: MaximaSample, column: int) -> dict[str, TestResult]:
    """Test that a series' excesses are uncorrelated, and that they come as a Poisson process would bring them."""
    gaps = scaled_gaps(clusters, column)
    return {
        "excess_ljung_box": ljung_box(clusters.maxima[column, clusters.exceeds[column]], MAXIMA_LAGS),
        "gap_ljung_box": ljung_box(gaps, MAXIMA_LAGS),
        "gap_exponential_ks": ks_uniform(-np.expm1(-gaps)),
    }


def labelled_tests(series: str, method: str, tests: dict[str, TestResult]) -> pl.DataFrame:
    return tests_table(tests).select(pl.lit(series).alias("series"), pl.lit(method).alias("method"), pl.all())
