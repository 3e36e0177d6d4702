"""Processes, servers and workspaces for the tests of running tailcast day after day."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import polars as pl
import psutil
from polars.testing import assert_frame_equal
from workspaces import table

from tailcast.studies.demo import arch_prices

TAILCAST = (sys.executable, "-m", "tailcast.cli")
RESULTS = ("prices", "returns", "maxima", "fits", "forecasts", "backtests")


def until(condition, what, seconds=300, pause=0.1):
    """Return the condition's first true value. The deadline is for a machine that is very busy."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(pause)
    return value


def write_markets(folder, days, names=("sp500", "nasdaq", "wti")):
    """Write a file for each of arch's series, from 1999 on, and return their paths."""
    for name in names:
        arch_prices(name).filter(pl.col("date").dt.year() >= 1999).head(days).write_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in names]


def configure(folder, files, extra="", models=("hs", "ewma")):
    folder.mkdir(exist_ok=True)
    sources = "".join(f"[[sources]]\npath = '{file}'\n" for file in files)
    (folder / "tailcast.toml").write_text(f"models = {list(models)}\nlevels = [0.99]\n{extra}\n{sources}")
    return folder


def without_a_server(folder):
    """Return the environment of a user who has never set Prefect up."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return {**kept, "PREFECT_HOME": str(folder / "no-prefect-home")}


@contextmanager
def started(*command, log, **options):
    """Run a process with its output in a file, and kill it and its children when the block ends."""
    with log.open("w") as output:
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=subprocess.STDOUT, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.wait()


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def ask(api, route, **body):
    return httpx.post(f"{api}/{route}", json=body, timeout=60).raise_for_status().json()


def read(api, route):
    return httpx.get(f"{api}/{route}", timeout=60).raise_for_status().json()


def ended(api, run_id):
    """Wait for a flow run to end, and return it."""

    def final():
        run = read(api, f"flow_runs/{run_id}")
        return run["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and run

    return until(final, "the run to end", pause=0.5)


def artifacts_of(api, run_id):
    found = ask(api, "artifacts/filter", artifacts={"flow_run_id": {"any_": [run_id]}})
    return {artifact["key"]: artifact["data"] for artifact in found}


def last_run(folder):
    return table(folder, "runs").sort("ended_at", nulls_last=False).row(-1, named=True)


def assert_same_results(folder, reference):
    for name in RESULTS:
        ours, theirs = (table(each, name).drop("stored_at", "run_id") for each in (folder, reference))
        assert theirs.height, name
        assert_frame_equal(ours, theirs, check_row_order=False, rel_tol=0, abs_tol=1e-9)
