"""The Monte Carlo error and the CPU time of a 10-day forecast at 99 %, on the last 2,000 returns of the S&P 500."""

import time

import numpy as np

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.tails.empirical import empirical_risk
from tailcast.models.window import Window
from tailcast.studies.demo import arch_prices

LEVELS = np.array([0.99])


def monte_carlo_error(name, window, seeds=40):
    """Return the relative standard deviations of the 10-day VaR and ES over seeds, and the time of one forecast."""
    model = parse_model(name)
    estimate, began = model.estimate(Window(window), Target(), None), time.process_time()
    losses = (
        np.sort(model.simulate(estimate, Window(window), 10, np.random.default_rng(seed))) for seed in range(seeds)
    )
    risks = np.array([np.concatenate(empirical_risk(ascending, LEVELS)[:2]) for ascending in losses])
    return *(risks.std(axis=0, ddof=1) / risks.mean(axis=0)), 1e3 * (time.process_time() - began) / seeds


if __name__ == "__main__":
    window = tc.log_returns(arch_prices("sp500"))["ret"].to_numpy()[-2000:].copy()
    for name in ("gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt"):
        var, es, cost = monte_carlo_error(name, window)
        print(f"{name:16}{cost:.1f} ms, VaR ±{var:.1%}, ES ±{es:.1%}")
