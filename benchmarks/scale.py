"""Time and peak memory of a backfill, of one more day, and of a run with nothing new, for several numbers of series.

The commands run as a user types them, against `tailcast serve`. The series are simulated, a file each. The added day is
at the end of a quarter, where a run has the most fits to replay, and is always refitted daily.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from tailcast.schemas.workspace import Workspace
from tailcast.server.lifecycle import advertised, free_port

TAILCAST = (sys.executable, "-m", "tailcast.cli")
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "TAILCAST_"))}
LAST_DAY, FIRST_WINDOW, DAYS_IN_A_YEAR = "2025-12-30", 500, 261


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
        pl.DataFrame({"date": days, "close": close}).write_csv(folder / f"s{column:03}.csv", float_precision=6)


@contextmanager
def serving(folder):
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


def measure(label, folder, api, *arguments):
    began = time.monotonic()
    with (folder / "run.log").open("w") as log:
        options = {"cwd": folder, "env": {**ENVIRONMENT, "PREFECT_API_URL": api}, "stdout": subprocess.DEVNULL}
        _, status, usage = os.wait4(subprocess.Popen([*TAILCAST, *arguments], stderr=log, **options).pid, 0)
    seconds, told = time.monotonic() - began, (folder / "run.log").read_text()
    if status:
        sys.exit(told)
    cpu = usage.ru_utime + usage.ru_stime
    print(
        f"{label:<26}{seconds:7.1f} s{cpu:7.1f} s of CPU{gigabytes(usage):6.2f} GB  {told.splitlines()[-1]}", flush=True
    )
    return seconds


def run_size(folder, count, options):
    size = FIRST_WINDOW + round(options.years * DAYS_IN_A_YEAR)
    days, closes = np.busday_offset(LAST_DAY, np.arange(1 - size, 1)), simulate(count, size)
    folder.mkdir(parents=True)
    models = f"models = {options.model}\n" if options.model else ""
    sources = "".join(f"[[sources]]\npath = 's{column:03}.csv'\n" for column in range(count))
    (folder / "tailcast.toml").write_text(f"{models}[schedule]\ncron = '0 0 29 2 *'\n{sources}")
    write_prices(folder, days[:-1], closes[:-1])
    with serving(folder) as api:
        history = ("backfill", "--start", str(days[FIRST_WINDOW]), "--refit-every", str(options.refit_every))
        seconds = measure(f"{count:>4} series, backfill", folder, api, *history)
        write_prices(folder, days, closes)
        measure(f"{count:>4} series, one more day", folder, api, "run")
        measure(f"{count:>4} series, nothing new", folder, api, "run")
    print(f"        store: {(folder / 'tailcast.duckdb').stat().st_size / 1e6:.0f} MB", flush=True)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--years", type=float, default=10)
    parser.add_argument("--refit-every", type=int, default=1, help="days between refits in the backfill")
    parser.add_argument("--model", action="append", help="default: the default models")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the workspaces")
    options = parser.parse_args()
    # Compiling is done once for each installation, and would flatter the ratio.
    compile_kernels(options.model)
    with tempfile.TemporaryDirectory() as scratch:
        times = [run_size((options.keep or Path(scratch)) / str(count), count, options) for count in options.series]
    print(f"{options.series[-1] / options.series[0]:g} times the series took {times[-1] / times[0]:.1f} times as long.")


def compile_kernels(models):
    # In a process of its own, since on Linux a child's peak memory starts from its parent's.
    script = f"""
from tailcast.server.compiling import warm_up
from tailcast.schemas.settings.root import Settings
from tailcast.tasks.forecast.recipes import configured_recipes
warm_up(configured_recipes(Settings(**{ {"models": models} if models else {} })), lambda: True)"""
    subprocess.run([sys.executable, "-c", script], env=ENVIRONMENT, check=True)


if __name__ == "__main__":
    main()
