"""Which server a run reports to, and what guards the workspace's own."""

import os
import re
import sqlite3
import sys
import threading
import urllib.request
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest import mock

import httpx
import pytest
from inboxes import ReverseProxy, listening
from operating import (
    TAILCAST,
    artifacts_of,
    ask,
    configure,
    ended,
    is_gone,
    last_run,
    read,
    started,
    until,
    without_a_server,
)
from prefect.settings import temporary_settings
from samples import REPOSITORY
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.testclient import TestClient
from workspaces import table, tailcast, tailcast_process, write_prices

from tailcast.schemas.errors import SettingsError
from tailcast.schemas.settings.root import Settings
from tailcast.schemas.settings.schedule import Schedule
from tailcast.schemas.workspace import Workspace
from tailcast.server import lifecycle, process
from tailcast.server.deployment_file import deployment_file
from tailcast.server.environment import NO_TELEMETRY, prepare_client, user_settings
from tailcast.server.retry import retrying
from tailcast.server.scheduling import catch_up, run_deployments
from tailcast.server.serve import check_host
from tailcast.server.site import Site

PREFECT = (sys.executable, "-m", "prefect", "--no-prompt")


@pytest.fixture
def fresh_user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ, without_a_server(tmp_path), clear=True):
        yield


def test_two_commands_at_once_both_land_past_a_proxy_and_a_damaged_history(tmp_path):
    folder = configure(tmp_path / "new", [])
    (folder / ".tailcast/prefect").mkdir(parents=True)
    (folder / ".tailcast/prefect/prefect.db").write_bytes(b"not a database" * 100)
    nobody = f"http://127.0.0.1:{lifecycle.free_port()}"
    environment = {name: value for name, value in without_a_server(tmp_path).items() if name.lower() != "no_proxy"}
    environment.update(http_proxy=nobody, HTTP_PROXY=nobody, https_proxy=nobody)
    commands = [(*TAILCAST, "run", write_prices(tmp_path / f"{n}.csv", 400, n)) for n in ("sp500", "wti")]
    options = {"env": environment, "cwd": folder}
    with (
        started(*commands[0], log=tmp_path / "0.log", **options) as first,
        started(*commands[1], log=tmp_path / "1.log", **options) as second,
    ):
        servers = until(lambda: first.children() or second.children(), "a server")
        assert [first.wait(600), second.wait(600)] == [0, 0], [log.read_text() for log in tmp_path.glob("*.log")]
    assert all(map(is_gone, servers))
    assert set(table(folder, "forecasts", live=True)["series"]) == {"sp500", "wti"}
    assert table(folder, "runs")["state"].to_list() == ["completed"] * 2
    with closing(sqlite3.connect(folder / ".tailcast/prefect/prefect.db")) as history:
        tasks = history.execute("SELECT name, state_type FROM task_run").fetchall()
    assert {state for _, state in tasks} == {"COMPLETED"}
    assert {"fit sp500", "forecast sp500", "fit wti", "forecast wti"} <= {name for name, _ in tasks}
    assert tasks.count(("publish", "COMPLETED")) == 2


@pytest.fixture
def own_server(tmp_path):
    """Start a server by Prefect's own command, with none of tailcast's settings. Give its user's environment."""
    port, user = lifecycle.free_port(), without_a_server(tmp_path) | NO_TELEMETRY
    user["PREFECT_API_URL"] = api = f"http://127.0.0.1:{port}/api"
    command = (*PREFECT, "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui")
    with started(*command, log=(log := tmp_path / "server.log"), env=user, cwd=tmp_path) as server:
        until(lambda: lifecycle.is_healthy(api) or server.poll() is not None, "the server", pause=0.5)
        assert server.poll() is None, log.read_text()
        yield user


