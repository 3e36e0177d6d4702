"""Every test of one run of forecasts, each with its asymptotic and its finite-sample p-value."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from ...schemas.limits import is_violation
from ..arrays import Floats
from ..findings import TestResult
from ..statistics.classical import ljung_box
from . import coverage, shortfall
from .duration import LEAST_VIOLATIONS, duration_statistics
from .exact import coverage_tests
from .histories import MOST_LAGS, Histories
from .monte_carlo import DQ_LAGS, right_forecast, tail_shapes
from .p_values import Backtest, monte_carlo_p_value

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
NO_POSITIVE_ES = "needs a positive ES on every day"
_NO_POSITIVE_VAR = "needs a positive VaR on every day"
_SELDOM = "a right forecast would seldom give enough violations for this test, so it cannot be simulated"


def var_tests(losses: Floats, var: Floats, level: float) -> dict[str, Backtest]:
    """Test a finite VaR, of either sign, against the losses of the same days."""
    if not losses.size:
        return dict.fromkeys(VAR_TESTS, Backtest(None, None, NO_DAYS))
    hits = is_violation(losses, var)
    memory = ljung_box(hits.astype(float), MOST_LAGS)
    results = {
        "ljung_box": TestResult.undefined(_MIXED) if memory.statistic is None else memory,
        "dq_hit": coverage.dynamic_quantile(hits, level, 1),
        "dq_var": coverage.dynamic_quantile(hits, level, 1, var),
        "dq": coverage.dynamic_quantile(hits, level, DQ_LAGS, var),
        "duration": _duration(losses, var),
    }
    right = right_forecast(hits.size, level)
    scores = right.scores | {"dq_var": right.one_lag.statistics(var), "dq": right.four_lags.statistics(var)}
    seen = {name: test.statistic for name, test in results.items()}
    return coverage_tests(hits, level) | _with_monte_carlo(results, seen, [scores])


def es_tests(losses: Floats, var: Floats, es: Floats, level: float) -> dict[str, Backtest]:
    """Test a finite ES, which is at least its VaR, against the losses of the same days.

    VaR and ES do not fix the shape of the tail, so a test must reject under both a light and a heavy one.
    """
    if not losses.size:
        return dict.fromkeys(ES_TESTS, Backtest(None, None, NO_DAYS))
    history, shapes = Histories.observed(losses, var, es), tail_shapes(var, es)
    seen = {name: float(values[0]) for name, values in _sized_scores(history, var, es, level).items()}
    mean, memory = (float(values[0]) for values in shortfall.du_escanciano(history, level, MOST_LAGS))
    simple = shortfall.nolde_ziegel(losses, var, es, level)
    tails = "simulated with generalised Pareto tails of shapes {:g} and {:g}".format(*shapes)
    assumed, by_var = f"p_value assumes an exponential tail; {tails}", f"standardised by VaR; {tails}"
    results = {
        **dict.fromkeys(ES_TESTS, TestResult.undefined(_NO_POSITIVE_VAR)),
        **dict.fromkeys(("acerbi_szekely_z1", "acerbi_szekely_z2"), TestResult.undefined(NO_POSITIVE_ES)),
        "du_escanciano": TestResult(mean, float(2 * scipy.special.ndtr(-abs(mean))), assumed),
        "du_escanciano_conditional": _result(memory, scipy.special.chdtrc(MOST_LAGS, memory), assumed, _TWO),
        "nolde_ziegel": _result(simple, scipy.special.chdtrc(2, simple), tails, "needs both violations and quiet days"),
    }
    if es.min() > 0:
        z1, z2 = -seen["acerbi_szekely_z1"], -seen["acerbi_szekely_z2"]
        error1, error2 = shortfall.acerbi_szekely_errors(int(history.counts[0]), var, es, level)
        results["acerbi_szekely_z1"] = _result(z1, scipy.special.ndtr(z1 / error1), assumed, "needs a violation")
        results["acerbi_szekely_z2"] = TestResult(z2, float(scipy.special.ndtr(z2 / error2)), assumed)
    if var.min() > 0:
        t, general = seen["mcneil_frey"], shortfall.nolde_ziegel_general(losses, var, es)
        results["mcneil_frey"] = _result(t, scipy.special.ndtr(-t), by_var, "needs two violations of different sizes")
        results["nolde_ziegel_general"] = _result(
            general, scipy.special.chdtrc(1, general), by_var, "needs two violations"
        )
    seen |= {"du_escanciano": abs(mean), "du_escanciano_conditional": memory}
    right = map(right_forecast(losses.size, level).tail, shapes)
    return _with_monte_carlo(results, seen, [t.scores | _sized_scores(t.sample, var, es, level) for t in right])


def _sized_scores(sample: Histories, var: Floats, es: Floats, level: float) -> dict[str, Floats]:
    """Return the scores that depend on the sizes of VaR and ES, which each track must work out for itself."""
    scores = {"nolde_ziegel": shortfall.nolde_ziegel_scores(sample, var, es, level)}
    if es.min() > 0:
        z1, z2 = shortfall.acerbi_szekely(sample, var, es, level)
        scores |= {"acerbi_szekely_z1": -z1, "acerbi_szekely_z2": -z2}
    if var.min() > 0:
        scores["mcneil_frey"] = shortfall.mcneil_frey(sample, var, es)
        scores["nolde_ziegel_general"] = shortfall.nolde_ziegel_general_scores(sample, var, es)
    return scores


def _duration(losses: Floats, var: Floats) -> TestResult:
    statistic, shape = (float(values[0]) for values in duration_statistics(Histories.observed(losses, var)))
    statistic, reason = float(np.maximum(statistic, 0)), f"needs {LEAST_VIOLATIONS} violations and a quiet day"
    return _result(statistic, scipy.special.chdtrc(1, statistic), f"Weibull shape {shape:.3g}", reason)


def _result(statistic: float, p_value: float, note: str, reason: str) -> TestResult:
    return TestResult(statistic, float(p_value), note) if math.isfinite(statistic) else TestResult.undefined(reason)


def _with_monte_carlo(
    results: Mapping[str, TestResult], seen: Mapping[str, float | None], simulations: Sequence[Mapping[str, Floats]]
) -> dict[str, Backtest]:
    """Rank the score that was seen for each test among those of each simulation, and keep the largest p-value."""
    tests = {}
    for name, result in results.items():
        score, note, simulated = seen.get(name), result.note, None
        if result.statistic is not None and score is not None:
            p_values = (monte_carlo_p_value(score, scores[name]) for scores in simulations)
            simulated = max(filter(None, p_values), default=None)
            note = note if simulated else _SELDOM
        tests[name] = Backtest(result.statistic, result.p_value, note, simulated)
    return tests
