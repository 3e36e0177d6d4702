"""One real Prefect server for the whole run, and a real browser; each starts only if a test needs it."""

import os
import shutil
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from tailcast.schemas.workspace import Workspace
from tailcast.server import environment, lifecycle

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# These compile few kernels, so they are quick on a first run too.
QUICK = (
    "api/", "schemas/", "store/", "readers/", "tasks/ingest/", "tasks/portfolio/", "models/engine/test_rolling",
    "models/engine/test_cleaning", "models/test_", "models/statistics/", "test_layout",
)  # fmt: skip
_cleanup = ExitStack()
_start_server = []


def pytest_configure(config):
    # Prefect reads its settings on import, so the address is fixed before any test module is collected.
    if hasattr(config, "workerinput"):
        return
    # A file's tests share its fixtures, such as a running `tailcast serve`, so they go to one worker.
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "loadfile"
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "TAILCAST_"))]:
        del os.environ[name]
    home = Workspace(Path(_cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tailcast-tests-"))))
    (home.state / "prefect").mkdir(parents=True)
    port = lifecycle.free_port()
    environment.prepare_client()
    os.environ.update(environment.server_environment(home), PREFECT_API_URL=f"http://127.0.0.1:{port}/api")
    _start_server.append(lambda: _cleanup.enter_context(lifecycle.own_server(home, port, ui=False)))
    if getattr(config.option, "numprocesses", None):
        _start_server.pop()()


def pytest_collection_modifyitems(config, items):
    for item in items:
        slow = {"prefect_api", "page"}.intersection(item.fixturenames)
        if not slow and item.path.relative_to(Path(__file__).parent).as_posix().startswith(QUICK):
            item.add_marker(pytest.mark.quick)


def pytest_unconfigure():
    _cleanup.close()


@pytest.fixture(scope="session")
def prefect_api():
    """The address of the test run's Prefect server, once it answers."""
    if _start_server:
        _start_server.pop()()
    url, deadline = os.environ["PREFECT_API_URL"], time.monotonic() + 300
    while not lifecycle.is_healthy(url):
        assert time.monotonic() < deadline, "Prefect's server did not start"
        time.sleep(0.2)
    yield url
    # What is still queued at exit would be retried for over a minute against the stopped server.
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all()
    APILogWorker.drain_all()


@pytest.fixture
def page():
    """A Chromium page. `page.problems` collects console errors, and `page.requests_out` what it asks of a network."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on PATH")
    # No name resolves, so neither a page nor the browser itself can reach another host.
    arguments = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"]
    # Playwright keeps an event loop running, which must not outlast the test: Prefect would take it for its own.
    with sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=chromium, args=arguments).new_page()
        opened.problems, opened.requests_out = [], []
        opened.on("console", lambda message: message.type == "error" and opened.problems.append(message.text))
        opened.on("pageerror", lambda error: opened.problems.append(str(error)))
        local = ("file:", "data:", "blob:")
        opened.on("request", lambda request: request.url.startswith(local) or opened.requests_out.append(request.url))
        yield opened