def test_a_users_own_server_takes_a_command_and_prefect_yaml_whose_late_run_keeps_its_day(tmp_path, own_server):
    api = own_server["PREFECT_API_URL"]
    folder = configure(tmp_path / "a b", [write_prices(tmp_path / "spx.csv")], "[schedule]\ncron = '0 3 1 1 *'")
    assert tailcast("init", "--prefect", "--workspace", folder).code == 0
    ask(api, "work_pools/", name="tailcast", type="process", base_job_template=_process_template())
    with started(*PREFECT, "deploy", "--all", log=tmp_path / "deploy.log", cwd=folder, env=own_server) as deploying:
        assert deploying.wait(300) == 0, (tmp_path / "deploy.log").read_text()
    daily = read(api, "deployments/name/daily/daily")
    assert daily["schedules"][0]["schedule"]["cron"] == "0 3 1 1 *"
    assert read(api, "deployments/name/backfill/backfill")["work_pool_name"] == "tailcast"
    # In New York it is still 30 July.
    late = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2002-07-31T02:00:00Z"}}
    run_id = ask(api, f"deployments/{daily['id']}/create_flow_run", state=late)["id"]
    worker = ("worker", "start", "--pool", "tailcast", "--type", "process", "--run-once", "--install-policy", "never")
    with started(*PREFECT, *worker, log=tmp_path / "worker.log", cwd=tmp_path, env=own_server) as working:
        assert working.wait(600) == 0, (tmp_path / "worker.log").read_text()
    run = ended(api, run_id)
    assert (run["state_type"], run["name"]) == ("COMPLETED", "daily 2002-07-30"), run["state"]["message"]
    assert table(folder, "forecasts")["origin"].max() == date(2002, 7, 30)

    outcome = tailcast_process("run", cwd=folder, env=own_server)
    assert (outcome.code, (folder / ".tailcast/prefect").exists()) == (0, False), outcome.err
    assert "spx" in artifacts_of(api, ended(api, last_run(folder)["id"])["id"])["forecasts"]


def test_a_server_behind_a_password_and_a_proxy_takes_the_runs_of_another_workspace(tmp_path):
    home = configure(tmp_path / "served", [], "[schedule]\ncron = '0 3 1 1 *'")
    (home / "reports").mkdir()
    (home / "reports/index.html").write_text("the numbers")
    desk = configure(tmp_path / "desk", [write_prices(tmp_path / "spx.csv", 260)], models=["hs"])
    port, log, login = lifecycle.free_port(), tmp_path / "serve.log", ("risk", "p@ss:word")
    # The proxy for the way out answers nothing, so whatever is sent to it fails.
    user = {name: value for name, value in without_a_server(tmp_path).items() if name.lower() != "no_proxy"}
    user |= dict.fromkeys(("http_proxy", "HTTP_PROXY"), f"http://127.0.0.1:{lifecycle.free_port()}")
    with listening(ReverseProxy) as proxy:
        proxy.target, url = port, f"http://127.0.0.1:{proxy.port}"
        guarded = {"PREFECT_SERVER_API_AUTH_STRING": ":".join(login), "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": url}
        with (
            started(*TAILCAST, "serve", "--port", port, log=log, cwd=home, env=user | guarded) as serving,
            httpx.Client(base_url=url, auth=login, headers={"Origin": url}, timeout=60) as browser,
        ):
            until(lambda: "Prefect UI" in log.read_text() or serving.poll() is not None, "the address")
            for path in ("/report/", "/api/deployments/name/daily/daily"):
                codes = [browser.get(path, auth=auth).status_code for auth in (None, ("risk", "no"), login)]
                assert codes == [401, 401, 200], log.read_text()
                assert browser.get(path, headers={"Origin": "http://127.0.0.1:1"}).status_code == 403
            assert browser.get("/report", follow_redirects=True).url == f"{url}/report/"

            (desk / "prefect.toml").write_text(f"[api]\nurl = '{url}/api'\nauth_string = '{':'.join(login)}'")
            outcome = tailcast_process("run", cwd=desk, env=user)
            assert (outcome.code, login[1] in outcome.err) == (0, False), outcome.err
            assert not (desk / ".tailcast/prefect").exists()
            assert browser.get(f"/api/flow_runs/{table(desk, 'runs')['id'][0]}").json()["state_type"] == "COMPLETED"
            # Tasks are reported over a websocket.
            until(lambda: "forecast spx" in browser.post("/api/task_runs/filter").text, "the run's tasks", pause=0.5)
    assert any(data.startswith(b"GET /api/events/in") for data in proxy.received)


