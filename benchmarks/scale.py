"""Time and peak memory of a backfill, of one more day, and of a run with nothing new, for several numbers of series.

The commands run as a user types them, against `tailcast serve`. The series are simulated, or with `--prices` real ones
with ranges. The added days are at the end of a quarter, in which every series has had its costly tests, and its page
has gathered the days since. With `--quarter` they are all the days of that quarter, from its cold fits on.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import combinations
from multiprocessing import get_context
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import psutil
from threadpoolctl import threadpool_limits

from tailcast.schemas.workspace import Workspace
from tailcast.server.lifecycle import advertised, free_port

TAILCAST = (sys.executable, "-m", "tailcast.cli")
_NOT_A_USERS = ("PREFECT_", "TAILCAST_", "PYTHONDONTWRITEBYTECODE")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_A_USERS)}
LAST_DAY, FIRST_WINDOW, DAYS_IN_A_YEAR = "2025-12-31", 500, 261
QUARTERS_FIRST_DAY = np.datetime64("2025-10-01")
# More than a quarter has, so that no two series have the same real day among their evenings.
DAYS_BETWEEN_STRETCHES = 67


def simulate(count, days):
    """Return the closes of GJR processes with Student's t, a column each."""
    shocks = np.random.default_rng(1).standard_t(6, (count, days)).T * np.sqrt(4 / 6)
    returns, variance = np.empty((days, count)), np.ones(count)
    for day, z in enumerate(shocks):
        returns[day] = 0.03 + np.sqrt(variance) * z
        variance = 0.02 + ((0.03 + 0.12 * (z < 0)) * z**2 + 0.89) * variance
    return 100 * np.exp(np.cumsum(returns, axis=0) / 100)


def write_prices(folder, days, closes):
    for column, close in enumerate(closes.T):
        pl.DataFrame({"date": days, "close": close}).write_csv(folder / f"s{column:05}.csv", float_precision=6)


def trading_days(count, with_holidays):
    """Return the days up to LAST_DAY, and the next. New York's sessions make each series find its exchange."""
    if not with_holidays:
        return np.busday_offset(LAST_DAY, np.arange(1 - count, 2))
    from exchange_calendars import get_calendar

    sessions = get_calendar("XNYS", "1950-01-03", "2026-01-02").sessions
    return sessions.to_numpy().astype("datetime64[D]")[-count - 1 :]


def real_prices(folders, count, days):
    """Return series, date, open, high, low and close: the last rows of the folders' files, moved onto these days.

    When the files run out they are used again, each time ending DAYS_BETWEEN_STRETCHES rows earlier.
    """
    columns = ["open", "high", "low", "close"]
    files = [pl.read_csv(path, infer_schema_length=None) for each in folders for path in sorted(each.glob("*.csv"))]
    files = [file.select(columns).cast(pl.Float64) for file in files if {*columns} <= {*file.columns}]
    files = [file for file in files if file["close"].min() > 0]
    spans = [
        file[: file.height - cut].tail(days.size)
        for cut in range(0, DAYS_BETWEEN_STRETCHES * count, DAYS_BETWEEN_STRETCHES)
        for file in files
        if file.height - cut >= days.size
    ]
    if len(spans) < count:
        sys.exit(f"The files give {len(spans)} series of {days.size} days with {', '.join(columns)}, and not {count}.")
    return pl.concat(
        span.select(pl.lit(f"s{number:05}").alias("series"), pl.Series("date", days), *columns)
        for number, span in enumerate(spans[:count])
    )


@contextmanager
def serving(folder):
    (folder / "tailcast.toml").write_text("[schedule]\ncron = '0 0 29 2 *'\n")
    with (folder / "serve.log").open("w") as log:
        command = [*TAILCAST, "serve", "--port", str(free_port())]
        process = subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stdout=log, stderr=log)
    try:
        while not (addresses := advertised(Workspace(folder))):
            if process.poll() is not None:
                sys.exit((folder / "serve.log").read_text())
            time.sleep(0.2)
        yield addresses["api"]
    finally:
        process.terminate()
        *_, usage = os.wait4(process.pid, 0)
        print(
            f"        serve, throughout: {usage.ru_utime + usage.ru_stime:.0f} s of CPU, peak {gigabytes(usage):.2f} GB"
        )


