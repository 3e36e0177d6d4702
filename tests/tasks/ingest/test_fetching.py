"""Sources at an address, served on loopback, and at Yahoo, with yfinance's requests replaced."""

import logging
import threading
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from unittest import mock

import pandas as pd
import pytest
from operating import last_run, read
from workspaces import table, tailcast

import tailcast as tc
from tailcast.flows.request import RunRequest, Summary
from tailcast.flows.stages import ingest as stage
from tailcast.schemas.settings.sources import Source
from tailcast.schemas.workspace import Workspace
from tailcast.store.database import Store
from tailcast.tasks.ingest.reading import read_source
from tailcast.tasks.ingest.sources import addresses, fetching

PRICES = "date,close\n2021-03-01,5.5\n2021-03-02,5.6\n"


@pytest.fixture
def server(monkeypatch):
    state = SimpleNamespace(replies=[], paths=[], pauses=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            status, body = state.replies.pop(0) if len(state.replies) > 1 else state.replies[0]
            self.send_response(status)
            self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    monkeypatch.setattr(fetching, "time", SimpleNamespace(sleep=state.pauses.append, monotonic=lambda: 0))
    monkeypatch.setenv("FEED_KEY", "s3cr3t")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{listener.server_port}/dax.csv?key=${{FEED_KEY}}"
        yield state
        listener.shutdown()


def test_a_fetch_waits_as_told_and_leaves_out_today(server, caplog):
    server.replies = [(429, ""), (200, f"{PRICES}{date.today()},5.7\n")]
    with caplog.at_level(logging.DEBUG), pytest.warns(tc.DataWarning, match="still be trading"):
        assert tc.read_prices(server.url).select("series", "close").rows() == [("dax", 5.5), ("dax", 5.6)]
    assert (server.pauses, server.paths[-1]) == ([7], "/dax.csv?key=s3cr3t")
    assert "s3cr3t" not in caplog.text


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((200, ""), "empty"),
        ((200, "<html>"), "HTML"),
        ((404, ""), "404"),
        ((503, ""), "503"),
        ((200, "bad key s3cr3t"), "key"),
    ],
)
def test_a_bad_reply_is_a_failure(server, tmp_path, reply, words):
    server.replies = [reply]
    outcome = tailcast("ingest", server.url.replace("${FEED_KEY}", "s3cr3t"), "--workspace", tmp_path)
    assert (outcome.code, len(server.paths)) == (2, 3 if reply[0] == 503 else 1)
    assert words in outcome.err
    assert "s3cr3t" not in outcome.err


def test_a_typed_secret_reaches_the_source_and_not_the_flows_parameters(server, tmp_path, prefect_api):
    server.replies = [(200, PRICES)]
    typed = server.url.replace("${FEED_KEY}", "s3cr3t").replace("://", "://me:s3cr3t@")
    assert addresses.expanded(addresses.concealed(typed)) == typed
    tailcast("run", typed, "--model", "ewma", "--workspace", tmp_path)
    assert (server.paths[-1], table(tmp_path, "prices").height) == ("/dax.csv?key=s3cr3t", 2)
    recorded = str(read(prefect_api, f"flow_runs/{last_run(tmp_path)['id']}"))
    assert ("dax.csv" in recorded, "s3cr3t" in recorded) == (True, False)


def test_the_stage_skips_what_is_unchanged_and_marks_a_failed_source(server, tmp_path, monkeypatch):
    labels = []
    monkeypatch.setattr(
        stage, "ingest_task", lambda label, work, task=stage.ingest_task: (labels.append(label), task.fn(label, work))
    )
    (tmp_path / "wide.csv").write_text("date,A,B\n2021-03-01,7.5,90\n2021-03-02,7.6,93\n")

    def run():
        settings = SimpleNamespace(sources=[Source(url=server.url), Source(path="wide.csv")])
        store, summary = Store(tmp_path / "tailcast.duckdb"), Summary()
        labels.clear()
        stage.ingest_sources(
            SimpleNamespace(
                request=RunRequest(), workspace=Workspace(tmp_path), settings=settings, store=store, summary=summary
            )
        )
        return summary.failures

    server.replies = [(200, PRICES), (404, ""), (200, PRICES)]
    assert (run(), len(labels)) == ([], 2)
    assert "Marked as stale: dax" in run()[0]
    assert len(labels) == 1
    assert table(tmp_path, "data_issues").select("series", "severity").rows() == [("dax", "error")]
    tailcast("remove", "B", "--purge", "--workspace", tmp_path)
    assert run() == []
    assert set(table(tmp_path, "prices")["series"]) == {"A", "B", "dax"}
    assert table(tmp_path, "data_issues")["severity"].to_list() == ["note"]
    assert b"s3cr3t" not in (tmp_path / "tailcast.duckdb").read_bytes()


@pytest.mark.parametrize(("hours_left", "days"), [(1, 2), (-1, 3)])
def test_yahoo_leaves_out_a_session_that_has_not_ended(tmp_path, hours_left, days):
    yfinance = pytest.importorskip("yfinance")
    from yfinance.scrapers.history import PriceHistory
    from yfinance.utils import format_history_metadata

    end = pd.Timestamp.now("Asia/Tokyo") + timedelta(hours=hours_left)
    session = {"start": int(end.timestamp()) - 2, "end": int(end.timestamp()), "gmtoffset": 32400, "timezone": "JST"}
    # The library's own signature checks the call, and its own code shapes the metadata.
    ticker = mock.create_autospec(PriceHistory, instance=True)
    index = pd.date_range(end=end.normalize(), periods=3)
    ticker.history.return_value = pd.DataFrame({"Close": [9.0, 9.1, 9.2], "Adj Close": [8.0, 8.1, 8.2]}, index)
    metadata = {"exchangeTimezoneName": "Asia/Tokyo", "currentTradingPeriod": {"regular": session}}
    ticker.get_history_metadata.return_value = format_history_metadata(metadata)
    with mock.patch.object(yfinance, "Ticker", return_value=ticker):
        prices = read_source(Source(yahoo="7203.T"), tmp_path)
        assert prices.rows() == list(zip(3 * ["7203.T"], index.date, [8.0, 8.1, 8.2], strict=True))[:days]
        ticker.history.side_effect = yfinance.exceptions.YFTzMissingError("7203.T")
        with pytest.raises(tc.TailcastError, match="Check the ticker"):
            read_source(Source(yahoo="7203.T"), tmp_path)
