"""Finding or starting the Prefect server that a run reports to. This module never imports Prefect.

A workspace has at most one server of its own at a time: whoever starts it holds a lock for as long as it runs.
"""

import json
import logging
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import BaseFileLock, FileLock

from ..schemas.errors import TailcastError
from ..schemas.files import write_whole
from ..schemas.system import own_process_group
from ..schemas.workspace import LOOPBACK, Workspace
from ..tasks.monitor.journal import try_lock
from .environment import FOR_ONE_RUN, prepare_client, server_environment, use_own_server, user_settings

logger = logging.getLogger(__name__)
REPORT_ROUTE = "/report"
_START_SECONDS = 300
_STOP_SECONDS = 30


@dataclass(frozen=True)
class Server:
    """A server's API. One that this process started also has its `process` and its `log`."""

    api_url: str
    process: "subprocess.Popen[bytes] | None" = None
    log: Path | None = None

    def is_starting(self) -> bool:
        return self.process is not None and self.process.poll() is None and not is_healthy(self.api_url)

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while self.is_starting() and time.monotonic() < deadline:
            time.sleep(0.1)
        if self.process and (self.process.poll() is not None or time.monotonic() >= deadline):
            raise self.failure("did not start")

    def failure(self, what: str) -> TailcastError:
        logged = self.log.read_bytes() if self.log and self.log.exists() else b""
        lines = logged.decode(errors="replace").strip().splitlines()
        return TailcastError(
            f"Prefect's server {what}{f' ({lines[-1][:200]})' if lines else ''}. Its log is {self.log}. See that the "
            "disk has room. Deleting the log's folder gives a fresh server, and loses no forecast."
        )


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def is_healthy(api_url: str) -> bool:
    try:
        return httpx.get(f"{api_url}/health", timeout=10, trust_env=False, verify=False).is_success
    except httpx.HTTPError:
        return False


def address(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def reachable_host(host: str) -> str:
    """Return where this machine finds a server that listens on `host`."""
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)


@contextmanager
def own_server(workspace: Workspace, port: int, host: str = LOOPBACK, *, ui: bool = True) -> Iterator[Server]:
    """Start the workspace's server, without waiting for it, and stop it when the block ends."""
    workspace.state_folder("prefect")
    environment = {**os.environ, **server_environment(workspace), "PYTHONIOENCODING": "utf-8"}
    # By default Prefect lets any page in the user's browser call its API.
    environment.setdefault("PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS", address(host, port))
    if not ui:
        environment.update(FOR_ONE_RUN)
    log_file = workspace.state / "server.log"
    with log_file.open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tailcast.server.process", host, str(port), str(workspace.reports)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            **own_process_group(),
        )
    try:
        yield Server(f"{address(reachable_host(host), port)}/api", process, log_file)
    finally:
        try:
            process.communicate(timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def advertise(workspace: Workspace, api_url: str, ui_url: str) -> None:
    """Tell other commands where `tailcast serve` is. It counts only while the server's lock is held."""
    write_whole(_notice(workspace), json.dumps({"api": api_url, "ui": ui_url, "report": f"{ui_url}{REPORT_ROUTE}/"}))


def advertised(workspace: Workspace) -> dict[str, str]:
    try:
        return dict(json.loads(_notice(workspace).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def running_serve(workspace: Workspace) -> dict[str, str]:
    """Return the addresses of the workspace's `tailcast serve`, or nothing if it does not answer."""
    serving = advertised(workspace)
    return serving if serving and is_healthy(serving["api"]) else {}


def _notice(workspace: Workspace) -> Path:
    return workspace.state / "serve.json"


@contextmanager
def server_turn(workspace: Workspace) -> Iterator[dict[str, str]]:
    """Yield the addresses of a running `tailcast serve`; or nothing, and then this block alone may start a server."""
    lock: BaseFileLock = FileLock(workspace.state_folder() / "server.lock")
    announced = False
    while not try_lock(lock):
        if serving := running_serve(workspace):
            yield serving
            return
        if not announced:
            logger.info("Waiting for another tailcast command in this workspace.")
            announced = True
        time.sleep(0.3)
    try:
        _notice(workspace).unlink(missing_ok=True)
        yield {}
    finally:
        _notice(workspace).unlink(missing_ok=True)
        lock.release()


@contextmanager
def prefect_server(workspace: Workspace) -> Iterator[Server]:
    """Point Prefect at the user's server, else at that of `tailcast serve`, else at one started for this block."""
    prepare_client()
    user = user_settings()
    if user.api_url:
        os.environ["PREFECT_API_URL"] = user.api_url
        yield Server(user.api_url)
        return
    with server_turn(workspace) as serving:
        if serving:
            prepare_client(httpx.URL(serving["api"]).host)
            use_own_server(workspace, user, serving["api"], serving["report"])
            yield Server(serving["api"])
            return
        logger.info("Starting Prefect's server for this run. While `tailcast serve` is up, runs skip this.")
        port = free_port()
        use_own_server(workspace, user, f"{address(LOOPBACK, port)}/api")
        with own_server(workspace, port, ui=False) as server:
            yield server