def gigabytes(usage):
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def most_gigabytes(process):
    """Return the most memory that a process and its workers held together. Shared libraries count in each."""
    most = 0
    while process.is_running():
        with suppress(psutil.Error):
            most = max(most, sum(each.memory_info().rss for each in (process, *process.children())))
        time.sleep(0.25)
    return most / 1e9


def measure(label, folder, api, *arguments):
    began = time.monotonic()
    with (folder / "run.log").open("w") as log:
        options = {"cwd": folder, "env": {**ENVIRONMENT, "PREFECT_API_URL": api}, "stdout": subprocess.DEVNULL}
        process = psutil.Popen([*TAILCAST, *arguments], stderr=log, **options)
        with ThreadPoolExecutor(1) as watcher:
            together = watcher.submit(most_gigabytes, process)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.monotonic() - began
    output, memory = (folder / "run.log").read_text(), max(gigabytes(usage), together.result())
    if status:
        sys.exit(output)
    cpu = usage.ru_utime + usage.ru_stime
    tally = next(line for line in output.splitlines() if line.startswith("Stored"))
    print(f"{label:<44}{seconds:7.1f} s{cpu:7.1f} s of CPU{memory:6.2f} GB  {tally}", flush=True)
    return seconds, cpu, memory


def copy_series(folder, distinct, count):
    """Store the backfilled series again under more names, which spares a backfill of them all."""
    with duckdb.connect(folder / "tailcast.duckdb") as store:
        tables = store.sql("SELECT table_name FROM duckdb_columns() WHERE column_name = 'series'").fetchall()
        for (table,) in tables:
            if table != "ingested":
                store.execute(f"CREATE OR REPLACE TEMP TABLE own AS FROM {table}")
                for first in range(distinct, count, distinct):
                    name = f"printf('s%05d', series[2:]::INT + {first})"
                    store.execute(f"INSERT INTO {table} SELECT * REPLACE ({name} AS series) FROM own")


def arch_refit():
    """Return the CPU seconds of a warm GJR-t refit by arch."""
    from arch import arch_model
    from arch.data import sp500

    returns, start, times = 100 * sp500.load()["Adj Close"].pct_change().dropna().to_numpy(), None, []
    with threadpool_limits(1):
        for day in range(3000, 3012):
            began = time.process_time()
            model = arch_model(returns[day - 2000 : day], o=1, dist="t")
            start = model.fit(disp="off", starting_values=start, show_warning=False).params
            times.append(time.process_time() - began)
    return np.median(times[1:])


