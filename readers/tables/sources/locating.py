"""From a path, a folder or a glob to files."""

import glob
import re
from pathlib import Path

from ....schemas.errors import InputError, did_you_mean
from . import limits
from .unpacking import File, is_data_file, stem_of


def local_paths(pattern: str, folder: Path) -> list[Path]:
    """Return the files in the order of their names, so that `dax (2).csv` corrects `dax (1).csv` and `dax.csv`."""
    path = folder / Path(pattern).expanduser()
    if path.is_dir():
        found = [child for child in path.iterdir() if child.is_file() and is_data_file(child.name)]
        if not found:
            raise InputError(f"The folder {path} holds no CSV, workbook, Parquet or JSON file. Check the path.")
    elif path.exists() or not re.search(r"[*?\[]", pattern):
        return [path]
    else:
        matches = glob.glob(str(Path(pattern).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
        found = [folder / match for match in matches if (folder / match).is_file() and "~$" not in match]
        if not found:
            raise InputError(f"No file matches {path}. Check the pattern.")
    return sorted(found, key=lambda file: (re.sub(r"\d+", lambda n: n[0].zfill(20), stem_of(str(file))), file))


def read_local(path: Path) -> File:
    try:
        limits.check_size(str(path), path.stat().st_size, limits.FILE_BYTES)
        with path.open("rb") as stream:
            # A pipe has no size to check beforehand.
            data = stream.read() if path.is_file() else stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        nearby = [child.name for child in path.parent.glob("*.*")][:1000]
        raise InputError(f"There is no file {path}.{did_you_mean(path.name, nearby) or ' Check the path.'}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    limits.check_size(str(path), len(data), limits.FILE_BYTES)
    return File(str(path), stem_of(path.name), data)
