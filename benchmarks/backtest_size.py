"""How often each test rejects at 5 %: right forecasts, by both p-values, and wrong ones, by the Monte Carlo p-value.

Usage: python benchmarks/backtest_size.py [RUNS]
"""

import sys

import numpy as np
from scipy import stats

from tailcast.models.backtests.battery import ES_TESTS, VAR_TESTS, es_tests, var_tests

TESTS = (*VAR_TESTS, *ES_TESTS)
LAWS = {"Laplace": stats.laplace(scale=0.5**0.5), "normal": stats.norm(), "t(5)": stats.t(5, scale=0.6**0.5)}


def garch(law, runs, days):
    """Return runs × days of losses and of their true σ."""
    z = law.rvs((runs, days + 200), random_state=np.random.default_rng(days))
    variance = np.ones_like(z)
    for day in range(1, z.shape[1]):
        variance[:, day] = 0.02 + (0.12 * z[:, day - 1] ** 2 + 0.86) * variance[:, day - 1]
    return (np.sqrt(variance) * z)[:, 200:], np.sqrt(variance)[:, 200:]


def rejections(truth, believed, runs, days, level, *, sees_sigma=True):
    """Return each test's share of rejections, among the runs where it has a result: Monte Carlo, and asymptotic."""
    losses, sigma = garch(LAWS[truth], runs, days)
    var = LAWS[believed].ppf(level)
    es = LAWS[believed].expect(lambda x: x, lb=var, conditional=True)
    scales = sigma if sees_sigma else np.broadcast_to(losses.std(axis=1, keepdims=True), sigma.shape)
    results = [
        var_tests(loss, scale * var, level) | es_tests(loss, scale * var, scale * es, level)
        for loss, scale in zip(losses, scales, strict=True)
    ]
    found = {name: [run[name] for run in results if run[name].p_value_mc is not None] for name in TESTS}
    return (
        {name: np.mean([test.rejected for test in tests]) for name, tests in found.items()},
        {name: np.mean([test.p_value < 0.05 for test in tests]) for name, tests in found.items()},
    )


def main(runs=2000):
    columns = {}
    columns["right, 250 days"], columns["the same, asymptotic"] = rejections("Laplace", "Laplace", runs, 250, 0.99)
    for law in LAWS:
        columns[f"right, {law}"] = rejections(law, law, runs, 2500, 0.99)[0]
    columns["thin tail"] = rejections("t(5)", "normal", runs // 4, 2500, 0.99)[0]
    columns["constant VaR"] = rejections("t(5)", "normal", runs // 4, 2500, 0.99, sees_sigma=False)[0]
    print("| test |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for name in TESTS:
        print(f"| `{name}` |", " | ".join(f"{100 * shares[name]:.1f}" for shares in columns.values()), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
