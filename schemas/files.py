"""Writing files that are never seen half written, and that hold what their names say."""

import re
import uuid
from collections.abc import Sequence
from pathlib import Path

from .errors import InputError
from .system import when_closed, why_unwritable

# Any other ending, such as .txt, .dat or a date, promises no format.
_FORMATS = re.compile(
    r"csv|tsv|json|jsonl|ndjson|parquet|pq|html?|xml|ya?ml|toml|md|tex|sql"
    r"|xl[st][xmb]?|ods|numbers|docx?|odt|rtf|pptx?|pdf|png|jpe?g|gif|svg|webp|eps|tiff?"
    r"|arrow|feather|ipc|orc|avro|h5|hdf5?|nc|pkl|pickle|np[yz]|mat|rds|rda|rdata|dta|sav|sas7bdat"
    r"|db|duckdb|sqlite3?|mdb|accdb|zip|gz|tgz|bz2|xz|zst|lz4|7z|rar|tar"
)


def check_ending(path: Path, written: Sequence[str]) -> str | None:
    """Return the format that a file's name promises, if any; refuse one that is not among those `written`."""
    ending = path.suffix[1:].lower()
    if not _FORMATS.fullmatch(ending):
        return None
    named = {"htm": "html", "pq": "parquet"}.get(ending, ending)
    if named not in written:
        endings = " or ".join(f".{form}" for form in written)
        raise InputError(f"{path} names a format, .{ending}, that this command does not write. End it in {endings}.")
    return named


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file in one step. If that fails, the old file stays."""
    data = content.encode() if isinstance(content, str) else content
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe must be written to, not replaced.
            path.write_bytes(data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            when_closed(lambda: draft.replace(path))
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {why_unwritable(error)}") from None
