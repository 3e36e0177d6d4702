"""CPU time beyond the imports, and peak memory, of commands and public functions, on a usual input and ten times it.

`python benchmarks/waits.py [CASE]…` runs the cases whose names match, such as `book*` or `tc.*`, each in a new process.
The usual input has a workspace of 5 series and a file of 20 holdings, with 2,500 days; the other has 50 and 200. A case
on one series gets 2,500 days or 25,000. Compiling counts too, so run a case twice after a change of its kernels.
first_run.py times `demo`, and scale.py `serve`. `replicate` needs the papers' data, and `alerts` a destination.
"""

import argparse
import builtins
import json
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from fnmatch import fnmatch
from pathlib import Path

SERIES, HOLDINGS, DAYS, FORECAST_DAYS, SIZES, LAST_DAY = 5, 20, 2500, 500, (1, 10), "2025-12-31"
SETTINGS = """models = ["default", "hs"]
curves.USD = "curve.csv"
[[sources]]
path = "prices/s*.csv"
[[sources]]
path = "long.csv"
[books.fund]
holdings = "fund.csv"
"""
# In this order, since `ingest` and `backfill` make the store that the others read.
COMMANDS = {
    "help": "--help",
    "models": "models",
    "init": "init --workspace {new}",
    "ingest": "ingest",
    "backfill": "backfill --start {start}",
    "run": "run",
    "status": "status",
    "forecast": "forecast",
    "explain": "explain long",
    "explain-book": "explain fund",
    "book": "book fund",
    "book-file": "book holdings.csv --prices prices --horizon 10",
    "book-contracts": "book contracts.csv --prices prices --curve USD=curve.csv",
    "backtest": "backtest",
    "backtest-file": "backtest var.csv --level 0.99 --outcome loss",
    "compare": "compare",
    "validate": "validate s0 --start {start} --end {end}",
    "validate-book": "validate fund --start {start} --end {end}",
    "report": "report",
    "export": "export forecasts --output forecasts.csv",
    "export-xlsx": "export forecasts --output forecasts.xlsx",
    "workbook": "workbook --output day.xlsx",
    "describe": "describe long",
    "fit": "fit long --model default",
    "decluster": "decluster long",
    "joint": "joint s0 s1 s2 --loss 10",
    "select": "select long",
    "thresholds": "thresholds long",
    "simulate": "simulate kernels --replications {size}",
    "rename": "rename long other; rename other long",
    "remove": "remove long; remove long --restore",
}
# Each gives a function's arguments, which are made before the clock starts.
FUNCTIONS = {
    "read_prices": lambda tc, read: (["long.csv"], {"ranges": True}),
    "read_returns": lambda tc, read: (["var.csv"], {"column": "loss"}),
    "read_differences": lambda tc, read: (["long.csv"], {}),
    "read_holdings": lambda tc, read: (["contracts.csv"], {}),
    "read_curve": lambda tc, read: (["long_curve.csv"], {}),
    "read_events": lambda tc, read: (["events.csv"], {}),
    "log_returns": lambda tc, read: ([read("long")], {}),
    "fit": lambda tc, read: ([read("returns"), "default"], {}),
    "fit-steady": lambda tc, read: ([read("returns"), "steady"], {}),
    "roll": lambda tc, read: ([read("returns"), "default"], {}),
    "roll-steady": lambda tc, read: ([read("returns"), "steady"], {}),
    "roll-events": lambda tc, read: ([read("returns"), "default"], {"events": tc.read_events("events.csv")}),
    "backtest": lambda tc, read: ([tc.roll(read("returns"), "hs")], {}),
    "compare": lambda tc, read: ([tc.roll(read("returns"), ["hs", "ewma"])], {}),
    "describe": lambda tc, read: ([read("returns")], {}),
    "rescaled_variance": lambda tc, read: ([read("returns")["ret"].abs()], {}),
    "gph": lambda tc, read: ([read("returns")["ret"].abs()], {}),
    "local_whittle": lambda tc, read: ([read("returns")["ret"].abs()], {}),
    "decluster": lambda tc, read: ([read("returns")], {}),
    "joint_tail": lambda tc, read: ([read("three")], {"loss": 10}),
    "portfolio_returns": lambda tc, read: ([read("three"), {"a": 0.5, "b": 0.3, "c": 0.2}], {}),
    "book_risk": lambda tc, read: ([tc.read_holdings("holdings.csv"), read("prices")], {}),
    "book_risk-contracts": lambda tc, read: (
        [tc.read_holdings("contracts.csv"), read("prices")],
        {"curves": {"USD": tc.read_curve("curve.csv")}},
    ),
    "roll_book": lambda tc, read: ([tc.read_holdings("holdings.csv"), read("prices"), "2025-12-01"], {}),
    "select": lambda tc, read: ([read("returns")], {}),
    "thresholds": lambda tc, read: ([read("returns")], {}),
}
CASES = [*COMMANDS, *(f"tc.{name}" for name in FUNCTIONS)]
_WITHOUT_STORE = ("help", "models", "init", "book-file", "book-contracts", "backtest-file", "simulate", "tc.*")


