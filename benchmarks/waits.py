"""CPU time beyond the imports, and peak memory, of commands and public functions, on a usual input and ten times it.

`python benchmarks/waits.py [CASE]…` runs the cases whose names match, such as `book*` or `tc.*`, each in a new process.
The usual input has a workspace of 5 series and a file of 20 holdings, with 2,500 days; the other has 50 and 200. A case
on one series gets 2,500 days or 25,000. A class's case asks a result for all that it offers. `demo` and `replicate`
have one size, and `replicate` needs --papers. `serve` is timed until it is ready. Some jobs grow more than tenfold:
what rolls over one series has 46 times the forecasts, and the daily files are ten times as many and as long.

The CPU time and the memory are those of the case's own process. The wall time includes imports, workers and Prefect's
server. Compiling counts too, so run a case twice after a change of its kernels.
"""

import argparse
import builtins
import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from fnmatch import fnmatch
from functools import cached_property
from http.server import BaseHTTPRequestHandler, HTTPServer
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
[schedule]
cron = "0 0 29 2 *"
"""
# In this order, since `ingest` and `backfill` make the store that the others read.
COMMANDS = {
    "help": "--help",
    "models": "models",
    "init": "init --workspace {new}",
    "demo": "demo --workspace {new}",
    "replicate": "replicate {papers}",
    "alerts": "alerts --test --workspace alerting; alerts --workspace alerting",
    "ingest": "ingest",
    "backfill": "backfill --start {start}",
    "run": "run",
    "serve": "serve --port {port}",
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
    "simulate": "simulate kernels --replications {size}00",
    "simulate-tails": "simulate tails --replications {size}0",
    "rename": "rename long other; rename other long",
    "remove": "remove long; remove long --restore",
}
# Each gives a function's arguments, which are made before the clock starts.
FUNCTIONS = {
    "read_prices": lambda tc, read: (["long.csv"], {"ranges": True}),
    "read_prices-folder": lambda tc, read: (["prices"], {"ranges": True}),
    "read_prices-many": lambda tc, read: (["prices.csv"], {}),
    "read_prices-daily": lambda tc, read: (["daily"], {}),
    "read_returns": lambda tc, read: (["var.csv"], {"column": "loss"}),
    "read_differences": lambda tc, read: (["long.csv"], {}),
    "read_holdings": lambda tc, read: (["contracts.csv"], {}),
    "read_holdings-trades": lambda tc, read: (["trades.csv"], {}),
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
# Each class of results, with the case that gives one.
CLASSES = {
    "Fit": "fit",
    "Declustered": "decluster",
    "JointTail": "joint_tail",
    "ThresholdStudy": "thresholds",
    "BookRisk": "book_risk-contracts",
}
CASES = [*COMMANDS, *(f"tc.{name}" for name in (*FUNCTIONS, *CLASSES))]
_ONE_SIZE = ("demo", "replicate")
_WITHOUT_STORE = (
    *_ONE_SIZE, "help", "models", "init", "alerts", "book-file", "book-contracts", "backtest-file", "simulate*", "tc.*"
)  # fmt: skip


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
    (closes := pl.concat(prices).select("series", "date", "close")).write_parquet("prices.parquet")
    closes.write_csv("prices.csv", float_precision=6)
    Path("daily").mkdir()
    for day in days[-25 * size :]:
        closes.filter(date=day).write_csv(f"daily/{day}.csv")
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
    traded = np.sort(random.choice(days[-DAYS:], 100 * count))
    trades = {"date": traded, "action": random.choice(["Buy", "Buy", "Sell"], traded.size), "currency": "USD"}
    trades |= {"symbol": random.choice(names, traded.size), "quantity": random.integers(1, 50, traded.size)}
    pl.DataFrame(trades | {"price": random.uniform(90, 110, traded.size).round(2)}).write_csv("trades.csv")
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
        for strike, price in ((90, round(random.uniform(1, 2), 2)), (100, round(random.uniform(4, 6), 2)))
    ]
    terms = {"quantity": 10_000, "currency": "USD", "kind": "bond", "price": 100.0, "coupon": 4.0, "frequency": 2}
    bonds = [terms | {"symbol": f"bond{number}", "maturity": f"{2027 + number % 25}-05-15"} for number in range(count)]
    frames = [held.with_columns(kind=pl.lit("security")), pl.DataFrame(options), pl.DataFrame(bonds)]
    pl.concat(frames, how="diagonal_relaxed").write_csv("contracts.csv")
    Path("alerting").mkdir()
    alerts = (f'[[alerts]]\nkind = "webhook"\nname = "n{number}"\nurl = "${{HOOK}}"\n' for number in range(size))
    Path("alerting/tailcast.toml").write_text("".join(alerts))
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


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["content-length"]))
        self.send_response(200)
        self.end_headers()


def command_call(name, size, papers):
    from tailcast.cli.app import main

    places = {"start": Path("start.txt").read_text(), "new": tempfile.mkdtemp(dir="."), "port": None}
    if name == "serve":
        from tailcast.server.lifecycle import free_port

        places["port"] = free_port()
    if name == "alerts":
        inbox = HTTPServer(("127.0.0.1", 0), Webhook)
        threading.Thread(target=inbox.serve_forever, daemon=True).start()
        os.environ["HOOK"] = f"http://127.0.0.1:{inbox.server_port}/"
    lines = COMMANDS[name].format(size=size, end=LAST_DAY, papers=shlex.quote(str(papers)), **places)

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
        if function.__name__ == "fit":
            found.forecast()
        elif function.__name__ == "book_risk":
            found.holdings, found.by("factor")
        return found

    warnings.simplefilter("ignore", tc.DataWarning)
    if name in CLASSES:
        result = function_call(CLASSES[name])()
        return lambda: ask_everything(result, tc)
    function, (arguments, options) = getattr(tc, name.partition("-")[0]), FUNCTIONS[name](tc, read)
    return call


def ask_everything(result, tc):
    for name, member in vars(type(result)).items():
        if isinstance(member, property | cached_property):
            getattr(result, name)
    result.sheet().text()
    if isinstance(result, tc.Fit | tc.BookRisk):
        result.explain()
    if isinstance(result, tc.BookRisk):
        result.at(horizon=10), result.what_if({"s0": 100}), result.stress(shocks={"s0": -20})
        result.stress_periods(), result.stress_grid(), result.stressed()


def stop_when_served(record):
    from tailcast.schemas.workspace import Workspace
    from tailcast.server.lifecycle import advertised

    def watch():
        while not advertised(Workspace(Path.cwd())):
            time.sleep(0.1)
        record()
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def time_case(name, size, papers):
    """Run a case in this process."""
    import resource  # Windows lacks it, and the tests read this file there too.

    def record():
        work = time.process_time() - imports.seconds - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        Path(f"{name}.json").write_text(json.dumps([imports.seconds, work, peak, time.monotonic() - started]))

    imports, started = ImportClock(), time.monotonic()
    call = command_call(name, size, papers) if name in COMMANDS else function_call(name.removeprefix("tc."))
    began = time.process_time() - imports.seconds
    if name == "serve":
        stop_when_served(record)
    call()
    if name != "serve":
        record()


def apart(folder, name, size, papers=None):
    """Return a case's imports and work in CPU seconds, its peak in MB and its wall time; or else what went wrong."""
    if name == "replicate" and not papers:
        return "not run: give --papers"
    command = [sys.executable, Path(__file__).resolve(), name, "--here", str(size), "--papers", papers or "."]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("TAILCAST_")}
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if ended.returncode:
        return f"failed: {''.join(ended.stderr.strip().splitlines()[-1:])}"
    return None if name == "inputs" else json.loads((folder / f"{name}.json").read_text())


