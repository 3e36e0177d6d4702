"""CPU time for each day of a daily-refit backfill, as a ratio to arch's warm-started loop in the same run."""

import time

import numpy as np
import polars as pl
from arch import arch_model
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.rolling import roll
from tailcast.models.schedule import Recipe
from tailcast.models.volatility.likelihood import Sample, objective
from tailcast.tasks.demo import arch_prices

DAYS, WINDOW, PEER_DAYS = 2400, 2000, 300


def main():
    frame = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))
    days, returns = frame["date"].to_numpy(), frame["ret"].to_numpy().copy()
    origins, recipe, levels = (
        np.arange(returns.size - DAYS, returns.size),
        Recipe(parse_model("gjr-t")),
        np.array([0.99]),
    )
    roll(recipe, days, returns, origins[:2], "long", levels, (1,))
    began = time.process_time()
    rolled = roll(recipe, days, returns, origins, "long", levels, (1,))
    ours = (time.process_time() - began) / DAYS
    began, start, fits = time.process_time(), None, []
    for origin in origins[:PEER_DAYS]:
        model = arch_model(returns[origin + 1 - WINDOW : origin + 1], p=1, o=1, q=1, dist="t")
        start = model.fit(disp="off", starting_values=start).params.to_numpy()
        fits.append(start)
    theirs = (time.process_time() - began) / PEER_DAYS
    gaps = []
    for refit, (mu, omega, alpha, gamma, beta, nu) in zip(rolled.refits, fits, strict=False):
        sample = Sample(returns[refit.origin + 1 - WINDOW : refit.origin + 1], False)
        gaps.append(
            refit.loglik + objective(np.array([mu, omega, alpha, alpha + gamma, beta, 1 / nu]), sample, np.empty(6))
        )
    print(
        f"gjr-t {1e3 * ours:.3f} ms, arch {1e3 * theirs:.1f} ms: {theirs / ours:.0f} times; worst gap {min(gaps):+.4f}"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