def write_inputs(size):
    import numpy as np
    import polars as pl
    from scale import simulate

    random, count = np.random.default_rng(size), HOLDINGS * size
    days = np.busday_offset(LAST_DAY, np.arange(1 - DAYS * size, 1))

    def bars(close):
        opened = np.r_[close[0], close[:-1]] * np.exp(random.normal(0, 0.002, close.size))
        up, down = np.exp(random.exponential(0.004, (2, close.size)))
        high, low = np.maximum(opened, close) * up, np.minimum(opened, close) / down
        return pl.DataFrame({"date": days[-close.size :], "open": opened, "high": high, "low": low, "close": close})

    Path("prices").mkdir()
    names = [f"{'s' if number < SERIES * size else 'x'}{number}" for number in range(count)]
    closes = simulate(count, DAYS)
    prices = [
        bars(100 * close / close[-1]).with_columns(series=pl.lit(name))
        for name, close in zip(names, closes.T, strict=True)
    ]
    for name, own in zip(names, prices, strict=True):
        own.drop("series").write_csv(f"prices/{name}.csv")
    pl.concat(prices).select("series", "date", "close").write_parquet("prices.parquet")
    three = simulate(3, days.size)
    long = bars(three[:, 0])
    long.write_csv("long.csv")
    long.with_columns(series=pl.lit("long")).write_parquet("long.parquet")
    changes = 100 * np.diff(np.log(three), axis=0).T
    returns = [
        pl.DataFrame({"series": name, "date": days[1:], "ret": own}) for name, own in zip("abc", changes, strict=True)
    ]
    pl.concat(returns).write_parquet("three.parquet")
    returns[0].select("date", loss=-pl.col("ret"), var=pl.lit(2.6)).write_csv("var.csv")
    pl.DataFrame({"series": "long", "date": days[::63], "time": "after"}).write_csv("events.csv")
    rates = {
        f"{tenor} Yr": 3 + tenor / 30 + np.sin(np.cumsum(random.normal(0, 0.03, days.size))) for tenor in (1, 5, 30)
    }
    pl.DataFrame({"date": days, **rates}).write_csv("long_curve.csv", float_precision=2)
    pl.DataFrame({"date": days, **rates}).tail(DAYS).write_csv("curve.csv", float_precision=2)

    held = pl.DataFrame({"symbol": names, "quantity": random.integers(1, 500, count), "currency": "USD"})
    held.write_csv("holdings.csv")
    held.head(SERIES * size).with_columns(date=pl.lit("2025-11-03")).write_csv("fund.csv")
    terms = {
        "quantity": 5,
        "currency": "USD",
        "kind": "option",
        "right": "put",
        "expiry": "2026-06-19",
        "multiplier": 100,
    }
    options = [
        terms | {"symbol": f"{name}-{strike}", "underlying": name, "strike": strike, "price": price}
        for name in names
        for strike, price in ((90, 1.5), (100, 4.5))
    ]
    terms = {"quantity": 10_000, "currency": "USD", "kind": "bond", "price": 100.0, "coupon": 4.0, "frequency": 2}
    bonds = [terms | {"symbol": f"bond{number}", "maturity": f"{2027 + number % 25}-05-15"} for number in range(count)]
    frames = [held.with_columns(kind=pl.lit("security")), pl.DataFrame(options), pl.DataFrame(bonds)]
    pl.concat(frames, how="diagonal_relaxed").write_csv("contracts.csv")
    Path("start.txt").write_text(str(days[-FORECAST_DAYS]))
    Path("tailcast.toml").write_text(SETTINGS)


