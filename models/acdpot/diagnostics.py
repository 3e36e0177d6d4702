"""The papers' tests of a fit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..findings import Diagnostics, DurationDetails, TestResult
from ..statistics.classical import chi_squared, ks_uniform, ljung_box, tail_residual_tests
from ..tails.gpd import exponential_residuals
from .conditional_tail import ConditionalTail
from .fitting import Fitted, NestedFits
from .kernels.likelihood import SHAPE, SIGMA, expectations
from .parts import SCALES

_LAGS, _MOST_BINS = 5, 20
# Marsaglia and Marsaglia (2004), for the limiting distribution of the Anderson-Darling statistic under 2 and from 2 on.
_AD_LOW = (0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012)
_AD_HIGH = (-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776)


class Residuals(NamedTuple):
    """If the model is right, the ratios x/ψ are independent, and the other two are standard exponential as well."""

    ratios: Floats
    rescaled: Floats
    marks: Floats


def residuals(tail: ConditionalTail) -> Residuals:
    events, waiting = tail.fitted.events, tail.waiting
    durations = events.durations
    log_psi, scales = expectations(tail.fitted.optimum.x, events, np.arange(durations.size), durations)
    log_survival = waiting.log_survival(durations, log_psi)
    if waiting.discrete:
        # Every model gets the same draws, so that chance does not choose between them.
        within_day = np.random.default_rng(0).random(durations.size)
        log_survival = waiting.log_survival(durations - 1, log_psi)
        log_survival += np.log1p(-within_day * waiting.chance(durations, log_psi))
    marks = exponential_residuals(events.excesses[1:], tail.xi, scales)
    return Residuals(np.exp(events.log_durations - log_psi), -log_survival, marks)


def anderson_darling(exponentials: Floats) -> TestResult:
    """Test that values are standard exponential, with weight on both ends and no allowance for fitted parameters."""
    ascending, size = np.maximum(np.sort(exponentials), 1e-300), exponentials.size
    logs = np.log(-np.expm1(-ascending)) - ascending[::-1]
    statistic = -size - float(np.arange(1, 2 * size, 2) @ logs) / size
    if statistic >= 2:
        return TestResult(statistic, -math.expm1(-math.exp(np.polyval(_AD_HIGH, statistic))))
    below = math.exp(-1.2337141 / statistic) / math.sqrt(statistic) * float(np.polyval(_AD_LOW, statistic))
    return TestResult(statistic, 1 - below)


def pearson(probabilities: Floats) -> TestResult:
    """Test that probability transforms fill equal bins evenly: twenty, or as many as can expect five each."""
    bins = min(_MOST_BINS, probabilities.size // 5)
    counts, expected = np.histogram(probabilities, bins, (0, 1))[0], probabilities.size / bins
    return chi_squared(np.sum((counts - expected) ** 2) / expected, bins - 1)


def goodness_of_fit(tail: ConditionalTail) -> dict[str, TestResult]:
    ratios, rescaled, marks = residuals(tail)
    probabilities = -np.expm1(-rescaled)
    return {
        "duration_ks": ks_uniform(probabilities),
        "duration_anderson_darling": anderson_darling(rescaled),
        "duration_chi_squared": pearson(probabilities),
        "duration_ljung_box": ljung_box(ratios, _LAGS),
        **tail_residual_tests(marks),
    }


def predictable_marks(fitted: Fitted) -> dict[str, TestResult]:
    """Test a constant scale against the fit's own by their likelihood ratio; or, if it is constant, against each."""
    own, nested_fits, tests = fitted.structure, NestedFits(fitted.events, fitted.reference), {}
    constant = replace(own, scale="constant")
    for scale in [own.scale] if own != constant else [scale for scale in SCALES if scale != "constant"]:
        other = replace(own, scale=scale)
        name = "predictable_marks" if other == own else f"predictable_marks_{scale}"
        narrow, wide = (fitted.optimum if each == own else nested_fits.optimum(each) for each in (constant, other))
        if not (narrow.converged and wide.converged):
            tests[name] = TestResult.undefined("a fit did not converge")
            continue
        degrees = int(np.less(*other.bounds).sum() - np.less(*constant.bounds).sum())
        note = f"constant against {scale}; a small p-value favours {scale}"
        tests[name] = chi_squared(2 * (narrow.value - wide.value), degrees, note)
    return tests


def examine(tail: ConditionalTail, losses: Floats) -> Diagnostics:
    ratios, rescaled, marks = residuals(tail)
    details = DurationDetails(losses, tail.threshold, *tail.daily(losses)[:2], ratios, rescaled)
    return Diagnostics(predictable_marks(tail.fitted), _statistics(tail.fitted), details, marks)


def _statistics(fitted: Fitted) -> dict[str, float]:
    structure, x, events = fitted.structure, fitted.optimum.x, fitted.events
    shown = structure.shown(x, fitted.unit, fitted.reference)
    # In `acd` and `log` a duration carries on through a as well as b.
    carriers = ("a", "b") if structure.mean in ("acd", "log") else ("b",)
    statistics = {
        "exceedances": float(events.excesses.size),
        "mean_duration": events.form.first_expected,
        "persistence": sum(float(each.value) for each in shown if each.name.rstrip("123") in carriers),
    }
    if structure.distribution == "gengamma" and x[SHAPE] > 0:
        statistics |= {"gengamma_k": x[SHAPE] ** -2, "gengamma_gamma": x[SHAPE] / x[SIGMA]}
    return statistics
