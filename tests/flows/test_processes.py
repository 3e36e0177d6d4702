"""Long runs compute in worker processes, which give the same rows and never outlive the run."""

import os
import sys
from datetime import date

import psutil
import pytest
from operating import assert_same_results, configure, is_gone, started, until, write_markets

from tailcast.flows import run
from tailcast.flows.backfill import backfill
from tailcast.flows.daily import daily
from tailcast.flows.processes import WorkerProcesses, started_ahead
from tailcast.tasks.batches import BatchError
from tailcast.tasks.ingest.merge import files

TASKS = """
import os
from tailcast.tasks.batches import BatchError

def where(what):
    print("A stray line.")
    if what == "part":
        raise BatchError(os.getpid(), {("a", None): "bad"})
    if what == "none":
        return "again" if os.getpid() == int(os.environ["PARENT"]) else None
    return {"pid": os.getpid, "error": lambda: 1 / 0, "unpicklable": lambda: lambda: 7}[what]()

where.fn = where
"""
ABANDONING = """
import time
from tailcast.flows.processes import WorkerProcesses
WorkerProcesses.start(processes := WorkerProcesses(2))
time.sleep(600)
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    (tmp_path / "made_up_tasks.py").write_text(TASKS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PARENT", str(os.getpid()))
    from made_up_tasks import where

    def in_turn(what):
        with processes.turn() as apply:
            return apply(where, [what])

    with WorkerProcesses(2) as processes:
        assert in_turn("pid") == os.getpid()
        processes.start()
        in_turn.processes = processes
        yield in_turn


def test_what_a_process_cannot_do_is_done_here_and_the_rest_goes_on(call):
    first = call("pid")
    with call.processes.turn():
        second = call("pid")
    assert len({first, second, os.getpid()}) == 3
    with pytest.raises(BatchError, match="a: bad") as part:
        call("part")
    assert part.value.result == first
    with pytest.raises(ZeroDivisionError):
        call("error")
    assert call("none") is None
    assert call("unpicklable")() == 7
    psutil.Process(first).kill()
    assert call("pid") == os.getpid()
    with call.processes.turn():
        assert call("pid") == second


def test_a_process_that_was_started_ahead_serves_the_next_run_or_is_ended(monkeypatch):
    monkeypatch.setattr("tailcast.flows.processes.THREADS", 2)
    before = set(psutil.Process().children())
    with started_ahead():
        (unused,) = set(psutil.Process().children()) - before
    with started_ahead():
        (ahead,) = set(psutil.Process().children()) - before
        with WorkerProcesses(2) as processes:
            processes.start()
            assert len(set(psutil.Process().children()) - before) == 2
        assert is_gone(ahead)
    assert is_gone(unused)


def test_they_end_when_their_parent_is_killed(tmp_path):
    with started(sys.executable, "-P", "-c", ABANDONING, log=tmp_path / "log") as parent:
        children = until(lambda: len(found := parent.children()) == 2 and found, "the workers to start")
        parent.kill()
        assert until(lambda: all(map(is_gone, children)), "the workers to end", seconds=60)


def test_every_stage_gives_the_rows_of_threads(tmp_path, prefect_api, monkeypatch):
    def backfill_and_evening(folder):
        sources = write_markets(tmp_path, 799)
        backfill(date(2001, 10, 1), workspace=str(configure(folder, sources, models=["hs", "gjr-t-evt"])))
        write_markets(tmp_path, 800)
        daily(workspace=str(folder))

    backfill_and_evening(tmp_path / "threads")
    before = psutil.Process().children()
    monkeypatch.setattr("tailcast.flows.workers.THREADS", 2)
    monkeypatch.setattr(run, "MANY_SERIES", 2)
    monkeypatch.setattr(files, "_MOST_FILES", 2)
    # So only a worker can do these.
    for name in ("ingest.task.read_batch", "fit.task.fit_jobs", "backtest.task.cover"):
        monkeypatch.setattr(f"tailcast.tasks.{name}", None)
    backfill_and_evening(tmp_path / "processes")
    assert_same_results(tmp_path / "processes", tmp_path / "threads")
    assert psutil.Process().children() == before
