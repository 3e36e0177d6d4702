"""Classical tests that several families use. Each says why where it is undefined, and never gives NaN."""

import numpy as np
from scipy.special import chdtrc

from .arrays import Floats
from .findings import Chart, Curve, TestResult


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Return the sample autocorrelations at lags 1 to `lags` of values that are not all equal."""
    centred = values - values.mean()
    products: Floats = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return products / float(centred @ centred)


def _unusable(values: Floats, least: int) -> TestResult | None:
    if values.size < least:
        return TestResult.undefined(f"needs {least} values, and has {values.size}")
    if not np.isfinite(values).all():
        return TestResult.undefined("some values are not finite")
    return TestResult.undefined("all values are equal") if values.min() == values.max() else None


def ljung_box(values: Floats, lags: int) -> TestResult:
    """Test for autocorrelation up to `lags` (Ljung and Box 1978)."""
    if refusal := _unusable(values, lags + 2):
        return refusal
    size = values.size
    statistic = size * (size + 2) * float(np.sum(autocorrelations(values, lags) ** 2 / (size - np.arange(1, lags + 1))))
    return TestResult(statistic, float(chdtrc(lags, statistic)))


def arch_lm(values: Floats, lags: int) -> TestResult:
    """Test whether past squared deviations predict the next (Engle 1982): n·R² of that regression."""
    squares = (values - values.mean()) ** 2 if values.size else values
    if refusal := _unusable(squares, 2 * lags + 3) or _unusable(squares[lags:], 1):
        return refusal
    squares = squares / squares.mean()
    target = squares[lags:]
    past = np.column_stack([np.ones(target.size), *(squares[lags - lag : -lag] for lag in range(1, lags + 1))])
    statistic = target.size * float(np.var(past @ np.linalg.lstsq(past, target)[0]) / np.var(target))
    return TestResult(statistic, float(chdtrc(lags, statistic)))


def ks_uniform(probabilities: Floats) -> TestResult:
    """Test that probability transforms are uniform (Kolmogorov-Smirnov), with no allowance for fitted parameters."""
    from scipy.stats import kstest

    if refusal := _unusable(probabilities, 2):
        return refusal
    result = kstest(probabilities, "uniform")
    return TestResult(float(result.statistic), float(result.pvalue))


def tail_residual_tests(residuals: Floats) -> dict[str, TestResult]:
    """Test that a tail's residuals W, in order of time, are standard exponential and uncorrelated."""
    return {"w_ks": ks_uniform(-np.expm1(-residuals)), "w_ljung_box": ljung_box(residuals, 5)}


def exponential_qq(title: str, values: Floats) -> Chart:
    """Draw values that should be standard exponential against that law's quantiles."""
    expected = -np.log1p(-(np.arange(values.size) + 0.5) / values.size)
    curves = [Curve("observed", expected, np.sort(values), "points"), Curve("ideal", expected, expected, "dashed")]
    return Chart(title, "exponential quantile", "observed", curves)


def correlogram(title: str, values: Floats, lags: int) -> Chart:
    """Draw autocorrelations, with the band in which 95 % of them would lie under independence."""
    steps = np.arange(1, min(lags, values.size - 1) + 1)
    band = np.full(steps.size, 1.96 / np.sqrt(values.size))
    bars = np.zeros(steps.size) if _unusable(values, 2) else autocorrelations(values, steps.size)
    curves = [
        Curve("autocorrelation", steps, bars, "bars"),
        Curve("upper 95 % limit", steps, band, "dashed"),
        Curve("lower 95 % limit", steps, -band, "dashed"),
    ]
    return Chart(title, "lag", "autocorrelation", curves)