@pytest.mark.parametrize("variables", [{}, {"NO_PROXY": "intranet"}, {"HTTPS_PROXY": "http://127.0.0.1:2"}])
def test_keeping_loopback_direct_does_not_hide_the_systems_proxy(monkeypatch, variables):
    def as_on_windows_and_macos():
        return urllib.request.getproxies_environment() or {"https": "http://127.0.0.1:1"}

    monkeypatch.setattr(urllib.request, "getproxies", as_on_windows_and_macos)
    with mock.patch.dict(os.environ, variables, clear=True):
        for _ in range(2):
            prepare_client()
        found = as_on_windows_and_macos()
    assert found["https"] == variables.get("HTTPS_PROXY", "http://127.0.0.1:1")
    assert {"127.0.0.1", variables.get("NO_PROXY", "localhost")} <= set(found["no"].split(","))


def test_prefects_database_is_known_under_any_spelling_of_its_path(tmp_path):
    urls = [f"sqlite+aiosqlite:///{tmp_path}/{name}" for name in ("prefect.db", "a/..//prefect.db", "a/prefect.db")]
    assert [process._names_file(url, tmp_path / "prefect.db") for url in urls] == [True, True, False]


def _process_template():
    from prefect.workers.process import ProcessWorker

    return ProcessWorker.get_default_base_job_template()


def test_the_repository_has_the_file_that_init_writes():
    assert (REPOSITORY / "prefect.yaml").read_text() == deployment_file(Schedule())


def test_after_a_long_stop_the_latest_evening_gets_one_run_unless_the_schedule_is_paused(prefect_api):
    # Saturday noon in UTC, long after anything that Prefect has planned.
    year = date.today().year + 2
    now, schedule = datetime.fromisocalendar(year, 3, 6).replace(hour=12, tzinfo=UTC), Schedule()
    flow = ask(prefect_api, "flows/", name="stopped")
    made = ask(
        prefect_api, "deployments/", name="x", flow_id=flow["id"], schedules=[{"schedule": schedule.model_dump()}]
    )
    selection = {"deployment_id": {"any_": [made["id"]]}, "expected_start_time": {"after_": f"{year}-01-01T00:00:00Z"}}

    def planned(moment):
        catch_up(made["id"], schedule, moment)
        runs = ask(prefect_api, "flow_runs/filter", flow_runs=selection)
        return [datetime.fromisoformat(run["expected_start_time"]) for run in runs]

    friday_evening = now - timedelta(hours=12, minutes=30)
    assert planned(now) == planned(now + timedelta(days=1)) == [friday_evening]
    ask(prefect_api, f"deployments/{made['id']}/pause_deployment")
    assert planned(now + timedelta(days=7)) in ([], [friday_evening])


@pytest.mark.usefixtures("fresh_user")
def test_the_users_server_is_found_wherever_prefect_would_find_it(tmp_path):
    assert user_settings().api_url is None
    (tmp_path / "no-prefect-home").mkdir()
    for file, text in {
        "no-prefect-home/profiles.toml": "active = 'work'\n[profiles.work]\nPREFECT_API_URL = '{}'",
        "pyproject.toml": "[tool.prefect]\napi.url = '{}'",
        "prefect.toml": "[api]\nurl = '{}'",
        ".env": "PREFECT_API_URL={}",
    }.items():
        (tmp_path / file).write_text(text.format(file))
        assert user_settings().api_url == file
    os.environ["PREFECT_API_URL"] = "variable"
    assert user_settings().api_url == "variable"


def test_a_server_that_cannot_be_reached_gets_a_message(tmp_path):
    address = f"127.0.0.1:{lifecycle.free_port()}/api"
    (tmp_path / "prefect.toml").write_text(f"api.url = 'http://me:secret@{address}'")
    outcome = tailcast_process("run", write_prices(tmp_path / "a.csv"), cwd=tmp_path, env=without_a_server(tmp_path))
    assert outcome.code == 2
    assert f"http://{address} cannot be reached" in outcome.err
    assert "Traceback" not in outcome.err
    assert "secret" not in outcome.err