class Market:
    """A workspace of series, backfilled up to the evenings that are to be timed."""

    def __init__(self, folder, api, count, years, options):
        self.folder, self.api, self.count, self.evenings = folder, api, count, []
        self.label = f"{count:>5} series" + (f", {years:g} years" if len(options.years) > 1 else "")
        size, distinct = options.rows or FIRST_WINDOW + round(years * DAYS_IN_A_YEAR), min(options.distinct, count)
        self.days, self.closes = trading_days(size, bool(options.prices)), simulate(distinct, size + 1)
        self.real = real_prices(options.prices, count, self.days) if options.prices else None
        self.one_file = options.one_file
        self.rows = size - options.evenings - bool(options.dask) - options.quarter_days
        folder.mkdir(parents=True)
        settings = f"models = {options.model}\n" if options.model else ""
        (folder / "tailcast.toml").write_text(f"{settings}[[sources]]\npath = 's*.csv'\n")
        self.write(1)
        first = self.days[self.rows - options.forecast_days if options.forecast_days else FIRST_WINDOW]
        measure(f"{distinct:>5} series, backfill", folder, api, "backfill", "--start", str(first))
        print(f"        store: {(folder / 'tailcast.duckdb').stat().st_size / 1e6:.0f} MB", flush=True)
        if options.quarter_days:
            subprocess.run([*TAILCAST, "report"], cwd=folder, env=ENVIRONMENT, capture_output=True, check=True)
        if count > distinct:
            # In a process of its own, since on Linux a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1, get_context("spawn")) as apart:
                apart.submit(copy_series, folder, distinct, count).result()
            self.run("the copies' pages", 0)
        if options.quarter_days:
            self.run(f"{options.quarter_days} days at once", options.quarter_days)

    def run(self, what, new_days, *arguments):
        self.rows += new_days
        self.write(self.count // self.closes.shape[1])
        return measure(f"{self.label}, {what}", self.folder, self.api, "run", *arguments)

    def write(self, copies):
        if self.real is None:
            write_prices(self.folder, self.days[: self.rows], np.tile(self.closes[: self.rows], copies))
            return
        known = self.real.filter(pl.col("date") <= self.days[self.rows - 1].item())
        files = {("series",): known} if self.one_file else known.partition_by("series", as_dict=True, include_key=False)
        for (name,), rows in files.items():
            rows.write_csv(self.folder / f"{name}.csv")


def summarise(markets, peers):
    """Print the mean evening of each workspace, and what a further series adds to it."""
    peer = np.mean(peers)
    print(f"The mean of {len(peers)} evenings. A warm GJR-t refit of arch took {1e3 * peer:.1f} ms of CPU.")
    for market in markets:
        (wall, cpu, _), (_, most_cpu, memory) = np.mean(market.evenings, axis=0), np.max(market.evenings, axis=0)
        print(
            f"{market.label}: {wall:.1f} s, and {cpu:.1f} s of CPU or {cpu / peer:.0f} refits; "
            f"at most {most_cpu:.1f} s of CPU and {memory:.2f} GB"
        )
    for few, many in combinations(markets, 2):
        added = (np.mean(many.evenings, axis=0) - np.mean(few.evenings, axis=0))[1] / (many.count - few.count)
        print(
            f"From {few.count} to {many.count} series, each adds {1e3 * added:.1f} ms of CPU: {added / peer:.2f} refits"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[100, 1000])
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--distinct", type=int, default=10**9, help="backfill this many, and copy them for the rest")
    kind.add_argument("--prices", type=Path, nargs="+", metavar="FOLDER", help="of real prices with ranges")
    parser.add_argument("--one-file", action="store_true", help="put the real series in one file, one after the other")
    parser.add_argument("--years", type=float, nargs="+", default=[10])
    parser.add_argument("--rows", type=int, help="days of prices, in place of --years")
    parser.add_argument("--forecast-days", type=int, help="days to backfill; default: all but the first 500")
    parser.add_argument("--evenings", type=int, default=3, help="days to add one by one")
    parser.add_argument("--quarter-days", type=int, default=55, help="days between the last whole report and those")
    parser.add_argument("--quarter", action="store_true", help="add a whole quarter's days one by one")
    parser.add_argument("--new-quarter", action="store_true", help="also time a quarter's first day")
    parser.add_argument("--model", action="append", help="default: the default models")
    parser.add_argument("--dask", metavar="CLUSTER", help="also time a day there, such as on local")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    options = parser.parse_args()
    if options.quarter:
        days = trading_days(100, bool(options.prices))[:-1]
        options.evenings, options.quarter_days = int(np.sum(days >= QUARTERS_FIRST_DAY)), 0
    # Compiling is done once for each installation, and would flatter the ratio.
    compile_kernels(options.model)
    with tempfile.TemporaryDirectory() as scratch, serving(Path(scratch)) as api:
        folder = options.keep or Path(scratch)
        histories = {
            years: [Market(folder / f"{count}-{years:g}", api, count, years, options) for count in options.series]
            for years in options.years
        }
        markets = [market for sizes in histories.values() for market in sizes]
        # The workspaces and arch take turns, so that a slow spell of the machine falls on all alike.
        peers = []
        for evening in range(options.evenings):
            refits = [arch_refit()]
            for market in markets:
                market.evenings.append(market.run("one more day", 1))
                if evening >= options.evenings - 3:
                    market.run("nothing new", 0)
                refits.append(arch_refit())
            peers.append(np.mean(refits))
            print(f"        evening {evening + 1}: a refit of arch took {1e3 * peers[-1]:.1f} ms", flush=True)
        for market in markets:
            if options.dask:
                market.run("a day on Dask", 1, "--dask", options.dask)
            if options.new_quarter:
                market.run("new quarter", 1)
        for sizes in histories.values() if peers else ():
            summarise(sizes, peers)


def compile_kernels(models):
    # Apart too, so as not to count in the runs' peak memory.
    script = f"""
from tailcast.server.compiling import warm_up
from tailcast.schemas.settings.root import Settings
from tailcast.tasks.forecast.recipes import configured_recipes
warm_up(configured_recipes(Settings(**{ {"models": models} if models else {} })))"""
    subprocess.run([sys.executable, "-c", script], env=ENVIRONMENT, check=True)


if __name__ == "__main__":
    main()