class ImportClock:
    """Adds up the CPU time of import statements, which commands put off until they need them."""

    def __init__(self):
        self.seconds, self._thread, self._import = 0.0, threading.local(), builtins.__import__
        builtins.__import__ = self

    def __call__(self, *arguments, **options):
        if getattr(self._thread, "is_importing", False):
            return self._import(*arguments, **options)
        self._thread.is_importing, began = True, time.thread_time()
        try:
            return self._import(*arguments, **options)
        finally:
            self._thread.is_importing = False
            self.seconds += time.thread_time() - began


def command_call(name, size):
    from tailcast.cli.app import main

    lines = COMMANDS[name].format(
        size=size, start=Path("start.txt").read_text(), end=LAST_DAY, new=tempfile.mkdtemp(dir=".")
    )

    def call():
        for line in lines.split(";"):
            sys.argv = ["tailcast", *shlex.split(line)]
            try:
                main()
            except SystemExit as ending:
                # `status` ends with 1 when prices are stale, as these are.
                if ending.code and (name, ending.code) != ("status", 1):
                    raise

    return call


def function_call(name):
    import polars as pl

    import tailcast as tc

    def read(what):
        return tc.log_returns(read("long")) if what == "returns" else pl.read_parquet(f"{what}.parquet")

    def call():
        found = function(*arguments, **options)
        if isinstance(found, tc.Fit):
            found.forecast(), found.explain()
        elif isinstance(found, tc.BookRisk):
            found.holdings, found.by("factor")

    warnings.simplefilter("ignore", tc.DataWarning)
    function, (arguments, options) = getattr(tc, name.partition("-")[0]), FUNCTIONS[name](tc, read)
    return call


def time_case(name, size):
    """Run a case in this process. What worker processes and Prefect's server use is not counted."""
    imports = ImportClock()
    call = command_call(name, size) if name in COMMANDS else function_call(name.removeprefix("tc."))
    began = time.process_time() - imports.seconds
    call()
    work = time.process_time() - imports.seconds - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    Path(f"{name}.json").write_text(json.dumps([imports.seconds, work, peak]))


def apart(folder, name, size):
    """Return a case's imports and work in seconds and its peak in MB, or else the last line that it printed."""
    command = [sys.executable, Path(__file__).resolve(), name, "--here", str(size)]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("TAILCAST_")}
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if ended.returncode:
        return f"failed: {''.join(ended.stderr.strip().splitlines()[-1:])}"
    return None if name == "inputs" else json.loads((folder / f"{name}.json").read_text())


def matching(patterns):
    return [name for name in CASES if any(fnmatch(name, pattern) for pattern in patterns)]


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"The cases: {', '.join(CASES)}.")
    parser.add_argument("cases", nargs="*", default=["*"])
    parser.add_argument("--keep", type=Path, help="a folder in which inputs and stores are kept for the next time")
    parser.add_argument(
        "--here", type=int, metavar="SIZE", help="run one case in this process and folder, for a profiler"
    )
    options = parser.parse_args()
    if options.here:
        return write_inputs(options.here) if options.cases == ["inputs"] else time_case(options.cases[0], options.here)
    if not (chosen := matching(options.cases)):
        parser.error(f"no case matches. The cases: {', '.join(CASES)}")
    with tempfile.TemporaryDirectory() as scratch:
        folders = {size: (options.keep or Path(scratch)) / str(size) for size in SIZES}
        for size, folder in folders.items():
            folder.mkdir(parents=True, exist_ok=True)
            if not (folder / "tailcast.toml").exists() and (failure := apart(folder, "inputs", size)):
                sys.exit(failure)
        if {*chosen} - {*matching(_WITHOUT_STORE)} and not all(
            (each / "reports").exists() for each in folders.values()
        ):
            chosen = matching([*chosen, "ingest", "backfill"])
        print(
            f"{'':<24}{'imports, s':>11}{'usual, s':>10}{'× 10, s':>10}{'growth':>8}{'usual, MB':>11}{'× 10, MB':>10}"
        )
        for name in chosen:
            found = [apart(folder, name, size) for size, folder in folders.items()]
            if failures := [each for each in found if isinstance(each, str)]:
                print(f"{name:<24}{failures[0]}", flush=True)
                continue
            (imports, usual, low), (_, large, high) = found
            row = f"{imports:11.2f}{usual:10.2f}{large:10.2f}{large / usual:8.1f}{low:11.0f}{high:10.0f}"
            print(f"{name:<24}{row}", flush=True)
    return None


if __name__ == "__main__":
    main()