@pytest.mark.usefixtures("fresh_user")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gone.csv"], "gone.csv"),
        (["words.csv"], "words.csv"),
        (["spx.csv", "--series", "sxp"], "Did you mean 'spx'"),
        (["spx.csv", "--dask", "cluster"], "tcp://"),
        ([], "no series yet"),
    ],
)
def test_bad_input_is_refused_before_a_server_starts(tmp_path, arguments, words):
    write_prices(tmp_path / "spx.csv")
    (tmp_path / "words.csv").write_text("calm,busy\n")
    outcome = tailcast("run", *arguments)
    assert (outcome.code, words in outcome.err) == (2, True), outcome.err
    assert not (tmp_path / ".tailcast").exists()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "risk.example"])
def test_any_host_but_loopback_needs_a_password(host):
    # The check alone is called, so nothing is bound or looked up.
    for loopback in ("127.0.0.1", "::1", "localhost"):
        check_host(loopback, None)
    for password in (None, "", "admin:"):
        with pytest.raises(SettingsError, match="PREFECT_SERVER_API_AUTH_STRING"):
            check_host(host, password)
    check_host(host, "admin:secret")


def test_the_report_is_behind_the_password_and_without_one_answers_only_as_localhost(tmp_path):
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/index.html").write_text("the numbers")
    (tmp_path / "tailcast.toml").write_text("settings")

    def site(password, name="localhost"):
        return TestClient(
            Site(PlainTextResponse("prefect"), tmp_path / "reports", "127.0.0.1", password), f"http://{name}"
        )

    assert [site("me:pw").get("/report/", auth=auth).status_code for auth in (None, ("me", "no"))] == [401, 401]
    assert site("me:pw").get("/report", auth=("me", "pw")).text == site(None).get("/report/").text == "the numbers"
    assert site(None).get("/report/%2e%2e/tailcast.toml").status_code == 404
    assert site(None).get("/reports").text == "prefect"
    assert {site(None, "risk.example").get(path).status_code for path in ("/report/", "/api/health")} == {403}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://localhost:4200"}, 200),
        ({"Origin": "https://proxy.example", "Sec-Fetch-Site": "cross-site"}, 200),
        ({"Origin": "http://localhost:4201"}, 403),
        ({"Origin": "http://localhost:4200.other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403),
    ],
)
def test_only_its_own_pages_and_those_that_were_allowed_are_answered(tmp_path, headers, status):
    for password in (None, "me:pw"):
        site = Site(PlainTextResponse("prefect"), tmp_path, "127.0.0.1", password, ["https://proxy.example"])
        client = TestClient(site, "http://localhost:4200", headers=headers)
        assert (client.get("/api/health").status_code, client.post("/api/variables/").status_code) == (status, status)


@pytest.mark.parametrize("healthy", ["/api/health", "/api/health|/api/flow_runs/filter"])
def test_a_server_that_answers_with_an_error_at_the_start_is_told_of_in_words(tmp_path, healthy):
    class Failing(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200 if self.path in healthy.split("|") else 500)
            self.end_headers()
            self.wfile.write(b"[]")

        do_GET = do_POST

    with HTTPServer(("127.0.0.1", 0), Failing) as failing:
        threading.Thread(target=failing.serve_forever, daemon=True).start()
        server = lifecycle.Server(f"http://127.0.0.1:{failing.server_port}/api", log=tmp_path / "server.log")
        with temporary_settings({"api.url": server.api_url, "client.server_version_check_enabled": False}):
            told = run_deployments(Workspace(tmp_path), Settings(), server, ready=pytest.fail)
        failing.shutdown()
    assert re.match(r"Prefect's server answered /api/\S+ with status 500. Its log is", told)


def test_a_request_that_met_a_busy_database_is_tried_again_with_its_body():
    bodies = []

    async def busy_twice(scope, receive, send):
        bodies.append(await Request(scope, receive).body())
        await PlainTextResponse(f"try {len(bodies)}", 503 if len(bodies) < 3 else 201)(scope, receive, send)
        if len(bodies) < 3:
            raise OSError("database is locked")

    response = TestClient(retrying(busy_twice)).post("/", content=b"order")
    assert (response.status_code, response.text, bodies) == (201, "try 3", [b"order"] * 3)
