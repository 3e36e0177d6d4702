"""CPU time for each day of a daily-refit backfill of the S&P 500, and the Monte Carlo error of a 10-day forecast."""

import time
import warnings

import numpy as np
import polars as pl
from arch import arch_model
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.rolling import roll
from tailcast.models.schedule import Recipe
from tailcast.models.tails.empirical import empirical_risk
from tailcast.tasks.demo import arch_prices

DAYS, WINDOW, PEER_DAYS, LEVELS = 2400, 2000, 20, np.array([0.99])
PEERS = {"gjr-t": {"o": 1}, "aparch-t": {"vol": "APARCH", "o": 1}, "figarch-t": {"vol": "FIGARCH"}}
MEMBERS = ["gjr-t-evt", "fiaparch-t-evt", "betat2-t-evt"]


def ours(name, days, returns):
    origins, recipe = np.arange(returns.size - DAYS, returns.size), Recipe(parse_model(name), WINDOW)
    roll(recipe, days, returns, origins[:1], "long", LEVELS, (1,))
    began = time.process_time()
    roll(recipe, days, returns, origins, "long", LEVELS, (1,))
    return 1e3 * (time.process_time() - began) / DAYS


def arch(name, returns):
    start, times = None, []
    for end in range(returns.size - DAYS, returns.size - DAYS + PEER_DAYS + 1):
        began = time.process_time()
        model = arch_model(returns[end - WINDOW : end], dist="t", **PEERS[name])
        with warnings.catch_warnings(record=True):
            start = model.fit(disp="off", starting_values=start).params.to_numpy()
        times.append(time.process_time() - began)
    return 1e3 * np.mean(times[1:])


def monte_carlo_error(name, window, seeds=40):
    """Return the relative standard deviations of the 10-day VaR and ES over seeds, and the time of one forecast."""
    model = parse_model(name)
    estimate, began = model.estimate(window, Target(), None), time.process_time()
    losses = (np.sort(model.simulate(estimate, window, 10, np.random.default_rng(seed))) for seed in range(seeds))
    risks = np.array([np.concatenate(empirical_risk(ascending, LEVELS)[:2]) for ascending in losses])
    return *(risks.std(axis=0, ddof=1) / risks.mean(axis=0)), 1e3 * (time.process_time() - began) / seeds


def main():
    frame = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))
    days, returns = frame["date"].to_numpy(), frame["ret"].to_numpy().copy()
    for name in PEERS:
        own, peer = ours(name, days, returns), arch(name, returns)
        print(f"{name:16}{own:.3f} ms a day; arch {peer:.1f} ms, {peer / own:.0f} times as long")
    for name in MEMBERS:
        var, es, cost = monte_carlo_error(name, returns[-WINDOW:])
        print(
            f"{name:16}{ours(name, days, returns):.3f} ms a day; 10 days: {cost:.1f} ms, VaR ±{var:.1%}, ES ±{es:.1%}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
