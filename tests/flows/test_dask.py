import shutil
import sys
from datetime import date

import psutil
import pytest
from distributed import Client, LocalCluster
from operating import assert_same_results, configure, started, until, write_markets
from workspaces import table, tailcast

from tailcast.flows import workers
from tailcast.flows.backfill import backfill
from tailcast.server.lifecycle import free_port
from tailcast.tasks import remote
from tailcast.tasks.report import pages

pytestmark = pytest.mark.usefixtures("prefect_api")
ANY_PORT = "127.0.0.1:0"


@pytest.fixture(scope="module")
def in_threads(tmp_path_factory, prefect_api):
    folder = tmp_path_factory.mktemp("threads")
    files = write_markets(folder, 800, ("sp500", "wti"))
    backfill(date(2001, 6, 1), workspace=str(configure(folder, files, models=["hs", "ewma", "pot"])))
    return folder


def run_like(folder, reference, cluster):
    (folder / "tailcast.toml").write_bytes((reference / "tailcast.toml").read_bytes())
    return tailcast("backfill", "--start", "2001-06-01", "--dask", cluster, "--workspace", folder)


def test_a_scheduler_with_two_workers_gives_the_rows_of_threads(in_threads, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_FEW_PAGES", 0)
    monkeypatch.setattr(pages, "make_pages", None)  # So only a worker can make them.
    port, elsewhere = free_port(), tmp_path / "elsewhere"
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", ANY_PORT),
    )
    elsewhere.mkdir()
    # The cluster is told nothing of Prefect's server or the workspace.
    options = {"cwd": elsewhere, "env": {"HOME": str(tmp_path), "DO_NOT_TRACK": "1"}}
    dask = (sys.executable, "-m", "dask")
    worker = (*dask, "worker", address, "--nthreads", 1, "--no-nanny", *quiet)
    with (
        started(*dask, "scheduler", "--port", port, *quiet, log=tmp_path / "scheduler.log", **options),
        started(*worker, log=tmp_path / "first.log", **options),
        started(*worker, log=tmp_path / "second.log", **options),
        Client(address, timeout=300, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=300)
        outcome = run_like(tmp_path, in_threads, address)
        assert outcome.code == 0, outcome.err
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert min(done.values()) > 0
    assert not any(elsewhere.iterdir())
    assert (tmp_path / "reports/history/wti.js").exists()
    assert_same_results(tmp_path, in_threads)


def test_a_local_cluster_stays_on_loopback_and_leaves_no_process(in_threads, tmp_path, monkeypatch):
    me, seen, connect = psutil.Process(), {}, workers.Workers._connect
    before = me.children(recursive=True)

    def watched(self):
        client = connect(self)
        seen["workers"] = [psutil.Process(pid) for pid in client.run(lambda: psutil.Process().pid).values()]
        seen["hosts"] = {
            c.laddr.ip for p in (me, *seen["workers"]) for c in p.net_connections() if c.status == "LISTEN"
        }
        return client

    monkeypatch.setattr(workers.Workers, "_connect", watched)
    monkeypatch.setattr(workers, "THREADS", 1)
    outcome = run_like(tmp_path, in_threads, "local")
    assert outcome.code == 0, outcome.err
    assert seen["hosts"] == {"127.0.0.1"}
    assert not set(seen["workers"]) & set(before)
    until(lambda: not any(worker.is_running() for worker in seen["workers"]), "the workers to end")
    assert_same_results(tmp_path, in_threads)


def test_a_scheduler_that_is_down_fails_the_run_and_the_prices_are_kept(in_threads, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 1)
    outcome = run_like(tmp_path, in_threads, f"tcp://127.0.0.1:{free_port()}")
    assert (outcome.code, "`--dask off`" in outcome.err) == (1, True), outcome.err
    assert table(tmp_path, "prices").height == 1600


def test_pages_are_made_here_if_the_cluster_is_lost(in_threads, tmp_path, monkeypatch):
    def lost(self):
        raise workers.ClusterError("It is gone.")

    shutil.copy(in_threads / "tailcast.duckdb", tmp_path)
    monkeypatch.setattr(pages, "_FEW_PAGES", 0)
    monkeypatch.setattr(workers.Workers, "_connect", lost)
    outcome = run_like(tmp_path, in_threads, "local")
    assert (outcome.code, "made without Dask. It is gone." in outcome.err) == (0, True), outcome.err
    assert (tmp_path / "reports/history/wti.js").exists()


def test_a_worker_that_lacks_tailcast_is_named_at_the_start_and_if_it_joins_later(tmp_path):
    code = "import sys; sys.modules['tailcast'] = None; from dask.__main__ import main; main()"
    here = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": ANY_PORT}
    quiet = ("--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", ANY_PORT)
    with (
        LocalCluster(n_workers=0, processes=False, **here) as cluster,
        started(sys.executable, "-c", code, "worker", cluster.scheduler_address, *quiet, log=tmp_path / "log"),
    ):
        (address,) = until(lambda: list(cluster.scheduler.workers), "the worker")
        named = rf"imported \(.*tailcast.*\) on worker {address}\. Install"
        with workers.Workers(cluster.scheduler_address, tmp_path) as pool:
            with pytest.raises(workers.ClusterError, match=named):
                pool._connect()
            with Client(cluster, set_as_default=False) as unchecked, pytest.raises(workers.ClusterError, match=named):
                pool._remote(pages.make_pages, unchecked)()


def test_a_worker_with_other_code_refuses_to_compute():
    with pytest.raises(workers.ClusterError, match="another version"):
        remote.compute("other", "tailcast.tasks.forecast.task", "forecast_task", ())
