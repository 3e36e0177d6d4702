"""Classical tests that several families use. Each says why where it is undefined, and never gives NaN."""

import warnings

import numpy as np
import scipy

from ..arrays import Floats
from ..findings import TestResult


def chi_squared(statistic: float, degrees: int, note: str | None = None) -> TestResult:
    """Give a chi-squared statistic its p-value. One that rounding has made negative counts as zero."""
    statistic = max(float(statistic), 0.0)
    return TestResult(statistic, float(scipy.special.chdtrc(degrees, statistic)), note)


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Return the sample autocorrelations at lags 1 to `lags` of values that are not all equal."""
    centred = values - values.mean()
    # For a long series `@` would start BLAS's threads, and on a busy machine wait for them at every lag.
    products = np.array([np.einsum("i,i", centred[lag:], centred[: -lag or None]) for lag in range(lags + 1)])
    return np.asarray(products[1:] / products[0])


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
    return chi_squared(statistic, lags)


def arch_lm(values: Floats, lags: int) -> TestResult:
    """Test whether past squared deviations predict the next (Engle 1982): n·R² of that regression."""
    squares = (values - values.mean()) ** 2 if values.size else values
    if refusal := _unusable(squares, 2 * lags + 3) or _unusable(squares[lags:], 1):
        return refusal
    squares = squares / squares.mean()
    target = squares[lags:]
    past = np.column_stack([np.ones(target.size), *(squares[lags - lag : -lag] for lag in range(1, lags + 1))])
    statistic = target.size * float(np.var(past @ np.linalg.lstsq(past, target)[0]) / np.var(target))
    return chi_squared(statistic, lags)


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


def unit_root(returns: Floats, lags: int) -> TestResult:
    """Test for a unit root (augmented Dickey-Fuller)."""
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings(action="ignore"):
        statistic, p_value, *_ = adfuller(returns, maxlag=lags, autolag=None)
    if not np.isfinite(statistic):
        return TestResult.undefined("the regression is singular")
    return TestResult(float(statistic), float(p_value), "rejects if the returns are stationary")


MAXIMA_LAGS = 12


def serial_tests(maxima: Floats) -> dict[str, TestResult]:
    powers = {f"ljung_box_power_{power}": ljung_box(maxima**power, MAXIMA_LAGS) for power in (2, 3, 4)}
    return {"ljung_box": ljung_box(maxima, MAXIMA_LAGS), **powers, "arch_lm": arch_lm(maxima, MAXIMA_LAGS)}
