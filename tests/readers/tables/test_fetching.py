"""Sources at an address, served on loopback, and at Yahoo, with yfinance's requests replaced."""

import json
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
from tailcast.flows.run import Run
from tailcast.flows.stages import ingest as stage
from tailcast.readers.prices.reading import read_source
from tailcast.readers.tables.sources import addresses, fetching
from tailcast.schemas.settings.root import Settings
from tailcast.schemas.settings.sources import Source
from tailcast.schemas.workspace import Workspace
from tailcast.store.database import Store

PRICES = "date,close\n2021-03-01,5.5\n2021-03-02,5.6\n"


@pytest.fixture
def server(monkeypatch):
    state = SimpleNamespace(replies=[], paths=[], pauses=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            status, body, *headers = state.replies.pop(0) if len(state.replies) > 1 else state.replies[0]
            self.send_response(status)
            self.send_header("Retry-After", "7")
            for header in headers:
                self.send_header(*header)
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
        settings = Settings(sources=[Source(url=server.url), Source(path="wide.csv")])
        store, summary = Store(tmp_path / "tailcast.duckdb"), Summary()
        labels.clear()
        stage.ingest_sources(
            Run(RunRequest(), Workspace(tmp_path), settings, SimpleNamespace(start=None), store, None, None, summary)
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
def test_yahoo_leaves_out_a_session_that_has_not_ended(tmp_path, monkeypatch, hours_left, days):
    monkeypatch.setattr(fetching, "FIRST_PAUSE_SECONDS", 0)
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


def page(day, **more):
    return json.dumps({"results": [{"date": f"2021-03-{day + n:02}", "close": 50.5 + day + n} for n in (0, 1)]} | more)


@pytest.mark.filterwarnings("error::tailcast.DataWarning")
@pytest.mark.parametrize(
    "link",
    [
        lambda url: {"next": url},
        lambda url: {"next_url": "/" + url.split("/")[-1]},
        lambda url: {"links": {"next": {"href": url}}, "count": 6},
        lambda url: {"links": [{"rel": "next", "href": url}]},
    ],
)
def test_pages_are_followed(server, link):
    home = server.url.partition("?")[0]
    server.replies = [(200, page(1, **link(f"{home}?p=2"))), (401, ""), (200, page(3, **link(f"{home}?p=3")))]
    server.replies += [(200, page(5))]
    assert tc.read_prices(server.url)["close"].to_list() == [51.5, 52.5, 53.5, 54.5, 55.5, 56.5]
    assert server.paths[1:] == ["/dax.csv?p=2", "/dax.csv?key=s3cr3t&p=2", "/dax.csv?p=3"]


def test_a_link_in_the_headers_is_followed_and_a_failed_page_fails_all(server):
    first = (200, PRICES, ("Link", '</dax.csv?p=2>; rel="next"'))
    server.replies = [first, (200, "date,close\n2021-03-03,5.7\n"), first, (404, "")]
    assert tc.read_prices(server.url)["close"].to_list() == [5.5, 5.6, 5.7]
    with pytest.raises(tc.TailcastError, match=r"page 2.*404"):
        tc.read_prices(server.url)


@pytest.mark.parametrize(
    ("more", "words", "requests"),
    [
        ({"next": "http://localhost:PORT/b"}, "another host", 1),
        ({"next": "/again"}, "circle", 2),
        ({"next_page_token": "abc"}, "no link", 1),
        ({"has_more": True}, "no link", 1),
        ({"meta": {"page": 1, "total_pages": 3}}, "no link", 1),
        ({"pagination": {"count": 2, "total": 9}}, "no link", 1),
    ],
)
def test_pages_that_are_not_followed_are_warned_of(server, more, words, requests):
    server.replies = [(200, page(1, **more).replace("PORT", server.url.split(":")[2].partition("/")[0]))]
    with pytest.warns(tc.DataWarning) as told:
        assert tc.read_prices(server.url).height == 2
    assert (any(words in str(each.message) for each in told), len(server.paths)) == (True, requests)


def test_pages_have_a_limit(server, monkeypatch):
    monkeypatch.setattr(fetching.limits, "PAGES", 2)
    server.replies = [(200, page(day, next=f"?p={day}")) for day in (1, 3, 5)]
    with pytest.warns(tc.DataWarning, match="limit is 2 pages"):
        assert tc.read_prices(server.url).height == 4


@pytest.mark.parametrize(
    "reply",
    [(206, PRICES), (200, PRICES, ("Content-Range", "bytes 0-40/900")), (200, PRICES, ("Content-Length", "900"))],
)
def test_a_partial_reply_is_refused(server, reply):
    server.replies = [reply]
    with pytest.raises(tc.TailcastError, match=r"only a part|cut short"):
        tc.read_prices(server.url)


HISTORY = "date,close\n" + "".join(f"2021-03-{day:02},{22400 + 1.7 * day:.2f}\n" for day in range(1, 12))


@pytest.mark.parametrize("cell", ["2", "224", "2242", "22425", "22425.", "22425.8"])
def test_a_last_row_that_is_cut_is_held_back(server, tmp_path, cell):
    server.replies = [(200, f"{HISTORY}2021-03-12,{cell}")]
    (tmp_path / "dax.csv").write_text(server.replies[0][1])
    for place in (server.url, tmp_path / "dax.csv"):
        with pytest.warns(tc.DataWarning, match="cut short"):
            assert tc.read_prices(place)["date"][-1] == date(2021, 3, 11)


@pytest.mark.filterwarnings("ignore::tailcast.DataWarning")
@pytest.mark.parametrize("cell", ["22425.83", "2242.58", "11000", "15000.5", "2242\n"])
def test_a_whole_last_row_gets_through_even_in_a_crash(tmp_path, cell):
    (tmp_path / "dax.csv").write_text(f"{HISTORY}2021-03-12,{cell}")
    assert tc.read_prices(tmp_path / "dax.csv")["close"][-1] == float(cell)


@pytest.mark.parametrize("key", ["zq7", "zq7xw", "zq7xw%2B9Lm4Tt"])
@pytest.mark.parametrize(
    "body",
    [
        '{"error": "no such KEY"}',
        PRICES + "2021-03-03,KEY\n",
        "date,close,asked KEY\n2021-03-01,5.5,1\n2021-03-02,5.6,9\n",
    ],
)
def test_no_value_of_a_query_is_repeated(server, tmp_path, key, body):
    server.replies = [(200, body.replace("KEY", key.replace("%2B", "+")))]
    outcome = tailcast("ingest", server.url.partition("?")[0] + f"?i=d&k={key}", "--workspace", tmp_path)
    assert "dax.csv" in outcome.out + outcome.err
    assert "zq7" not in outcome.out + outcome.err


def test_a_repeated_key_reaches_neither_the_store_nor_prefect(server, tmp_path, prefect_api):
    url = server.url.partition("?")[0] + "?k=zq7xw"
    (tmp_path / "tailcast.toml").write_text(f'sources = ["{url}"]')
    days = (f"{date(2021, 1, 1) + timedelta(n)},{50 + n * n % 7}\n" for n in range(120))
    server.replies = [(200, "date,close\n" + "".join(days)), (200, '{"error": "zq7xw has expired"}')]
    tailcast("ingest", "--workspace", tmp_path)
    outcome = tailcast("run", "--model", "ewma", "--workspace", tmp_path)
    stored = str([table(tmp_path, name).rows() for name in ("data_issues", "runs")])
    recorded = str(read(prefect_api, f"flow_runs/{last_run(tmp_path)['id']}"))
    for text in (outcome.err, stored, recorded):
        assert ("has expired" in text, "zq7xw" in text) == (True, False)


@pytest.mark.parametrize("setting", ['["prices/*.csv"]', '"prices/*.csv"', '["prices/a.csv", {path = "prices/b.csv"}]'])
def test_a_source_may_be_a_bare_path(tmp_path, setting):
    (tmp_path / "prices").mkdir()
    (tmp_path / "prices/a.csv").write_text(PRICES)
    (tmp_path / "prices/b.csv").write_text(HISTORY)
    (tmp_path / "tailcast.toml").write_text(f"sources = {setting}")
    assert tailcast("ingest", "--workspace", tmp_path).code == 0
    assert set(table(tmp_path, "prices")["series"]) == {"a", "b"}


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    """The real yfinance, with its one way to the network replaced. The session lasts until 23:59 today."""
    yfinance = pytest.importorskip("yfinance")
    yfinance.set_tz_cache_location(str(tmp_path))
    yfinance.data.YfData.cache_get.cache_clear()
    monkeypatch.setattr(fetching, "FIRST_PAUSE_SECONDS", 0)
    today = int(pd.Timestamp.now("UTC").normalize().timestamp())
    session = {"start": today, "end": today + 86399, "gmtoffset": 0, "timezone": "UTC"}
    meta = {
        "exchangeTimezoneName": "UTC", "instrumentType": "CURRENCY", "currency": "USD", "validRanges": ["max"],
        "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session), "priceHint": 4,
        "tradingPeriods": [[session]],
    }  # fmt: skip
    quote = {"open": [8.9, 9, 9], "high": [9.3, 9.4, 9.5], "low": [8.8] * 3, "close": [9.0, 9.1, 9.2]}
    quote["volume"] = [0] * 3
    indicators = {"quote": [quote], "adjclose": [{"adjclose": [4.5, 4.55, 4.6]}]}
    chart = {"meta": meta, "timestamp": [today - 86400 * back for back in (2, 1, 0)], "indicators": indicators}
    state = SimpleNamespace(failing=(), requests=0)

    def get(*_, **__):
        state.requests += 1
        error = {"code": "Internal Server Error", "description": "Internal Server Error"}
        fails = state.requests in state.failing
        text = json.dumps({"chart": {"result": None, "error": error} if fails else {"result": [chart], "error": None}})
        return SimpleNamespace(url="", text=text, json=lambda: json.loads(text), status_code=500 if fails else 200)

    monkeypatch.setattr(yfinance.data.YfData, "_make_request", get)
    return state


@pytest.mark.parametrize(("closes_at", "days"), [(None, 2), ("00:00 UTC", 3), ("23:59:59 UTC", 2)])
def test_closes_at_ends_yahoos_day(yahoo, tmp_path, closes_at, days):
    prices = read_source(Source(yahoo="EURUSD=X", closes_at=closes_at), tmp_path)
    assert prices["close"].to_list() == [4.5, 4.55, 4.6][:days]


@pytest.mark.parametrize("failing", [(1,), (2,), (1, 2)])
def test_yahoos_server_error_is_retried(yahoo, tmp_path, failing):
    yahoo.failing = failing
    assert read_source(Source(yahoo=f"T{sum(failing)}=X"), tmp_path).height == 2


def test_yahoos_ranges_are_on_the_scale_of_the_adjusted_close(yahoo, tmp_path):
    prices = read_source(Source(yahoo="SPY"), tmp_path, ranges=True)
    assert prices.select("open", "high", "low", "close").row(-1) == pytest.approx((4.5, 4.7, 4.4, 4.55))
