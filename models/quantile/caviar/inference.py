"""Standard errors and the in-sample dynamic quantile test of Engle and Manganelli (2004), Theorems 2 to 4."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...findings import Errors, TestResult
from ...statistics.classical import chi_squared
from .fitting import FittedCaviar

_LAGS = 4


class _Linearised(NamedTuple):
    """For each day: the VaR's gradient in the β that are off their bounds, the loss's density there, and the hit."""

    gradient: Floats
    density: Floats
    hits: Floats

    def influence(self) -> Floats | None:
        """Return how each day's hit moves the estimate (a row for each β); None if the β are not identified."""
        curvature = self.gradient.T @ (self.density[:, None] * self.gradient)
        if not curvature.size or np.linalg.matrix_rank(curvature) < len(curvature):
            return None
        return np.asarray(np.linalg.solve(curvature, self.gradient.T), dtype=np.float64)


def _linearise(fit: FittedCaviar, losses: Floats) -> _Linearised:
    residuals, free = losses - fit.path(losses)[:-1], ~fit.on_bound
    gradient = np.empty((losses.size, int(free.sum())))
    for column, step in enumerate(np.diag(1e-7 * fit.units)[free]):
        above, below = (fit._replace(beta=fit.beta + sign * step).path(losses)[:-1] for sign in (1, -1))
        gradient[:, column] = (above - below) / 2e-7
    # The authors take the 40 nearest days at 1 % and the 60 nearest at 5 %, of 2,892.
    neighbours = round((35 + 500 * fit.tail) * (losses.size / 2892) ** (2 / 3))
    width = np.sort(np.abs(residuals))[neighbours - 1]
    density = (np.abs(residuals) <= width) / (2 * width) if width > 0 else np.zeros(losses.size)
    return _Linearised(np.nan_to_num(gradient), density, np.where(residuals > 0, 1 - fit.tail, -fit.tail))


def recursion_errors(fit: FittedCaviar, losses: Floats) -> Errors:
    """Return the sandwich errors. They assume no distribution, so the plain and the robust ones are the same."""
    errors, influence = np.full(fit.beta.size, np.nan), _linearise(fit, losses).influence()
    if influence is not None:
        free = ~fit.on_bound
        errors[free] = fit.units[free] * np.sqrt(fit.tail * (1 - fit.tail) * np.sum(influence**2, axis=1))
    return Errors(errors, errors, fit.on_bound)


def in_sample_dq(fit: FittedCaviar, losses: Floats) -> TestResult:
    """Test whether the last four hits predict today's, allowing for the β having been fitted to the same days."""
    days = _linearise(fit, losses)
    influence = days.influence()
    if influence is None or days.hits.max() < 0:
        return TestResult.undefined("needs violations, and parameters that the data identify")
    lagged = np.array([days.hits[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)])
    corrected = lagged - (lagged * days.density[_LAGS:]) @ days.gradient[_LAGS:] @ influence[:, _LAGS:]
    score = lagged @ days.hits[_LAGS:]
    return chi_squared(score @ np.linalg.pinv(corrected @ corrected.T) @ score / (fit.tail * (1 - fit.tail)), _LAGS)
