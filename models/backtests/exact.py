"""The cheap tests of coverage, with exact p-values.

Their null distributions depend only on the days and the level, and their results on a few counts besides. Both are
memoised, so all series and models share the work.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy

from ..arrays import Bools, Floats, Ints
from ..findings import TestResult
from . import coverage
from .p_values import Backtest, NullDistribution

COUNT_TESTS = ("binomial", "kupiec")
PAIR_TESTS = ("independence", "conditional_coverage")
_NEGLIGIBLE = 1e-15
# With this many violations expected straight after another, the chi-squared distribution is as good as the exact one.
_MANY_PAIRS = 500


def coverage_tests(hits: Bools, level: float) -> dict[str, Backtest]:
    """Give the binomial, Kupiec, independence and conditional coverage tests.

    >>> round(coverage_tests(np.zeros(250, dtype=bool), 0.99)["kupiec"].p_value_mc, 4)
    0.0542
    """
    count, pairs = int(np.count_nonzero(hits)), int(np.count_nonzero(hits[1:] & hits[:-1]))
    return dict(coverage_tests_of_counts(hits.size, level, count, pairs, int(hits[:1].sum()), int(hits[-1:].sum())))


@lru_cache(maxsize=16_384)
def coverage_tests_of_counts(
    days: int, level: float, count: int, pairs: int, first: int, last: int
) -> dict[str, Backtest]:
    """Give the same from the violations, those straight after another, and those on the first and on the last day."""
    binomial, kupiec = coverage.binomial(count, days, level), coverage.kupiec(count, days, level)
    independence = coverage.independence_of_transitions(*_transitions(days, count, pairs, first, last))
    results = {
        "binomial": binomial,
        "kupiec": kupiec,
        "independence": independence,
        "conditional_coverage": coverage.combined(kupiec, independence),
    }
    return {
        name: Backtest(test.statistic, test.p_value, test.note, _mid_p(name, test, days, level))
        for name, test in results.items()
    }


def _mid_p(name: str, test: TestResult, days: int, level: float) -> float | None:
    if test.statistic is None or test.p_value is None:
        return None
    if name in COUNT_TESTS:
        return count_distributions(days, level)[name].mid_p(-test.p_value if name == "binomial" else test.statistic)
    if days * (1 - level) ** 2 > _MANY_PAIRS:
        return test.p_value
    return pair_distributions(days, level)[name].mid_p(test.statistic)


@lru_cache(maxsize=4096)
def count_distributions(days: int, level: float) -> dict[str, NullDistribution]:
    """Return the null distributions of Kupiec's statistic, and of minus the binomial p-value."""
    counts = _within_reach(days * (1 - level), 0, days)
    probabilities = np.exp(_log_choose(days, counts) + _log_probability(counts, days, level))
    smaller = np.minimum(scipy.special.bdtr(counts, days, 1 - level), scipy.special.bdtrc(counts - 1, days, 1 - level))
    return {
        "binomial": NullDistribution.of(-np.minimum(1.0, 2 * smaller), probabilities),
        "kupiec": NullDistribution.of(coverage.kupiec_statistic(counts, days, level), probabilities),
    }


@lru_cache(maxsize=128)
def pair_distributions(days: int, level: float) -> dict[str, NullDistribution]:
    """Return the null distributions of Christoffersen's two statistics, by counting runs.

    A history is told by its violations, how many follow another, and whether the first and last days are among them.
    There are C(n − 1, r − 1) ways to part n violations, or n quiet days, into r runs.
    """
    a, steps = 1 - level, days - 1
    count, pairs = _within_reach(days * a, 1, days - 1)[:, None], _within_reach(days * a * a, 0, days - 2)
    # A history read backwards has the same statistics, so one that ends on a violation stands for two.
    edges, mirrored = np.arange(3)[:, None, None], np.log([1.0, 2.0, 1.0])[:, None, None]
    ways = _log_choose(days - count - 1, count - pairs - edges) + mirrored
    logs = ways + (_log_choose(count - 1, pairs) + _log_probability(count, days, level))
    kept = logs > np.log(_NEGLIGIBLE) + logs.max()
    probabilities, (edge, row, column) = np.exp(logs[kept]), np.nonzero(kept)
    first, last, frequency = edge >> 1, (edge + 1) >> 1, coverage.kupiec_statistic(count[:, 0], days, level)[row]
    count, pairs, n_log_n = count[row, 0], pairs[column], _tables(days)[1]
    margins = np.array([steps - count + last, count - last, steps - count + first, count - first])
    cells = sum(n_log_n[cell] for cell in _transitions(days, count, pairs, first, last))
    statistics = 2 * (cells - n_log_n[margins].sum(axis=0) + n_log_n[steps])
    independence = np.where(margins.all(axis=0), statistics, np.nan)
    return {
        "independence": NullDistribution.of(independence, probabilities),
        "conditional_coverage": NullDistribution.of(independence + frequency, probabilities),
    }


def _transitions(days: int, count: Any, pairs: Any, first: Any, last: Any) -> tuple[Any, Any, Any, Any]:
    """Count the steps from quiet to quiet, quiet to violation, violation to quiet, and violation to violation."""
    before, after = count - last, count - first
    return max(days - 1, 0) - before - after + pairs, after - pairs, before - pairs, pairs


def _within_reach(mean: float, least: int, most: int) -> Ints:
    reach = 8 * mean**0.5 + 12
    return np.arange(max(least, int(mean - reach)), min(most, int(mean + reach)) + 1)


def _log_choose(total: Ints | int, chosen: Ints) -> Floats:
    """Return minus infinity where there is no such choice."""
    table = _tables(int(np.max(total)))[0]
    whole, part, rest = (table.take(n + 1, mode="clip") for n in (total, chosen, total - chosen))
    return np.asarray(whole - part - rest)


def _tables(most: int) -> tuple[Floats, Floats]:
    """Return ln n! from −1, where it is infinite, and n ln n from 0, both to at least `most`."""
    return _tables_of_size(1 << (most + 1).bit_length())


@cache
def _tables_of_size(size: int) -> tuple[Floats, Floats]:
    n = np.arange(size)
    return np.append(np.inf, scipy.special.gammaln(n + 1)), scipy.special.xlogy(n, n)


def _log_probability(count: Ints, days: int, level: float) -> Floats:
    return np.asarray(count * np.log1p(-level) + (days - count) * np.log(level))
