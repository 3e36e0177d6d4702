"""How near the joint-tail estimate is to a known truth, and how often its interval covers it.

python benchmarks/joint_coverage.py [REPETITIONS]
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy.stats import t as student

from tailcast.models.arrays import Floats
from tailcast.models.extremes.dependence import choose_k
from tailcast.models.extremes.joint import bootstrap_interval, estimate, resamples
from tailcast.models.extremes.margins import fit_margins

SERIES, TRUTH, SAMPLES = 3, 0.001, 300
WEIGHTS = np.full(SERIES, 1 / SERIES)
FREEDOM, CORRELATION = 3, 0.5
Law = Callable[[np.random.Generator, int], Floats]


def logistic(random: np.random.Generator, size: int, alpha: float = 0.5, shape: float = 1 / 3) -> Floats:
    """Draw from the logistic extreme-value law with Fréchet margins, through a positive stable factor."""
    angle, waiting = random.uniform(0, np.pi, size), random.exponential(size=size)
    stable = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
    stable *= (np.sin((1 - alpha) * angle) / waiting) ** ((1 - alpha) / alpha)
    return (stable / random.exponential(size=(SERIES, size))) ** (alpha * shape)


def multivariate_t(random: np.random.Generator, size: int) -> Floats:
    common, own = random.standard_normal(size), random.standard_normal((SERIES, size))
    normal = np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * own
    return normal / np.sqrt(random.chisquare(FREEDOM, size) / FREEDOM)


def measure(law: Law, loss: float, size: int, repetitions: int) -> str:
    random, ratios, sides = np.random.default_rng(size), [], []
    for _ in range(repetitions):
        maxima = law(random, size)
        k = choose_k(maxima)
        ratios.append(estimate(maxima, fit_margins(maxima, k), WEIGHTS, loss).probability / TRUTH)
        lower, upper = bootstrap_interval(maxima, k, WEIGHTS, loss, resamples(maxima, k, SAMPLES))
        sides.append(int(upper < TRUTH) - int(lower > TRUTH))
    low, median, high = np.quantile(ratios, [0.25, 0.5, 0.75])
    covered, above = np.mean(np.equal(sides, 0)), np.mean(np.equal(sides, 1))
    return f"{law.__name__:15} {size:5}  {median:6.2f}  {low:4.2f} to {high:4.2f}  {covered:7.1%}  {above:11.1%}"


def main(repetitions: int = 200) -> None:
    losses = {
        logistic: np.quantile(WEIGHTS @ logistic(np.random.default_rng(0), 5_000_000), 1 - TRUTH),
        multivariate_t: student.isf(TRUTH, FREEDOM) * np.sqrt(CORRELATION + (1 - CORRELATION) / SERIES),
    }
    print(f"Estimate / truth, for a true probability of {TRUTH}")
    print("law            maxima  median     quartiles  covered  truth above")
    for law, loss in losses.items():
        for size in (92, 276, 1200):
            print(measure(law, float(loss), size, repetitions), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
