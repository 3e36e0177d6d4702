from importlib.resources import files

from ...schemas.errors import InputError
from ...schemas.workspace import Workspace
from ..options import Folder


def command(workspace: Folder = None) -> None:
    """Write a commented tailcast.toml."""
    from ...tasks.files import write_whole

    path = Workspace.find(workspace).settings_file
    if path.exists():
        raise InputError(f"{path} exists, and was left as it is. Move it away to start again.")
    write_whole(path, files("tailcast.schemas.settings").joinpath("template.toml").read_bytes())
    print(f"Wrote {path}")
