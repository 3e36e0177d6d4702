"""`tailcast serve`: the workspace's server and UI, with the deployments and a runner for them."""

import errno
import ipaddress
import logging
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress

from ..flows.request import RunRequest, check_dask_installed
from ..schemas.errors import InputError, SettingsError
from ..schemas.system import stop_signals
from ..schemas.workspace import WORKSPACE_VARIABLE, Workspace
from .environment import prepare_client, use_own_server, user_settings
from .lifecycle import REPORT_ROUTE, address, advertise, own_server, reachable_host, server_turn

logger = logging.getLogger(__name__)


def serve(workspace: Workspace, host: str, port: int, say: Callable[[str], None]) -> str | None:
    """Serve until Ctrl-C or SIGTERM. If the server fails before that, return what to say of it."""
    request = RunRequest(str(workspace.folder))
    settings = request.settings()
    request.scope(settings)
    check_dask_installed(settings)
    prepare_client(reachable_host(host))
    user = user_settings()
    check_host(host, user.server_api_auth_string)
    _check_port(host, port)
    api_url = f"{address(reachable_host(host), port)}/api"
    ui_url = address(socket.gethostname() if reachable_host(host) != host else host, port)
    if user.api_url not in (None, api_url):
        logger.warning("Prefect is set to another server, so runs typed as commands report there, and not here.")
    for stop in stop_signals():
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), server_turn(workspace) as serving:
        if serving:
            raise InputError(f"{workspace.folder} is already being served, at {serving['ui']}.")
        use_own_server(workspace, user, api_url, f"{ui_url}{REPORT_ROUTE}/")
        os.environ[WORKSPACE_VARIABLE] = str(workspace.folder)
        os.environ["PREFECT_UI_URL"] = ui_url
        # The runner reads its runs' output as UTF-8, whatever the system's code page.
        os.environ["PYTHONIOENCODING"] = "utf-8"
        os.chdir(workspace.folder)
        logger.info("Starting Prefect's server.")
        with own_server(workspace, port, host) as server:
            from .scheduling import run_deployments

            def announce(schedules: list[str]) -> None:
                advertise(workspace, api_url, ui_url)
                say(" ".join([*schedules, "Ctrl-C stops."]))
                say(f"Report: {ui_url}{REPORT_ROUTE}/")
                say(f"Prefect UI: {ui_url}")

            server.wait_until_ready()
            return run_deployments(workspace, settings, server, announce)
    return None


def check_host(host: str, password: str | None) -> None:
    """Refuse to listen beyond loopback without a password: whoever reaches the API can run code here."""
    with suppress(ValueError):
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return
    if not host.strip():
        raise InputError("--host is empty. Give an address, such as 127.0.0.1.")
    if not (password or "").partition(":")[2]:
        raise SettingsError(
            f"--host {host} would open the server and the report to other machines. Set "
            "PREFECT_SERVER_API_AUTH_STRING to USER:PASSWORD first, or leave --host out."
        )


def _check_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use. Stop what listens there, or give another --port.") from None
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port.") from None
