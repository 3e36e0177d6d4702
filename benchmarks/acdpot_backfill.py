"""CPU time for each day of a daily-refit ACD-POT backfill on the S&P 500, cold starts included."""

import sys
import time

import numpy as np
import polars as pl

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.rolling import roll
from tailcast.models.schedule import Recipe
from tailcast.tasks.demo import arch_prices

DAYS, LEVELS = 2400, np.array([0.95, 0.975, 0.99, 0.999])


def main():
    frame = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))
    days, returns = frame["date"].to_numpy(), frame["ret"].to_numpy().copy()
    origins = np.arange(returns.size - DAYS, returns.size)
    for name in sys.argv[1:] or ["acdpot-log-gengamma-linear"]:
        recipe, began = Recipe(parse_model(name)), time.process_time()
        roll(recipe, days, returns, origins[:2], "long", LEVELS, (1,))
        ready = time.process_time()
        rolled = roll(recipe, days, returns, origins, "long", LEVELS, (1,))
        each, failed = (time.process_time() - ready) / DAYS, sum(not refit.converged for refit in rolled.refits)
        print(f"{name}: {1e3 * each:.3f} ms a day, {failed} failed refits; {ready - began:.1f} s to compile or load")


if __name__ == "__main__":
    main()
