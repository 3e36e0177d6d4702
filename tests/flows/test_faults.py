"""After each fault the store is whole, and the next run ends with the rows of an undisturbed one."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import date

import polars as pl
import pytest
from operating import (
    TAILCAST,
    artifacts_of,
    assert_same_results,
    configure,
    ended,
    last_run,
    read,
    started,
    until,
    write_markets,
)
from workspaces import table, tailcast, tailcast_process

from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.request import PartlyFailedError
from tailcast.tasks import caching
from tailcast.tasks.forecast.task import forecast_task

pytestmark = pytest.mark.usefixtures("prefect_api")
START = date(2001, 1, 1)
BACKFILL = ("backfill", "--start", START)
# The real command, but for storing each job at once, and for stopping dead inside the n-th write of forecasts.
STALLING = """
import os, sys, time
from tailcast.cli.app import main
from tailcast.flows.stages.forecast import due, storing
due.MOST_SERIES, write, count = 1, storing.write_forecasts, iter(range(1, 99))
def stalling(*arguments):
    written = write(*arguments)
    if next(count) == 2:
        print("stalled", flush=True)
        time.sleep(3600)
    return written
storing.write_forecasts = stalling
main()
"""


@pytest.fixture(scope="module")
def reference(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("undisturbed")
    configure(folder, write_markets(folder, 1500))
    backfill(START, workspace=str(folder))
    return folder


@pytest.fixture
def folder(tmp_path, reference):
    (tmp_path / "work").mkdir()
    shutil.copy(reference / "tailcast.toml", tmp_path / "work")
    return tmp_path / "work"


def status(folder):
    return json.loads(tailcast("status", "--json", "--as-of", "2004-06-01", "--workspace", folder).out)


def test_kill_9_inside_a_write_keeps_what_was_finished_and_the_run_does_not_stay_running(
    folder, reference, prefect_api
):
    log = folder.parent / "run.log"
    with started(sys.executable, "-c", STALLING, *BACKFILL, cwd=folder, log=log) as process:
        until(lambda: "stalled" in log.read_text() or process.poll() is not None, "the second write")
        process.kill()
        process.wait()
    kept = table(folder, "forecasts")
    assert kept.select("series", "model").n_unique() == 2
    killed = kept["run_id"][0]
    assert read(prefect_api, f"flow_runs/{killed}")["state_type"] == "RUNNING"
    assert [(run["id"], run["state"]) for run in status(folder)["runs"]] == [(killed, "interrupted")]
    assert not status(folder)["ok"]
    backfill(START, workspace=str(folder))
    assert_same_results(folder, reference)
    assert table(folder, "forecasts", run_id=killed).height == kept.height
    assert read(prefect_api, f"flow_runs/{killed}")["state_type"] == "CRASHED"
    assert table(folder, "runs").sort("started_at")["state"].to_list() == ["interrupted", "completed"]
    assert status(folder)["ok"]


@pytest.mark.parametrize("sign", ["tailcast.duckdb", ".tailcast/cache/forecast-*"])
def test_kill_9_at_other_moments_loses_nothing(folder, reference, sign):
    with started(*TAILCAST, *BACKFILL, cwd=folder, log=folder.parent / "run.log") as process:
        until(lambda: any(folder.glob(sign)), sign, pause=0.002)
        process.kill()
    backfill(START, workspace=str(folder))
    assert_same_results(folder, reference)


def test_a_full_disk_fails_the_run_in_plain_words_and_loses_nothing(folder, reference):
    resource = pytest.importorskip("resource")
    backfill(date(2004, 1, 1), models=["hs"], workspace=str(folder))
    before = table(folder, "forecasts")

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    outcome = tailcast_process(*BACKFILL, cwd=folder, preexec_fn=fill_the_disk)
    assert (outcome.code, "Is the disk full?" in outcome.err, "Traceback" in outcome.err) == (1, True, False), (
        outcome.err
    )
    assert table(folder, "forecasts").equals(before)
    assert "Is the disk full?" in status(folder)["problems"][0]
    backfill(START, workspace=str(folder))
    assert_same_results(folder, reference)


def test_damaged_cache_entries_are_computed_again(folder, reference):
    shutil.copytree(reference / ".tailcast/cache", folder / ".tailcast/cache")
    entries = sorted((folder / ".tailcast/cache").glob("f*"))
    whole = [entry.read_bytes() for entry in entries]
    middle = len(whole[0]) // 2
    entries[0].write_bytes(whole[0][:middle] + whole[0][middle : middle + 8].swapcase() + whole[0][middle + 8 :])
    entries[1].write_bytes(whole[1][:-100])
    entries[2].write_bytes(b"")
    summary = backfill(START, workspace=str(folder))
    # The maxima and the coverage tests are never cached.
    assert (summary.computed, summary.cached > 0) == (3 + 2, True)
    assert_same_results(folder, reference)
    shutil.rmtree(folder / ".tailcast")
    assert backfill(START, workspace=str(folder)).stored == 0


def test_old_cache_entries_are_pruned_and_the_rest_fit_a_size(folder):
    cache = folder / ".tailcast/cache"
    cache.mkdir(parents=True)
    for days in (1, 2, caching.KEPT_DAYS + 1):
        (cache / f"aged-{days}").write_bytes(bytes(10_000_000))
        os.utime(cache / f"aged-{days}", (time.time() - days * 86_400,) * 2)
    daily(series=["wti"], models=["ewma"], workspace=str(folder))
    assert sorted(path.name for path in cache.glob("aged-*")) == ["aged-1", "aged-2"]
    caching.prune_cache(cache, most_bytes=15_000_000)
    assert [path.name for path in cache.glob("aged-*")] == ["aged-1"]


@contextmanager
def notebook(folder):
    script = "import duckdb, sys; held = duckdb.connect('tailcast.duckdb', read_only=True); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=folder, **pipes) as process:
        process.stdout.readline()
        yield process
        process.communicate(b"\n")


def test_a_notebook_makes_a_run_wait_and_is_then_named(folder, prefect_api, monkeypatch):
    backfill(date(2004, 1, 1), models=["hs"], workspace=str(folder))
    with notebook(folder) as holder, monkeypatch.context() as impatient:
        impatient.setenv("TAILCAST_STORE_WAIT", "0.5")
        outcome = tailcast(*BACKFILL, "--workspace", folder)
    assert (outcome.code, f"(PID {holder.pid})" in outcome.err) == (1, True), outcome.err
    failed = status(folder)["runs"][-1]
    assert (failed["state"], ended(prefect_api, failed["id"])["state_type"]) == ("failed", "FAILED")
    assert f"PID {holder.pid}" in artifacts_of(prefect_api, failed["id"])["problems"]


def test_two_runs_at_once_wait_for_a_notebook_and_both_land_while_commands_read(folder, reference):
    backfill(date(2004, 1, 1), models=["hs"], workspace=str(folder))
    logs, patient = [folder.parent / f"{count}.log" for count in (0, 1)], {**os.environ, "TAILCAST_STORE_WAIT": "600"}
    with (
        started(*TAILCAST, *BACKFILL, "--model", "hs", cwd=folder, log=logs[0], env=patient) as first,
        started(*TAILCAST, *BACKFILL, "--model", "ewma", cwd=folder, log=logs[1], env=patient) as second,
    ):
        with notebook(folder) as holder:
            for words in (f"(PID {holder.pid}) to let go", "Waiting for another run"):
                until(lambda words=words: any(words in log.read_text() for log in logs), words)
            assert [run["state"] for run in status(folder)["runs"]] == ["completed", "running", "running"]
        while first.poll() is None or second.poll() is None:
            assert tailcast("forecast", "--json", "--workspace", folder).json()
            time.sleep(0.1)
        assert (first.returncode, second.returncode) == (0, 0)
    assert_same_results(folder, reference)


def test_rows_that_break_the_rules_fail_only_their_own_job(folder, prefect_api, monkeypatch):
    compute = forecast_task.fn

    def faulty(series, fitted, blends, stored):
        spoiled = (pl.col("series") == "nasdaq") & (pl.col("model") == "hs")
        return compute(series, fitted, blends, stored).with_columns(es=pl.when(spoiled).then(0.0).otherwise("es"))

    monkeypatch.setattr(forecast_task, "fn", faulty)
    with pytest.raises(PartlyFailedError, match="forecast nasdaq hs: Nothing was written"):
        daily(workspace=str(folder))
    assert table(folder, "forecasts").select("series", "model").n_unique() == 5
    assert ended(prefect_api, last_run(folder)["id"])["state_type"] == "FAILED"
