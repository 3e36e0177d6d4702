"""Long runs compute in worker processes, which give the same rows and never outlive the run."""

import os
import subprocess
import sys
import time
from datetime import date

import psutil
import pytest
from operating import assert_same_results, configure, is_gone, started, until, write_markets
from prefect import flow

from tailcast.flows import run
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.processes import process_pool
from tailcast.flows.workers import Workers
from tailcast.tasks.batches import BatchError
from tailcast.tasks.ingest.merge import files

TASKS = """
import os, threading
from tailcast.tasks.batches import BatchError
from tailcast.tasks.caching import quick_task

@quick_task("where", "where")
def where(what):
    if what == "part":
        raise BatchError(os.getpid(), {("a", None): "bad"})
    if what == "unpicklable":
        return threading.Lock()
    return os.getpid() if what == "pid" else 1 / 0
"""
ABANDONING = """
import os, time
from tailcast.flows.processes import process_pool
with process_pool(2, "os") as pool:
    jobs = [pool.submit(os.getpid), pool.submit(time.sleep, 600)]
    print("Started", jobs[0].result(), flush=True)
    time.sleep(600)
"""


def test_what_a_process_cannot_do_is_done_here_and_the_rest_goes_on(tmp_path, prefect_api, monkeypatch, caplog):
    (tmp_path / "made_up_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("tailcast.flows.workers.THREADS", 2)
    from made_up_tasks import where

    @flow
    def calling():
        with Workers("off", tmp_path) as workers:
            submit = workers.submitter(where)
            assert submit("pid").result() == os.getpid()
            workers.start_processes()
            with pytest.raises(BatchError, match="a: bad") as part:
                submit("part").result()
            with pytest.raises(ZeroDivisionError):
                submit("error").result()
            assert not submit("unpicklable").result().locked()
            assert os.getpid() not in (part.value.result, submit("pid").result())
            psutil.Process(part.value.result).kill()
            until(lambda: submit("pid").result() == os.getpid(), "the call to be made here")
            assert submit("pid").result() == os.getpid()

    calling()
    assert caplog.text.count("A worker process ended") == 1


def test_they_end_when_their_parent_is_killed(tmp_path):
    # A user's file must not stand in for the standard library's.
    (tmp_path / "signal.py").write_text("raise SystemExit('the wrong module')")
    with started(sys.executable, "-P", "-c", ABANDONING, log=tmp_path / "log", cwd=tmp_path) as parent:
        until(lambda: "Started" in (tmp_path / "log").read_text(), "the workers to start")
        children = parent.children()
        assert sum("Loky" in " ".join(child.cmdline()) for child in children) == 2
        parent.kill()
        assert until(lambda: all(map(is_gone, children)), "the workers to end", seconds=60)
    assert "wrong module" not in (tmp_path / "log").read_text()


def test_they_end_with_their_block_even_in_the_middle_of_a_job():
    with process_pool(1, "os") as pool:
        worker = psutil.Process(pool.submit(os.getpid).result())
        pool.submit(time.sleep, 600)
    assert is_gone(worker)


def test_every_stage_gives_the_rows_of_threads(tmp_path, prefect_api, monkeypatch):
    def backfill_and_evening(folder):
        sources = write_markets(tmp_path, 799)
        backfill(date(2001, 10, 1), workspace=str(configure(folder, sources, models=["hs", "gjr-t-evt"])))
        write_markets(tmp_path, 800)
        daily(workspace=str(folder))

    backfill_and_evening(tmp_path / "threads")
    monkeypatch.setattr("tailcast.flows.workers.THREADS", 2)
    monkeypatch.setattr(run, "MANY_SERIES", 2)
    monkeypatch.setattr(files, "_MOST_FILES", 2)
    # So only a worker can do these.
    for name in ("ingest.merge.files.read_batch", "fit.fitting.fit_job", "backtest.coverage.count_tracks"):
        monkeypatch.setattr(f"tailcast.tasks.{name}", None)
    backfill_and_evening(tmp_path / "processes")
    assert_same_results(tmp_path / "processes", tmp_path / "threads")
    assert not [child for child in psutil.Process().children() if "LokyProcess" in " ".join(child.cmdline())]


def test_a_worker_loads_neither_prefect_nor_pandera():
    from tailcast.tasks.backtest.task import backtest_task, coverage_task
    from tailcast.tasks.decluster.task import decluster_task
    from tailcast.tasks.fit.task import fit_task
    from tailcast.tasks.forecast.task import forecast_task
    from tailcast.tasks.ingest.task import read_task

    tasks = read_task, decluster_task, fit_task, forecast_task, coverage_task, backtest_task
    modules = ", ".join(["sys", "tailcast.flows.processes", "tailcast.tasks.remote", *(t.fn.__module__ for t in tasks)])
    script = f"import {modules}; print(sorted({{'prefect', 'pandera'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
