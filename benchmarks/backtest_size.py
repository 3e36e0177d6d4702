"""How often each test rejects at 5 %, in percent of the runs in which it gives a verdict.

Usage: python benchmarks/backtest_size.py [right | periods | wrong] [RUNS] [LEVEL]

`right` judges the true one-day VaR and ES of a GARCH(1,1), `periods` true 10-day ones that are made every day, and
`wrong` two wrong models. The exit code is 1 if a right model is rejected in over 8 % of the runs.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from heapq import nlargest
from itertools import product

import numpy as np
import polars as pl
from scipy import signal, stats

from tailcast.render.backtests import TITLES
from tailcast.tasks.backtest.ranking import compare
from tailcast.tasks.backtest.tracks import tracks_of
from tailcast.tasks.backtest.verdicts import backtest

SHOCKS = {"normal": stats.norm(), "t(3)": stats.t(3, scale=3**-0.5), "t(5)": stats.t(5, scale=0.6**0.5)}
HORIZON, MOST, LEAST_VERDICTS = 10, 0.08, 100


def garch(z):
    """Return the true σ of runs × days of shocks."""
    variance = np.ones_like(z)
    for day in range(1, z.shape[1]):
        variance[:, day] = 0.02 + (0.12 * z[:, day - 1] ** 2 + 0.86) * variance[:, day - 1]
    return np.sqrt(variance)


def tail(shocks, level, horizon):
    """Return the VaR and ES of a sum of shocks: exactly for one, else from a million sums."""
    if horizon == 1:
        var = shocks.ppf(level)
        return var, shocks.expect(lambda x: x, lb=var, conditional=True)
    sums = shocks.rvs((1_000_000, horizon), random_state=1).sum(axis=1)
    var = np.quantile(sums, level)
    return var, sums[sums > var].mean()


def histories(truth, believed, runs, days, level, horizon=1, *, sees_sigma=True):
    """Yield each run's forecasts. Sums of several days have a constant σ, since only then is their truth known."""
    z = SHOCKS[truth].rvs((runs, days + 200), random_state=np.random.default_rng(days))
    sigma = garch(z) if horizon == 1 else np.ones_like(z)
    losses = signal.lfilter(np.ones(horizon), 1, sigma * z)[:, 200:]
    scales = sigma[:, 200:] if sees_sigma else np.broadcast_to(losses.std(axis=1, keepdims=True), losses.shape)
    (var, es), dates = tail(SHOCKS[believed], level, horizon), np.busday_offset("2000-01-03", np.arange(days))
    labels = {"series": "s", "model": "true", "side": "long", "level": level, "horizon": horizon, "date": dates}
    for loss, scale in zip(losses, scales, strict=True):
        yield pl.DataFrame({**labels, "loss": loss, "var": scale * var, "es": scale * es})


def comparisons(forecasts, random):
    """Yield p-values of true hypotheses: that the true model is among the best, and that two noisy ones are as good."""

    (true,) = tracks_of(forecasts)

    def rival(name, factor):
        return replace(true, labels=true.labels._replace(model=name), var=true.var * factor, es=true.es * factor)

    def noise():
        return np.exp(signal.lfilter([0.1], [1, -0.9], random.normal(size=forecasts.height)))

    noisy = [rival("a", noise()), rival("b", noise())]
    field = [true, rival("low", 0.9), rival("high", 1.1), *noisy]
    for score in ("fz0", "pinball"):
        ranking = compare(field, score)
        yield f"confidence set, {score}", ranking["mcs_p"][ranking["model"].to_list().index("true")]
        yield f"Diebold-Mariano, {score}", compare(noisy, score)["dm_p"].max()


def rejections(runs, *, compared=True):
    """Return each test's share of rejections, where enough runs give a verdict."""
    found, random = defaultdict(list), np.random.default_rng(0)
    for forecasts in runs:
        verdicts = backtest(forecasts).filter(period="all").select(pl.format("`{}`", "test"), "p_value_mc").rows()
        for name, p_value in [*verdicts, *(comparisons(forecasts, random) if compared else ())]:
            if p_value is not None:
                found[name].append(p_value < 0.05)
    return {name: np.mean(rejected) for name, rejected in found.items() if len(rejected) >= LEAST_VERDICTS}


def main(kind="right", runs=1000, level=0.99):
    runs, level = int(runs), float(level)
    if kind == "wrong":
        columns = {
            name: rejections(histories("t(5)", "normal", runs, 2500, level, sees_sigma=sees), compared=False)
            for name, sees in (("thin tail", True), ("constant VaR", False))
        }
    else:
        horizon = {"right": 1, "periods": HORIZON}[kind]
        columns = {}
        for days, shocks in product((60, 250, 2500), ("normal", "t(3)")):
            shares = columns[f"{days:,}, {shocks}"] = rejections(histories(shocks, shocks, runs, days, level, horizon))
            highest = ", ".join(f"{name} {100 * shares[name]:.1f}" for name in nlargest(3, shares, key=shares.get))
            print(f"{days:,} days, {shocks}: the highest are {highest}", file=sys.stderr)
    found = dict.fromkeys(name for shares in columns.values() for name in shares)
    print("| test |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for name in dict.fromkeys([*(f"`{test}`" for test in TITLES if f"`{test}`" in found), *found]):
        cells = (f"{100 * shares[name]:.1f}" if name in shares else "–" for shares in columns.values())
        print(f"| {name} |", " | ".join(cells), "|")
    return kind != "wrong" and any(share > MOST for shares in columns.values() for share in shares.values())


if __name__ == "__main__":
    sys.exit(int(main(*sys.argv[1:])))