def matching(patterns):
    return [name for name in CASES if any(fnmatch(name, pattern) for pattern in patterns)]


def row_of(found):
    for failure in (each for each in found if isinstance(each, str)):
        return failure
    (imports, usual, low, wall), *larger = found
    row = f"{imports:9.2f}{usual:9.2f}{low:7.0f}{wall:9.1f}"
    return row + "".join(f"{work:11.2f}{peak:7.0f}{wall:9.1f}{work / usual:8.1f}" for _, work, peak, wall in larger)


def main():
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"The cases: {', '.join(CASES)}.")
    parser.add_argument("cases", nargs="*", default=["*"])
    parser.add_argument("--keep", type=Path, help="a folder in which inputs and stores are kept for the next time")
    parser.add_argument("--papers", type=os.path.abspath, help="the folder that `tailcast replicate` needs")
    parser.add_argument(
        "--here", type=int, metavar="SIZE", help="run one case in this process and folder, for a profiler"
    )
    options = parser.parse_args()
    if options.here and options.cases == ["inputs"]:
        return write_inputs(options.here)
    if options.here:
        return time_case(options.cases[0], options.here, options.papers)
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
        heads = f"{'MB':>7}{'wall, s':>9}"
        print(f"{'':<24}{'imports':>9}{'usual, s':>9}{heads}{'× 10, s':>11}{heads}{'growth':>8}")
        for name in chosen:
            sizes = SIZES[:1] if name in _ONE_SIZE else SIZES
            print(
                f"{name:<24}{row_of([apart(folders[size], name, size, options.papers) for size in sizes])}", flush=True
            )
    return None


if __name__ == "__main__":
    main()
