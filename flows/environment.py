"""Prefect's settings. It reads them when it is imported, so all this happens before, and never imports it."""

import os
import tomllib
from pathlib import Path
from typing import Any

from ..schemas.errors import SettingsError
from ..schemas.workspace import Workspace

LOOPBACK = "127.0.0.1"
LOOPBACK_NAMES = (LOOPBACK, "localhost", "::1")
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
# What the user may set otherwise.
_SERVER_DEFAULTS = {
    # Unbatched, the record of a few hundred tasks lags by many seconds.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
    # The UI keeps runs for 400 days, so that its database stops growing.
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "true",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(400 * 86_400),
}


def prefect_setting(*key: str) -> str | None:
    """Return what the user has set for a key such as ("api", "url"), from the places that Prefect reads, in order."""
    if value := _outside_profile(*key):
        return value
    home = Path(_outside_profile("home") or "~/.prefect")
    profiles = _read_toml(Path(_outside_profile("profiles_path") or home / "profiles.toml").expanduser())
    active = os.environ.get("PREFECT_PROFILE") or profiles.get("active")
    return _look_up(profiles, "profiles", str(active), _variable(key))


def _outside_profile(*key: str) -> str | None:
    from dotenv import dotenv_values

    return (
        os.environ.get(_variable(key))
        or (dotenv_values(".env").get(_variable(key)) if Path(".env").is_file() else None)
        or _look_up(_read_toml(Path("prefect.toml")), *key)
        or _look_up(_read_toml(Path("pyproject.toml")), "tool", "prefect", *key)
    )


def _variable(key: tuple[str, ...]) -> str:
    return "_".join(("prefect", *key)).upper()


def _look_up(found: Any, *key: str) -> str | None:
    for part in key:
        found = found.get(part) if isinstance(found, dict) else None
    return str(found) if found else None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    except (ValueError, OSError) as error:
        raise SettingsError(f"Prefect reads its settings from {path.absolute()}, which is broken: {error}.") from None


def prepare_client(*direct_hosts: str) -> None:
    """Switch telemetry off, and keep loopback, and any other hosts given, away from the user's proxy."""
    os.environ.update(NO_TELEMETRY)
    # A task's state says that it finished; a line in the log for each costs the server as much again.
    os.environ.setdefault("PREFECT_LOGGING_LOGGERS_PREFECT_TASK_RUNS_LEVEL", "WARNING")
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    listed = ",".join(os.environ.get(name, "") for name in ("no_proxy", "NO_PROXY")).replace(" ", "").split(",")
    hosts = ["*"] if "*" in listed else dict.fromkeys(filter(None, [*listed, *LOOPBACK_NAMES, *direct_hosts]))
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(hosts)


def server_environment(workspace: Workspace) -> dict[str, str]:
    """Return the settings of a workspace's own server, and of its clients."""
    return {
        **NO_TELEMETRY,
        **{name: os.environ.get(name, value) for name, value in _SERVER_DEFAULTS.items()},
        "PREFECT_HOME": str(workspace.state / "prefect"),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(workspace.state / "ui"),
    }


def use_own_server(workspace: Workspace, api_url: str) -> None:
    """Point this process, and those that it starts, at the workspace's server."""
    password = prefect_setting("server", "api", "auth_string")
    if client_password := password or prefect_setting("api", "auth_string"):
        os.environ["PREFECT_API_AUTH_STRING"] = client_password
    if password:
        os.environ["PREFECT_SERVER_API_AUTH_STRING"] = password
    # Profiles live in Prefect's home, which now moves.
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ.update(server_environment(workspace), PREFECT_API_URL=api_url)
