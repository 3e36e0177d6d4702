"""Tests that maxima are independent, as the estimates from them assume."""

import numpy as np
import polars as pl

from ...models.arrays import Floats
from ...models.classical import arch_lm, ks_uniform, ljung_box
from ...models.findings import TestResult
from ..study.sheet import tests_table
from .maxima import Sample

LAGS = 12


def serial_tests(maxima: Floats) -> dict[str, TestResult]:
    powers = {f"ljung_box_power_{power}": ljung_box(maxima**power, LAGS) for power in (2, 3, 4)}
    return {"ljung_box": ljung_box(maxima, LAGS), **powers, "arch_lm": arch_lm(maxima, LAGS)}


def scaled_gaps(clusters: Sample, column: int) -> Floats:
    """Return the days between a series' cluster maxima that pass its threshold, divided by their mean."""
    gaps = np.diff(clusters.peaks[clusters.exceeds[column], column]).astype(np.float64)
    return np.asarray(gaps / gaps.mean() if gaps.size else gaps)


def cluster_tests(clusters: Sample, column: int) -> dict[str, TestResult]:
    """Test that a series' excesses are uncorrelated, and that they come as a Poisson process would bring them."""
    gaps = scaled_gaps(clusters, column)
    return {
        "excess_ljung_box": ljung_box(clusters.maxima[column, clusters.exceeds[column]], LAGS),
        "gap_ljung_box": ljung_box(gaps, LAGS),
        "gap_exponential_ks": ks_uniform(-np.expm1(-gaps)),
    }


def labelled_tests(series: str, method: str, tests: dict[str, TestResult]) -> pl.DataFrame:
    return tests_table(tests).select(pl.lit(series).alias("series"), pl.lit(method).alias("method"), pl.all())
