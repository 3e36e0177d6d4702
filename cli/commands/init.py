from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import Folder


def command(
    prefect: Annotated[
        bool, Option("--prefect", help="Also write prefect.yaml, to deploy to a Prefect server of your own.")
    ] = False,
    workspace: Folder = None,
) -> None:
    """Write a commented tailcast.toml."""
    place = Workspace.find(workspace)
    if not (prefect and place.settings_file.exists()):
        _write_new(place.settings_file, files("tailcast.schemas.settings").joinpath("template.toml").read_bytes())
    if prefect:
        from ...schemas.settings.root import load_settings
        from ...server.deployment_file import deployment_file

        _write_new(place.folder / "prefect.yaml", deployment_file(load_settings(place).schedule, str(place.folder)))


def _write_new(path: Path, content: str | bytes) -> None:
    from ...schemas.files import write_whole

    if path.exists():
        raise InputError(f"{path} exists, and was left as it is. Move it away to start again.")
    write_whole(path, content)
    print(f"Wrote {path}")
