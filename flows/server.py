"""Finding or starting the Prefect server that a run reports to.

Prefect reads its settings when it is imported, so all this happens before, and this module never imports it.
"""

import logging
import os
import socket
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx

from ..schemas.errors import SettingsError, TailcastError
from ..schemas.workspace import Workspace

logger = logging.getLogger(__name__)
LOOPBACK = "127.0.0.1"
_START_SECONDS = 300
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def configured_api_url() -> str | None:
    """Return the server that the user has set for Prefect, in the environment or in their profile."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    try:
        profiles = tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"Prefect's profiles in {path} cannot be read: {error}.") from None
    active = os.environ.get("PREFECT_PROFILE") or profiles.get("active")
    return profiles.get("profiles", {}).get(active, {}).get("PREFECT_API_URL") or None


def server_environment(workspace: Workspace) -> dict[str, str]:
    return {
        **NO_TELEMETRY,
        "PREFECT_HOME": str(workspace.state / "prefect"),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(workspace.state / "ui"),
        # Unbatched, the record of a few hundred tasks lags by many seconds.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def is_healthy(api_url: str) -> bool:
    try:
        return httpx.get(f"{api_url}/health", timeout=2, trust_env=False, verify=False).is_success
    except httpx.HTTPError:
        return False


@contextmanager
def own_server(workspace: Workspace, port: int) -> Iterator[Callable[[], None]]:
    """Start the workspace's server, and stop it when the block ends. Yield a function that waits until it answers."""
    (workspace.state / "prefect").mkdir(parents=True, exist_ok=True)
    log_file = workspace.state / "server.log"
    with log_file.open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tailcast.flows.server_process", LOOPBACK, str(port)],
            env={**os.environ, **server_environment(workspace)},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )

    def wait_until_ready() -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not is_healthy(f"http://{LOOPBACK}:{port}/api"):
            if process.poll() is not None or time.monotonic() > deadline:
                raise TailcastError(f"Prefect's server did not start. Its log is {log_file}.")
            time.sleep(0.1)

    try:
        yield wait_until_ready
    finally:
        try:
            process.communicate(timeout=15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def prefect_server(workspace: Workspace) -> Iterator[Callable[[], None]]:
    """Point Prefect at the user's server, else at one started for this block. Yield a function that waits for it."""
    os.environ.update(NO_TELEMETRY)
    if configured_api_url():
        yield lambda: None
        return
    port = free_port()
    logger.info("Starting Prefect's server for this run.")
    with own_server(workspace, port) as wait_until_ready:
        os.environ.update(server_environment(workspace), PREFECT_API_URL=f"http://{LOOPBACK}:{port}/api")
        yield wait_until_ready
