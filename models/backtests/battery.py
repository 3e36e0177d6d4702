"""Every test of one run of forecasts, each with its asymptotic and its Monte Carlo p-value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from ..arrays import Floats
from ..classical import ljung_box
from ..findings import SIGNIFICANCE, TestResult
from . import coverage, shortfall
from .duration import LEAST_VIOLATIONS, duration_statistics
from .histories import MOST_LAGS, Histories
from .monte_carlo import DQ_LAGS, monte_carlo_p_value, right_forecast, tie_breaker

VAR_TESTS = (
    "binomial", "kupiec", "independence", "conditional_coverage", "ljung_box", "dq_hit", "dq_var", "dq", "duration",
)  # fmt: skip
ES_TESTS = (
    "mcneil_frey", "acerbi_szekely_z1", "acerbi_szekely_z2", "du_escanciano", "du_escanciano_conditional",
    "nolde_ziegel", "nolde_ziegel_general",
)  # fmt: skip
NO_DAYS = "no forecast has an outcome yet"
_MIXED = "needs both violations and quiet days, and more days than lags"
_TWO = "needs two violations, a quiet day, and more days than lags"
_ASSUMED = "assumes an exponential tail beyond VaR"
_SIMULATED = f"the simulation {_ASSUMED}"


@dataclass(frozen=True)
class Backtest(TestResult):
    p_value_mc: float | None = None

    @property
    def rejected(self) -> bool | None:
        """Whether the Monte Carlo p-value is under 5 %; None without one."""
        return None if self.p_value_mc is None else self.p_value_mc < SIGNIFICANCE


def var_tests(losses: Floats, var: Floats, level: float) -> dict[str, Backtest]:
    """Test a finite VaR against the losses of the same days."""
    if not losses.size:
        return dict.fromkeys(VAR_TESTS, Backtest(None, None, NO_DAYS))
    hits = losses > var
    count, memory = int(hits.sum()), ljung_box(hits.astype(float), MOST_LAGS)
    results = {
        "binomial": coverage.binomial(count, hits.size, level),
        "kupiec": coverage.kupiec(count, hits.size, level),
        "independence": coverage.independence(hits),
        "conditional_coverage": coverage.conditional_coverage(hits, level),
        "ljung_box": TestResult.undefined(_MIXED) if memory.statistic is None else memory,
        "dq_hit": coverage.dynamic_quantile(hits, level, 1),
        "dq_var": coverage.dynamic_quantile(hits, level, 1, var),
        "dq": coverage.dynamic_quantile(hits, level, DQ_LAGS, var),
        "duration": _duration(losses, var),
    }
    right = right_forecast(hits.size, level)
    scores = right.scores | {"dq_var": right.one_lag.statistics(var), "dq": right.four_lags.statistics(var)}
    seen = {name: test.statistic for name, test in results.items()} | {"binomial": -(results["binomial"].p_value or 0)}
    return _with_monte_carlo(results, seen, scores, tie_breaker(losses, var))


def es_tests(losses: Floats, var: Floats, es: Floats, level: float) -> dict[str, Backtest]:
    """Test a finite ES, which is at least its VaR, against the losses of the same days."""
    if not losses.size or var.min() <= 0:
        return dict.fromkeys(ES_TESTS, Backtest(None, None, "needs a positive VaR" if losses.size else NO_DAYS))
    history, right = Histories.observed(losses, var, es), right_forecast(losses.size, level)
    seen = {name: float(values[0]) for name, values in _sized_scores(history, var, es, level).items()}
    mean, memory = (float(values[0]) for values in shortfall.du_escanciano(history, level, MOST_LAGS))
    t, z1, z2 = seen["mcneil_frey"], -seen["acerbi_szekely_z1"], -seen["acerbi_szekely_z2"]
    simple, general = shortfall.nolde_ziegel(losses, var, es, level)
    error1, error2 = shortfall.acerbi_szekely_errors(int(history.counts[0]), var, es, level)
    by_var = f"standardised by VaR; {_SIMULATED}"
    results = {
        "mcneil_frey": _result(t, ndtr(-t), by_var, "needs two violations of different sizes"),
        "acerbi_szekely_z1": _result(z1, ndtr(z1 / error1), _ASSUMED, "needs a violation"),
        "acerbi_szekely_z2": TestResult(z2, float(ndtr(z2 / error2)), _ASSUMED),
        "du_escanciano": TestResult(mean, float(2 * ndtr(-abs(mean))), _ASSUMED),
        "du_escanciano_conditional": _result(memory, chdtrc(MOST_LAGS, memory), _ASSUMED, _TWO),
        "nolde_ziegel": _result(simple, chdtrc(2, simple), _SIMULATED, "needs both violations and quiet days"),
        "nolde_ziegel_general": _result(general, chdtrc(1, general), by_var, "needs two violations"),
    }
    seen |= {"du_escanciano": abs(mean), "du_escanciano_conditional": memory}
    scores = right.scores | _sized_scores(right.sample, var, es, level)
    return _with_monte_carlo(results, seen, scores, tie_breaker(losses, var))


def _sized_scores(sample: Histories, var: Floats, es: Floats, level: float) -> dict[str, Floats]:
    """Return the scores that depend on the sizes of VaR and ES, which each line must work out for itself."""
    z1, z2 = shortfall.acerbi_szekely(sample, var, es, level)
    simple, general = shortfall.nolde_ziegel_scores(sample, var, es, level)
    return {
        "mcneil_frey": shortfall.mcneil_frey(sample, var, es),
        "acerbi_szekely_z1": -z1,
        "acerbi_szekely_z2": -z2,
        "nolde_ziegel": simple,
        "nolde_ziegel_general": general,
    }


def _duration(losses: Floats, var: Floats) -> TestResult:
    statistic, shape = (float(values[0]) for values in duration_statistics(Histories.observed(losses, var)))
    statistic, reason = float(np.maximum(statistic, 0)), f"needs {LEAST_VIOLATIONS} violations and a quiet day"
    return _result(statistic, chdtrc(1, statistic), f"Weibull shape {shape:.3g}", reason)


def _result(statistic: float, p_value: float, note: str, reason: str) -> TestResult:
    return TestResult(statistic, float(p_value), note) if math.isfinite(statistic) else TestResult.undefined(reason)


def _with_monte_carlo(
    results: Mapping[str, TestResult], seen: Mapping[str, float | None], scores: Mapping[str, Floats], uniform: float
) -> dict[str, Backtest]:
    """Rank the score that was seen for each test among the simulated scores."""
    tests = {}
    for name, result in results.items():
        score, note, simulated = seen[name], result.note, None
        if result.statistic is not None and score is not None:
            simulated = monte_carlo_p_value(score, scores[name], uniform)
            if simulated is None:
                note = "a right forecast would seldom give enough violations for this test, so it cannot be simulated"
        tests[name] = Backtest(result.statistic, result.p_value, note, simulated)
    return tests
