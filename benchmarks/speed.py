"""The cost of a daily refit, beside arch in the same run: `python benchmarks/speed.py [MODEL]...`.

Our time is the CPU time of `tailcast.roll` for each day of a 2,400-day backfill of the S&P 500 (window 2,000, four
levels, cold starts included, one thread). arch's is that of a warm-started fit, on runs of days spread
over the same period, with the first fit of each run left out. A gap is how much worse our warm fit's objective is
than that of arch's parameters, or of a cold fit: the negative log-likelihood, or for CAViaR the pinball loss, in
percent.
"""

import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from runpy import run_path

import numpy as np
import polars as pl
from arch import arch_model
from arch.univariate import StudentsT
from threadpoolctl import threadpool_limits

import tailcast as tc
from tailcast.models.catalogue import parse_model
from tailcast.models.engine.schedule import Recipe
from tailcast.models.interface import Target
from tailcast.models.numerics import threads
from tailcast.models.window import Window
from tailcast.render.text import text_table
from tailcast.studies.demo import arch_prices

log_likelihood = run_path(str(Path(__file__).parents[1] / "tests/support/textbook.py"))["log_likelihood"]

DAYS, WINDOW, RUNS, RUN_DAYS = 2400, 2000, 12, 11
PEERS = {
    "gjr-t": {"vol": "GARCH", "o": 1},
    "aparch-t": {"vol": "APARCH", "o": 1},
    "figarch-t": {"vol": "FIGARCH"},
}
MODELS = [
    *PEERS,
    "default",
    "acdpot-log-gengamma-linear",
    "caviar-as",
    "dkll-evt",
    *parse_model("blend").members,
    "blend",
]
FRAME = tc.log_returns(arch_prices("sp500").with_columns(series=pl.lit("sp500")))
RETURNS = FRAME["ret"].to_numpy().copy()
FIRST_ORIGINS = np.linspace(RETURNS.size - DAYS, RETURNS.size - RUN_DAYS, RUNS).astype(int)


def window_at(origin):
    return RETURNS[origin + 1 - WINDOW : origin + 1]


def backfill(model, frame=FRAME, days=DAYS, window=WINDOW):
    # A model that is fitted for each level is timed for one, as its peer is.
    levels = [0.99] if parse_model(model).fits_each_level else [0.95, 0.975, 0.99, 0.999]
    return tc.roll(frame, model, frame["date"][-days + 1], window=window, levels=levels)


def seconds(work, clock=time.process_time):
    began = clock()
    work()
    return clock() - began


def time_arch(name):
    """Return arch's CPU seconds for a day, and its parameters at the end of each run, under our names."""
    spent, found = 0.0, {}
    for first in FIRST_ORIGINS:
        start = None
        for origin in range(first, first + RUN_DAYS):
            began = time.process_time()
            fit = arch_model(window_at(origin), dist="t", **PEERS[name]).fit(disp="off", starting_values=start)
            spent += 0 if start is None else time.process_time() - began
            start = fit.params.to_numpy()
        found[origin] = {key.removesuffix("[1]"): value for key, value in fit.params.items()}
    return spent / (RUNS * (RUN_DAYS - 1)), found


def warm_objective(model, target, origin):
    estimate = None
    for day in range(Recipe(model).anchors(FRAME["date"].to_numpy(), np.array([origin]))[0], origin + 1):
        estimate = model.estimate(Window(window_at(day)), target, estimate)
    return estimate.objective


def worst_gaps(name, peers):
    model, to_peer, to_cold = parse_model(name), [], []
    target = Target("long", 0.99 if model.fits_each_level else None)
    for origin in FIRST_ORIGINS + RUN_DAYS - 1 if not model.parts else ():
        warm, cold = warm_objective(model, target, origin), model.estimate(Window(window_at(origin)), target, None)
        if warm is not None:
            to_cold.append(warm - cold.objective if cold.loglik else 100 * (warm / cold.objective - 1))
        if peers:
            to_peer.append(warm + log_likelihood(model, peers[origin], window_at(origin)))
    return {"gap to arch": max(to_peer, default=None), "gap to cold": max(to_cold, default=None)}


def gain_of_two_threads(name):
    def in_turn():
        return [backfill(name), backfill(name)]

    def together():
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(backfill, [name, name]))

    # On a shared machine the second core comes and goes, so each way gets several tries.
    tries = [(seconds(in_turn, time.perf_counter), seconds(together, time.perf_counter)) for _ in range(5)]
    return np.divide(*np.min(tries, axis=0))


def cost_of_ten_windows(name):
    """Compare windows of 20,000 and 2,000 days, on a GJR process that is fitted to the S&P 500."""
    peer = arch_model(RETURNS, dist="t", **PEERS["gjr-t"])
    peer.distribution = StudentsT(seed=0)
    returns = peer.simulate(peer.fit(disp="off").params, 11 * WINDOW)["data"].to_numpy()
    frame = pl.DataFrame({"date": np.busday_offset("1920-01-05", np.arange(returns.size)), "ret": returns})
    works = [partial(backfill, name, frame, 520, window) for window in (10 * WINDOW, WINDOW)]
    return np.divide(*np.min([[seconds(work) for work in works] for _ in range(3)], axis=0))


def main():
    # Like ours, arch's time is the better of two.
    tries, rows = [{name: time_arch(name) for name in PEERS} for _ in range(2)], []
    peers = {name: min((each[name] for each in tries), key=lambda timed: timed[0]) for name in PEERS}
    for name in sys.argv[1:] or MODELS:
        backfill(name, days=70)
        ours = min(seconds(lambda name=name: backfill(name)) for _ in range(2)) / DAYS
        peer = name if name in PEERS else "gjr-t"
        times = {
            "ms": 1e3 * ours,
            "peer": f"arch {peer}",
            "peer ms": 1e3 * peers[peer][0],
            "ratio": peers[peer][0] / ours,
        }
        scaling = {"two threads": gain_of_two_threads(name), "window × 10": cost_of_ten_windows(name)}
        rows.append({"model": name, **times, **worst_gaps(name, peers.get(name, (0, None))[1]), **scaling})
    print(text_table(pl.DataFrame(rows).with_columns(pl.selectors.float().round_sig_figs(3))))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    threads.THREADS = 1
    with threadpool_limits(1):
        main()
