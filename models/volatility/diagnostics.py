"""Standard errors, tests and measures of a fitted volatility model."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..findings import Diagnostics, Errors, TestResult, VolatilityDetails
from ..interface import Target
from ..numerics.standard_errors import jacobian, likelihood_errors
from ..statistics.classical import autocorrelations, chi_squared, tail_residual_tests
from ..tails.gpd import exponential_residuals, gpd_errors
from ..tails.peaks import Peaks
from ..tails.selection import part_at
from .kernels.likelihood import objective
from .recursions.fractional import Fractional
from .state import State, residuals

LAGS = 24


def parameter_errors(state: State, target: Target, window: Floats) -> Errors:
    """Return the errors of the likelihood's parameters, then of the tail's, which take the residuals as given."""
    spec, returns = state.spec, window / state.unit

    def gradient(x: Floats) -> Floats:
        slopes = np.empty(x.size)
        objective(x, spec.sample(returns), slopes)
        return slopes

    def contributions(x: Floats) -> Floats:
        filtered = spec.filter(x, returns, returns.size)
        return spec.distribution.log_density(x[-2:], residuals(filtered)) - np.log(filtered.variance[:-1]) / 2

    def report(x: Floats) -> Floats:
        return np.array(list(spec.report(x, state.unit).values()))

    errors = likelihood_errors(state.x, *spec.bounds, gradient, contributions, report)
    if not isinstance(state.tail, Peaks):
        return errors
    tail = gpd_errors(state.tail.gpd, part_at(residuals(state.filter(window), target.sign), state.tail.threshold)[1])
    return Errors(*(np.append(first, second) for first, second in zip(errors, tail, strict=True)))


def residual_tests(state: State, target: Target, window: Floats) -> dict[str, TestResult]:
    spec, returns, z = state.spec, window / state.unit, residuals(state.filter(window))
    lower, upper = spec.bounds

    def log_variance(x: Floats) -> Floats:
        return np.log(spec.filter(x, returns, returns.size).variance[:-1])

    slopes = jacobian(log_variance, state.x, lower, upper, (state.x > lower) & (state.x < upper))
    tests = {
        "box_pierce": box_pierce(z, LAGS, spec.mean.p + spec.mean.q),
        "box_pierce_squares": box_pierce(z * z, LAGS, spec.recursion.fitted_lags),
        "rbd": residual_based_test(z, slopes, LAGS),
    }
    if isinstance(state.tail, Peaks):
        tests |= tail_residual_tests(_tail_residuals(state.tail, target, z))
    return tests


def box_pierce(values: Floats, lags: int, fitted: int) -> TestResult:
    """Test for autocorrelation (Box and Pierce 1970), with a degree of freedom less for each fitted lag."""
    if values.min() == values.max():
        return TestResult.undefined("all values are equal")
    return chi_squared(values.size * np.sum(autocorrelations(values, lags) ** 2), lags - fitted)


def residual_based_test(z: Floats, slopes: Floats, lags: int) -> TestResult:
    """Test whether past z² predict the next (Tse 2002).

    `slopes` are those of ln σ² in the fitted parameters. Taking them out of both sides of the regression allows for
    the fit, whichever distribution it assumed.
    """
    squares = z * z
    known = np.column_stack([np.ones(z.size), slopes])[lags:]
    past = np.column_stack([squares[lags - lag : -lag] for lag in range(1, lags + 1)])
    before, after = (_unexplained(squares[lags:], columns) for columns in (known, np.hstack([known, past])))
    if before < 1e-12:
        return TestResult.undefined("all values are equal")
    return chi_squared((z.size - lags) * (1 - after / before), lags)


def forecast_accuracy(squares: Floats, variance: Floats) -> tuple[TestResult, dict[str, float]]:
    """Score σ² as a forecast of ε². The test is Mincer and Zarnowitz's (1969), with White's errors."""
    unit = float(variance.mean())
    columns, target = np.column_stack([np.ones(variance.size), variance / unit]), squares / unit
    projection = np.linalg.pinv(columns)
    coefficients = projection @ target
    errors, miss = target - columns @ coefficients, coefficients - [0.0, 1.0]
    statistic = float(miss @ np.linalg.pinv((projection * errors**2) @ projection.T) @ miss)
    moved = squares > 0
    ratios = variance[moved] / squares[moved]
    return chi_squared(statistic, 2), {
        "mincer_zarnowitz_intercept": float(coefficients[0]) * unit,
        "mincer_zarnowitz_slope": float(coefficients[1]),
        "mincer_zarnowitz_r2": 1 - float(errors.var() / target.var()) if target.var() else 0.0,
        "mse": float(np.mean((squares - variance) ** 2)),
        "mape": float(np.mean(np.abs(1 - ratios))),
        "log_loss": float(np.mean(np.log(ratios) ** 2)),
    }


def examine(state: State, target: Target, window: Floats) -> Diagnostics:
    filtered, unit, recursion = state.filter(window), state.unit, state.spec.recursion
    z, sigma = residuals(filtered), unit * np.sqrt(filtered.variance[:-1])
    calibration, accuracy = forecast_accuracy((unit * filtered.shocks) ** 2, sigma**2)
    persistence = recursion.persistence(filtered.part, lambda function: _expectation(state, function))
    statistics = {"persistence": persistence}
    # A long memory does not fade at a steady rate, so it has no half-life.
    if 0 < persistence < 1 - 1e-6 and not isinstance(recursion, Fractional):
        statistics["half_life"] = math.log(0.5) / math.log(persistence)

    usual = float(np.median(sigma))
    shocks = usual * np.linspace(-5, 5, 201)
    details = VolatilityDetails(
        window, sigma, z, shocks, unit * recursion.news_impact(filtered, usual / unit, shocks / unit)
    )
    tail = _tail_residuals(state.tail, target, z) if isinstance(state.tail, Peaks) else None
    return Diagnostics({"mincer_zarnowitz": calibration}, statistics | accuracy, details, tail)


def _expectation(state: State, function: Callable[[Floats], Floats]) -> float:
    """Integrate over ln |z|, in which even the heaviest tail that a distribution may have fades exponentially."""
    step = 0.01
    sizes = np.exp(np.arange(-25.0, 170.0, step))
    z = np.append(-sizes, sizes)
    with np.errstate(divide="ignore"):
        logs = np.log(function(z)) + np.log(np.abs(z)) + state.spec.distribution.log_density(state.x[-2:], z)
    terms = np.exp(logs)
    return step * float(terms.sum()) if max(terms[sizes.size - 1], terms[-1]) < 1e-4 else math.inf


def _unexplained(target: Floats, columns: Floats) -> float:
    return float(np.sum((target - columns @ np.linalg.lstsq(columns, target, rcond=1e-9)[0]) ** 2))


def _tail_residuals(peaks: Peaks, target: Target, z: Floats) -> Floats:
    return exponential_residuals(part_at(target.losses(z), peaks.threshold)[1], peaks.gpd.shape, peaks.gpd.scale)
