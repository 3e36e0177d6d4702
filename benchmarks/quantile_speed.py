"""CPU time for each day of a daily-refit backfill of the quantile models, and how near warm fits come to cold ones."""

import time

import numpy as np
import polars as pl
from arch import arch_model
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.interface import Target
from tailcast.models.rolling import roll
from tailcast.models.schedule import Recipe
from tailcast.tasks.demo import arch_prices

DAYS, WINDOW, PEER_DAYS, LEVEL = 2400, 2000, 200, 0.99
MODELS = ["caviar-as", "caviar-as-evt", "caviar-sav", "caviar-igarch", "caviar-adaptive", "caviar-artgarch"]
MODELS += ["dkll-evt", "wdkll-evt"]


def peer_seconds(returns):
    began, start = time.process_time(), None
    for end in range(returns.size - DAYS, returns.size - DAYS + PEER_DAYS):
        model = arch_model(returns[end - WINDOW : end], p=1, o=1, q=1, dist="t")
        start = model.fit(disp="off", starting_values=start).params.to_numpy()
    return (time.process_time() - began) / PEER_DAYS


def warm_gaps(model, returns, refits):
    """Return how far the loss of every 20th fit of the backfill lies above that of a cold one, in percent."""
    gaps = []
    for refit in refits[::20]:
        window = returns[refit.origin + 1 - WINDOW : refit.origin + 1]
        cold = model.estimate(window, Target("long", LEVEL), None)
        excess = -window - cold.state._replace(beta=np.array(list(refit.params.values()))).path(-window)[:-1]
        gaps.append(100 * (excess @ ((excess > 0) - (1 - LEVEL)) / cold.objective - 1))
    return gaps


def main():
    frame = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))
    days, returns = frame["date"].to_numpy(), frame["ret"].to_numpy().copy()
    origins, levels, theirs = np.arange(returns.size - DAYS, returns.size), np.array([LEVEL]), peer_seconds(returns)
    print(f"arch's gjr-t {1e3 * theirs:.1f} ms")
    for name in MODELS:
        recipe = Recipe(parse_model(name))
        roll(recipe, days, returns, origins[:2], "long", levels, (1,))
        began = time.process_time()
        rolled = roll(recipe, days, returns, origins, "long", levels, (1,))
        ours = (time.process_time() - began) / DAYS
        line = f"{name:16} {1e3 * ours:6.3f} ms, {theirs / ours:3.0f} times as fast"
        if recipe.model.fits_each_level:
            gaps = warm_gaps(recipe.model, returns, rolled.refits)
            line += f"; warm above cold: mean {np.mean(gaps):+.4f} %, worst {max(gaps):+.4f} %"
        print(line)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
