"""One `tailcast serve`, used as a team would use it. The last test stops it."""

import json
import re
import signal
import subprocess
import sys
import threading
from datetime import datetime
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer, SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import polars as pl
import psutil
import pytest
from inboxes import Webhook, listening
from operating import TAILCAST, ask, configure, ended, is_gone, last_run, read, started, until, without_a_server
from samples import REPOSITORY
from workspaces import table, tailcast_process, write_prices

from tailcast.schemas.workspace import Workspace
from tailcast.server.lifecycle import free_port
from tailcast.tasks.monitor.outbox import Cause, queue

NAME = "<b>S&P_|*500*[x](y)"
ZONE = "Pacific/Kiritimati"


@pytest.fixture(scope="module")
def hook():
    with listening(Webhook) as server:
        yield server


@pytest.fixture(scope="module")
def served(tmp_path_factory, hook):
    folder = tmp_path_factory.mktemp("served")
    write_prices(folder / "spx.csv", 600)
    configure(folder, ["spx.csv"], f"[schedule]\ncron = '* * * * *'\ntimezone = '{ZONE}'")
    with (folder / "tailcast.toml").open("a") as settings:
        settings.write(f"name = '{NAME}'\n")
    port, log, environment = free_port(), folder / "serve.log", without_a_server(folder)
    with_secret = environment | {"HOOK": f"http://127.0.0.1:{hook.port}/"}
    with started(*TAILCAST, "serve", "--port", port, "--workspace", folder, log=log, env=with_secret) as process:
        url = f"http://127.0.0.1:{port}"
        until(lambda: f"Prefect UI: {url}" in log.read_text() or process.poll() is not None, "the address")
        assert process.poll() is None, log.read_text()
        api = f"{url}/api"
        daily, backfill = (read(api, f"deployments/name/{name}/{name}") for name in ("daily", "backfill"))
        yield SimpleNamespace(**locals())


