"""How near the joint-tail estimates are to a known truth, and how often their intervals cover it.

python benchmarks/joint_coverage.py [REPETITIONS]
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

from tailcast.models.arrays import Floats
from tailcast.models.extremes.dependence import choose_k
from tailcast.models.extremes.joint import bootstrap_interval, combined, estimate, resamples
from tailcast.models.extremes.margins import fit_margins, shape_error, shape_limits
from tailcast.models.extremes.posterior import fit_posterior

SERIES, SIZES, POOL = 3, (40, 92, 276, 1200), 1_000_000
WEIGHTS = np.full(SERIES, 1 / SERIES)
# The event, and its true probability.
CASES = {
    "sum, 1 %": (WEIGHTS, 0.01),
    "sum, 0.1 %": (WEIGHTS, 0.001),
    "sum, 0.02 %": (WEIGHTS, 0.0002),
    "all, 0.1 %": (None, 0.001),
}
# The bootstrap is slow, so it is tried on a few samples, at one case.
BOOTSTRAPPED, BOOTSTRAP_CASE = 20, "sum, 0.1 %"
Draw = Callable[[np.random.Generator, int], Floats]


def logistic(random: np.random.Generator, size: int, alpha: float = 0.5, shape: float = 1 / 3) -> Floats:
    """Draw from the logistic extreme-value distribution with Fréchet margins, through a positive stable factor."""
    angle, waiting = random.uniform(0, np.pi, size), random.exponential(size=size)
    stable = np.sin(alpha * angle) / np.sin(angle) ** (1 / alpha)
    stable *= (np.sin((1 - alpha) * angle) / waiting) ** ((1 - alpha) / alpha)
    return (stable / random.exponential(size=(SERIES, size))) ** (alpha * shape)


def normal(random: np.random.Generator, size: int, correlation: float) -> Floats:
    common, own = random.standard_normal(size), random.standard_normal((SERIES, size))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own


def multivariate_t(random: np.random.Generator, size: int, freedom: float = 3, correlation: float = 0.5) -> Floats:
    return normal(random, size, correlation) / np.sqrt(random.chisquare(freedom, size) / freedom)


def factor_maxima(random: np.random.Generator, size: int) -> Floats:
    """Draw the worst of 21 days, on each of which a series loses a common t(3.5) and a t(5) of its own."""
    loadings, worst = np.array([[0.5], [1], [1.5]]), np.full((SERIES, size), -np.inf)
    for _ in range(21):
        worst = np.maximum(worst, loadings * random.standard_t(3.5, size) + random.standard_t(5, (SERIES, size)))
    return worst


def gaussian_burr(random: np.random.Generator, size: int) -> Floats:
    """Draw Burr margins with γ = 0.4 under a Gaussian copula, which is asymptotically independent."""
    return (stats.norm.sf(normal(random, size, 0.7)) ** -0.8 - 1) ** 0.5


def clayton_gpd(random: np.random.Generator, size: int) -> Floats:
    """Draw GPD margins with γ = 0.1, 0.25 and 0.4 under a survival Clayton copula."""
    shapes = np.array([[0.1], [0.25], [0.4]])
    return 1 + ((1 + random.exponential(size=(SERIES, size)) / random.exponential(size=size)) ** shapes - 1) / shapes


DESIGN: dict[str, Draw] = {
    "logistic, γ = 1/3": logistic,
    "logistic, γ = 0.2, weak": partial(logistic, alpha=0.8, shape=0.2),
    "t(3)": multivariate_t,
    "t(5)": partial(multivariate_t, freedom=5),
}
# These played no part in the choice of the adjusted estimate's constants.
HELD_OUT: dict[str, Draw] = {
    "factor maxima": factor_maxima,
    "Gaussian copula, Burr": gaussian_burr,
    "Clayton, mixed GPD": clayton_gpd,
    "t(2), ρ = 0.2": partial(multivariate_t, freedom=2, correlation=0.2),
    "log-normal": lambda random, size: np.exp(0.6 * normal(random, size, 0.5)),
}


def measure(pool: Floats, size: int, repetitions: int) -> dict[str, list[float]]:
    """Return, for each case, the median ratio to the truth and the coverage: adjusted, then the paper's."""
    losses = {name: float(np.quantile(combined(pool, event), 1 - truth)) for name, (event, truth) in CASES.items()}
    random, found, covered = np.random.default_rng(size), {name: [] for name in CASES}, []
    for repetition in range(repetitions):
        maxima = pool[:, random.integers(POOL, size=size)]
        if (k := choose_k(maxima)) is None:
            continue
        margins, of_sum = fit_margins(maxima, k), fit_posterior(WEIGHTS @ maxima)
        for name, (event, truth) in CASES.items():
            band = (fit_posterior(maxima.min(axis=0)) if event is None else of_sum).probability(losses[name])
            paper = estimate(maxima, margins, event, losses[name]).probability
            found[name].append((band.median / truth, band.lower <= truth <= band.upper, paper / truth))
            if name == BOOTSTRAP_CASE and repetition < BOOTSTRAPPED and (drawn := resamples(maxima, k, 200)).size:
                lower, upper = bootstrap_interval(maxima, k, event, losses[name], drawn)
                covered.append(lower <= truth <= upper)
    columns = {name: np.array(rows).T for name, rows in found.items()}
    return {
        name: [np.median(ratio), hit.mean(), np.median(paper), np.mean(covered) if name == BOOTSTRAP_CASE else np.nan]
        for name, (ratio, hit, paper) in columns.items()
    }


def shape_bands() -> None:
    print("\nHow often the band of γ = 1/3 covers it: adjusted (asymptotic)")
    for name in ("logistic, γ = 1/3", "t(3)"):
        for size, k in ((92, 10), (92, 19), (276, 20), (1200, 50)):
            shape = fit_margins(DESIGN[name](np.random.default_rng(k), 2000 * size)[0].reshape(-1, size), k).shape
            lower, upper = shape_limits(shape, k)
            plain = np.mean(np.abs(shape - 1 / 3) < 1.96 * shape_error(shape, k))
            print(f"{name:24} n = {size:4}, k = {k}: {np.mean((lower < 1 / 3) & (upper > 1 / 3)):.0%} ({plain:.0%})")


def main(repetitions: int = 100) -> None:
    print("Median of adjusted / truth, its interval's coverage, and (median of the paper's / truth)")
    print(f"{'':30}" + "".join(f"{name:>19}" for name in CASES))
    results = {}
    for name, draw in (DESIGN | HELD_OUT).items():
        pool = draw(np.random.default_rng(0), POOL)
        for size in SIZES:
            results[name, size] = rows = np.array(list(measure(pool, size, repetitions).values()))
            cells = "".join(f"  {ratio:5.2f} {hit:4.0%} ({paper:4.2f})" for ratio, hit, paper, _ in rows)
            print(f"{name:24} {size:5}{cells}", flush=True)
    print(f"\nAt the case {BOOTSTRAP_CASE!r}: the median (least to most) over the distributions, and the mean coverage")
    for title, group in (("design", DESIGN), ("held out", HELD_OUT)):
        for size in SIZES:
            ratio, hit, paper, covered = np.array(
                [results[name, size][list(CASES).index(BOOTSTRAP_CASE)] for name in group]
            ).T
            ours, theirs = (f"{np.median(r):.2f} ({r.min():.2f} to {r.max():.2f})" for r in (ratio, paper))
            print(f"{title:9} {size:5}  adjusted {ours} {hit.mean():4.0%}  paper's {theirs} {covered.mean():4.0%}")
    shape_bands()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
