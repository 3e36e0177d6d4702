"""Where a workspace keeps its things, and where its servers listen."""

import os
from dataclasses import dataclass
from pathlib import Path

from .errors import SettingsError

WORKSPACE_VARIABLE = "TAILCAST_WORKSPACE"
LOOPBACK = "127.0.0.1"
LOOPBACK_NAMES = (LOOPBACK, "localhost", "::1")
# Whoever points a run at `tailcast serve` tells it in this variable where the report is served.
REPORT_URL_VARIABLE = "TAILCAST_REPORT_URL"


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @classmethod
    def find(cls, folder: str | Path | None = None, default: str = ".") -> "Workspace":
        """Take the folder given, else the one in the environment, else the default."""
        path = Path(folder or os.environ.get(WORKSPACE_VARIABLE) or default).expanduser().resolve()
        if path.exists() and not path.is_dir():
            raise SettingsError(f"The workspace {path} is a file. Give a folder.")
        return cls(path)

    @property
    def settings_file(self) -> Path:
        return self.folder / "tailcast.toml"

    @property
    def store_file(self) -> Path:
        return self.folder / "tailcast.duckdb"

    @property
    def reports(self) -> Path:
        return self.folder / "reports"

    @property
    def state(self) -> Path:
        """Prefect's history and the task cache. Deleting it loses no result."""
        return self.folder / ".tailcast"

    @property
    def cache(self) -> Path:
        return self.state / "cache"

    def state_folder(self, name: str = "") -> Path:
        """Return a folder under `state`, made if need be."""
        try:
            (self.state / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise SettingsError(f"The workspace {self.folder} cannot be written: {error}.") from None
        return self.state / name