def test_the_schedule_fires_and_its_run_is_live(served):
    begun = {"deployment_id": {"any_": [served.daily["id"]]}, "start_time": {"is_null_": False}}
    runs = until(lambda: ask(served.api, "flow_runs/filter", flow_runs=begun, sort="START_TIME_ASC"), "a run", pause=1)
    ask(served.api, f"deployments/{served.daily['id']}/pause_deployment")
    # On a busy machine the next minutes' runs are due already.
    queued = {**begun, "start_time": {"is_null_": True}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    for run in ask(served.api, "flow_runs/filter", flow_runs=queued):
        httpx.delete(f"{served.api}/flow_runs/{run['id']}", timeout=60)
    run = ended(served.api, runs[0]["id"])
    day = datetime.fromisoformat(run["expected_start_time"]).astimezone(ZoneInfo(ZONE)).date()
    assert (run["state_type"], run["auto_scheduled"], run["name"]) == ("COMPLETED", True, f"daily {day}")
    assert table(served.folder, "forecasts", run_id=run["id"], live=True).height == 2


def test_a_backfill_is_triggered_through_the_api_with_typed_parameters(served):
    fields = served.backfill["parameter_openapi_schema"]["properties"]
    # The form's date field would drop an impossible day.
    assert "format" not in json.dumps([fields[name] for name in ("start", "end", "as_of")])
    assert all(field["description"] for field in fields.values())
    route = f"deployments/{served.backfill['id']}/create_flow_run"
    with pytest.raises(httpx.HTTPStatusError):
        ask(served.api, route, parameters={"start": "2000-02-01", "sides": ["sideways"]})
    period = {"start": "2000-02-01", "end": "2000-02-29", "as_of": "", "models": ["ewma"], "series": [NAME]}
    run = ended(served.api, ask(served.api, route, parameters=period)["id"])
    assert (run["state_type"], run["name"]) == ("COMPLETED", "backfill 2000-02-01 to 2000-02-29")
    stored = table(served.folder, "forecasts", run_id=run["id"])
    assert (stored.height, set(stored["model"]), stored["live"].any()) == (20, {"ewma"}, False)


def test_an_impossible_day_in_the_uis_form_is_refused_and_not_dropped(served, page):
    page.set_default_timeout(120_000)
    page.goto(f"{served.url}/v2/deployments/deployment/{served.backfill['id']}/run")
    page.get_by_role("textbox", name="start", exact=True).fill("2018-11-01")
    # `end` is the first field that may be left out.
    page.get_by_role("tab", name="str").first.click()
    page.get_by_role("tabpanel", name="str").get_by_role("textbox").fill("2018-11-31")
    with page.expect_response("**/create_flow_run") as created:
        page.get_by_role("button", name="Submit").click()
    run = ended(served.api, created.value.json()["id"])
    assert (run["state_type"], "The end '2018-11-31' is not a date" in run["state"]["message"]) == ("FAILED", True)


@pytest.fixture
def inbox():
    """A chat service's webhook."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["content-length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", messages
        server.shutdown()


def test_a_command_reports_to_it_and_the_documented_automation_tells_of_a_violation(served, inbox):
    address, messages = inbox
    script = re.search(r"```text\n(# alerts\.py.*?)```", (REPOSITORY / "docs/operations.md").read_text(), re.DOTALL)[1]
    environment = {**served.environment, "PREFECT_API_URL": served.api, "ALERT_URL": address, "DO_NOT_TRACK": "1"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=300)
    prices = pl.read_csv(write_prices(served.folder / "next.csv", 601))
    prices[600, "close"] *= 0.92
    prices.write_csv(served.folder / "next.csv")
    (served.folder / "next.csv").replace(served.folder / "spx.csv")
    outcome = tailcast_process("run", "--workspace", served.folder, env=served.environment)
    assert outcome.code == 0, outcome.err
    assert "Starting Prefect" not in outcome.err
    assert ended(served.api, last_run(served.folder)["id"])["state_type"] == "COMPLETED"
    until(lambda: any(f"{NAME} lost" in message for message in messages), "the violation")
    until(lambda: any(f"{NAME} is stale" in message for message in messages), "the staleness")


def test_it_sends_the_alerts_of_a_command_that_lacks_their_variable(served, hook):
    before = (file := served.folder / "tailcast.toml").read_text()
    file.write_text(f'{before}[[alerts]]\nkind = "webhook"\non = "limit"\nurl = "${{HOOK}}"\n')
    alerts = partial(tailcast_process, "alerts", "--workspace", served.folder, env=served.environment)
    assert (alerts("--test").out, len(hook.received)) == ("Sent a test to webhook.\n", 1)
    queue(Workspace(served.folder), [Cause("limit", "a", "over")])
    assert alerts().code == 0
    assert until(lambda: hook.received[1:], "the alert")[0][1]["alerts"] == ["Limit passed: over"]
    file.write_text(before)


def test_the_ui_shows_the_run_its_artifacts_and_the_report(served, page):
    run = ended(served.api, last_run(served.folder)["id"])
    page.set_default_timeout(120_000)
    page.goto(f"{served.url}/v2/runs/flow-run/{run['id']}?tab=Artifacts")
    for text in (run["name"], "Completed", "VaR and ES for the day after", "traffic-lights", "problems"):
        page.get_by_text(text).first.wait_for()
    found = ask(served.api, "artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
    pages = {artifact["key"]: f"{served.url}/v2/artifacts/artifact/{artifact['id']}" for artifact in found}
    page.goto(pages["forecasts"])
    var = table(served.folder, "forecasts", model="ewma")["var"][-1]
    page.get_by_role("cell", name=f"{var:.5g}").first.wait_for()
    assert page.get_by_role("cell").first.text_content() == NAME
    page.goto(pages["chart"])
    page.wait_for_function("document.querySelector('img[alt=\"Losses and VaR\"]')?.naturalWidth > 0")
    page.goto(pages["report"])
    link = page.get_by_role("link", name="Open the report").get_attribute("href")
    assert httpx.get(link).content == (served.folder / "reports/index.html").read_bytes()
    assert all(request.startswith(served.url) for request in page.requests_out)


# Tries each way in, and gives what it got to see. A page cannot tell whether a request with no CORS was obeyed.
TRYING = """async ([url, deployment]) => {
    const tried = (promise) => promise.then(() => true, () => false);
    const post = (route, body) =>
        fetch(`${url}/api/${route}`, {method: "POST", mode: "no-cors", body: new Blob([body])});
    await tried(post(`deployments/${deployment}/pause_deployment`, ""));
    await tried(post("variables/", JSON.stringify({name: "planted", value: 1})));
    const opened = (made, event) => tried(new Promise((yes, no) => {
        made.addEventListener(event, yes);
        made.addEventListener("error", no);
    }));
    const socket = (route) =>
        opened(new WebSocket(`${url.replace("http", "ws")}/api/events/${route}`, "prefect"), "open");
    const script = Object.assign(document.createElement("script"), {src: `${url}/report/assets/rows.js`});
    return [
        await tried(fetch(`${url}/api/version`).then((reply) => reply.json())),
        await socket("out"),
        await socket("in"),
        await opened(document.head.appendChild(script), "load"),
    ];
}"""


def test_another_local_page_can_do_nothing_that_the_servers_own_can(served, page, tmp_path):
    def effects():
        paused = read(served.api, f"deployments/{served.backfill['id']}")["paused"]
        return paused, len(ask(served.api, "variables/filter"))

    (tmp_path / "index.html").write_text(f"<a href='{served.url}/report/'>report</a>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        for address in ((tmp_path / "index.html").as_uri(), f"http://127.0.0.1:{other.server_port}/"):
            page.goto(address)
            assert page.evaluate(TRYING, [served.url, served.backfill["id"]]) == [False] * 4
            assert effects() == (False, 0)
        page.get_by_role("link").click()
        page.wait_for_url(f"{served.url}/report/")
        assert page.evaluate(TRYING, [served.url, served.backfill["id"]]) == [True] * 4
        assert effects() == (True, 1)
        page.close()
        other.shutdown()


def test_a_port_in_use_and_a_second_serve_are_refused(served, tmp_path):
    taken = tailcast_process("serve", "--port", served.port, "--workspace", tmp_path, env=served.environment)
    assert (taken.code, f"Port {served.port} is in use" in taken.err) == (2, True)
    again = tailcast_process("serve", "--port", free_port(), "--workspace", served.folder, env=served.environment)
    assert (again.code, f"already being served, at {served.url}" in again.err) == (2, True)


def test_it_listens_on_loopback_alone_and_sigterm_leaves_no_process(served):
    family = [served.process, *served.process.children(recursive=True)]
    listening = [c.laddr.ip for each in family for c in each.net_connections() if c.status == psutil.CONN_LISTEN]
    assert set(listening) == {"127.0.0.1"}
    served.process.send_signal(signal.SIGTERM)
    assert served.process.wait(120) == 0
    until(lambda: all(map(is_gone, family)), "its children to end")
    assert "Traceback" not in served.log.read_text()
