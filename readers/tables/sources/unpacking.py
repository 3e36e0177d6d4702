"""Opening compressed files and archives."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

from ....schemas.errors import InputError
from . import limits

_SUFFIX = re.compile(
    r"(\.(csv|tsv|tab|txt|dat|prn|psv|xls[xmb]?|ods|parquet|pq|json|jsonl|ndjson|zip|gz|bz2|xz))+$", re.I
)
_NO_DATA = re.compile(r"[.~_]|(readme|licen[cs]e)\b", re.I)
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError, struct.error)


@dataclass(frozen=True)
class File:
    """A file's bytes. `place` is what messages call it, and `stem` names a lone series in it."""

    place: str
    stem: str
    data: bytes
    unfollowed: str = ""
    """Why the link to a further page was not followed, if there was one."""


def stem_of(name: str) -> str:
    return _SUFFIX.sub("", name) or name


def is_data_file(name: str) -> bool:
    """Whether a file in a folder or an archive is to be read."""
    return bool(_SUFFIX.search(name)) and not _NO_DATA.match(name)


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(b"\xd0\xcf\x11\xe0")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def unpack(file: File) -> list[File]:
    """Return the plain files inside, going by the bytes and not the name."""
    try:
        files, size = [], 0
        for plain in _unpack(file, len(file.data), depth=0):
            size += len(plain.data)
            limits.check_growth(file.place, len(file.data), size)
            files.append(plain)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{file.place} is cut short, damaged or encrypted ({error}). Save it again.") from None
    return files


def _unpack(file: File, packed: int, depth: int) -> Iterator[File]:
    if depth > 3:
        raise InputError(f"{file.place} is an archive within archives. Unpack it first.")
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ", lzma)):
        if file.data.startswith(magic):
            # Measured first and kept second, so that a bomb is refused without filling the memory.
            with module.open(io.BytesIO(file.data)) as stream:
                size = 0
                while chunk := stream.read(2**22):
                    size += len(chunk)
                    limits.check_growth(file.place, packed, size)
            yield from _unpack(File(file.place, file.stem, module.decompress(file.data)), packed, depth + 1)
            return
    if file.data[257:262] == b"ustar":
        raise InputError(f"{file.place} is a tar archive. Unpack it, and give the folder.")
    if not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        yield file
        return
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        limits.check_count(file.place, len(archive.infolist()), limits.MEMBERS, "files in it")
        limits.check_growth(file.place, packed, sum(member.file_size for member in archive.infolist()))
        if is_workbook(file.data):
            yield file
            return
        names = sorted(name for name in archive.namelist() if is_data_file(PurePath(name).name))
        if not names:
            raise InputError(f"{file.place} holds no CSV, workbook, Parquet or JSON file. Check the archive.")
        for name in names:
            stem = file.stem if len(names) == 1 and file.stem else stem_of(PurePath(name).name)
            yield from _unpack(File(f"{file.place}/{name}", stem, archive.read(name)), packed, depth + 1)
