"""Prefect's settings. It reads them when it is imported, so all this happens before, and never imports it."""

import json
import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path
from typing import NamedTuple

from ..schemas.errors import SettingsError
from ..schemas.workspace import LOOPBACK_NAMES, REPORT_URL_VARIABLE, Workspace

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# A library of Prefect's would otherwise generate run-time type checks for itself at every start.
_QUICK_START = {"PY_KEY_VALUE_DISABLE_BEARTYPE": "true"}
# What the user may set otherwise.
_SERVER_DEFAULTS = {
    # Unbatched, the record of a few hundred tasks lags by many seconds. Under a second, the recorder never sleeps.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    # The UI keeps runs for 400 days, so that its database stops growing.
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "true",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(400 * 86_400),
}
# What a server leaves out when it is started for one run, which waits for it.
FOR_ONE_RUN = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # Even with nothing to register, this would import every integration, Dask among them.
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


def prepare_client(*direct_hosts: str) -> None:
    """Switch telemetry off, and keep loopback, and any other hosts given, away from the user's proxy."""
    os.environ.update(NO_TELEMETRY | _QUICK_START)
    # A task's state says that it finished; a line in the log for each costs the server as much again.
    os.environ.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "WARNING")
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    listed = ",".join(os.environ.pop(name, "") for name in ("no_proxy", "NO_PROXY")).replace(" ", "").split(",")
    # Python asks Windows or macOS for its proxy only while no proxy variable is set, and NO_PROXY counts as one.
    if not urllib.request.getproxies_environment():
        proxies = urllib.request.getproxies()
        os.environ.update({f"{scheme}_proxy": proxies[scheme] for scheme in ("http", "https") if scheme in proxies})
    hosts = ["*"] if "*" in listed else dict.fromkeys(filter(None, [*listed, *LOOPBACK_NAMES, *direct_hosts]))
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(hosts)


def server_environment(workspace: Workspace) -> dict[str, str]:
    """Return the settings of a workspace's own server, and of its clients."""
    return {
        **NO_TELEMETRY,
        **{name: os.environ.get(name, value) for name, value in _SERVER_DEFAULTS.items()},
        "PREFECT_HOME": str(workspace.state / "prefect"),
        **_QUICK_START,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(workspace.state / "ui"),
    }


class UserSettings(NamedTuple):
    api_url: str | None
    api_auth_string: str | None
    server_api_auth_string: str | None


_ASK_PREFECT = """
import json, prefect.settings
found = prefect.settings.get_current_settings()
secrets = found.api.auth_string, found.server.api.auth_string
print(json.dumps([found.api.url, *(secret and secret.get_secret_value() for secret in secrets)]))
"""


def user_settings() -> UserSettings:
    """Return the user's own Prefect settings. Prefect takes seconds to load, so it is asked only if a file sets any."""
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect")
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml").expanduser()
    files = [path for path in (Path(".env"), Path("pyproject.toml"), profiles) if path.is_file()]
    if not Path("prefect.toml").exists() and not any(
        re.search(rb"PREFECT_|tool\.prefect", f.read_bytes()) for f in files
    ):
        return UserSettings(*(os.environ.get(f"PREFECT_{name.upper()}") or None for name in UserSettings._fields))
    asked = subprocess.run([sys.executable, "-P", "-c", _ASK_PREFECT], capture_output=True, text=True, check=False)
    if asked.returncode:
        reason = asked.stderr.strip().rpartition("\n")[2]
        raise SettingsError(f"Prefect cannot read its settings ({reason}). Check prefect.toml, .env and its profiles.")
    return UserSettings(*json.loads(asked.stdout.splitlines()[-1]))


def use_own_server(workspace: Workspace, user: UserSettings, api_url: str, report_url: str = "") -> None:
    """Point this process, and those that it starts, at the workspace's server."""
    if password := user.server_api_auth_string or user.api_auth_string:
        os.environ["PREFECT_API_AUTH_STRING"] = password
    if user.server_api_auth_string:
        os.environ["PREFECT_SERVER_API_AUTH_STRING"] = user.server_api_auth_string
    # Profiles live in Prefect's home, which now moves.
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ.update(server_environment(workspace), PREFECT_API_URL=api_url, **{REPORT_URL_VARIABLE: report_url})
